from dataclasses import replace

import numpy as np
import pytest

from wsn_localization.core.geometry import wrap
from wsn_localization.simulation.scattering import Ring
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.sensor_specs import BearingSpec, RssiSpec
from wsn_localization.simulation.simulator import simulate


def test_a_radio_that_stays_hears_the_same_scatterer_and_one_that_moves_hears_all():
    ring = Ring((5, 5, 1), 2.0, np.random.default_rng(0))
    radios = np.random.default_rng(1).uniform(-50, 50, (3000, 3))
    offsets = ring.scatterers(radios) - (5, 5, 1)
    assert (ring.scatterers(radios[:9]) - (5, 5, 1) == offsets[:9]).all()
    assert offsets.std(axis=0) == pytest.approx([1, 1, 0], abs=0.06)  # of an even disc


def test_a_bounce_turns_a_bearing_by_at_most_the_rings_angle_and_only_weakens_a_signal():
    scenario = load_scenario("hidden_nodes")
    pump = scenario.beacons[0]
    quiet = replace(
        scenario, bearings=BearingSpec(noise=0), rssi=RssiSpec(shadowing=0, fading=0, step=0)
    )
    bounced, direct = (
        simulate(replace(quiet, beacons=(replace(pump, scatter_radius=radius),))).run
        for radius in (1.0, 0.0)
    )
    turns = wrap(
        np.diff([[each.azimuth for each in run.bearings] for run in (direct, bounced)], axis=0)
    )
    assert 0.1 < np.abs(turns).max() <= np.arcsin(1 / 3)  # the robot passes at 3 m
    losses = np.diff([[each.strength for each in run.rssi] for run in (bounced, direct)], axis=0)
    assert losses.min() > -1e-9
    assert losses.mean() > 0.3
