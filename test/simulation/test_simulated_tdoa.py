import math
from dataclasses import replace

import numpy as np
import pytest

from wsn_localization.simulation.radio import TagRadio
from wsn_localization.simulation.scenario import BeaconSpec, RadioSpec, Wall, load_scenario
from wsn_localization.simulation.simulator import simulate

PLACES = {"A": (0, 0, 2), "B": (8, 0, 2), "C": (8, 6, 1), "D": (0, 6, 3)}
BEACONS = [BeaconSpec(name, place) for name, place in PLACES.items()]
TAG = (6, 2, 0)


def listen(polls, beacons=BEACONS, walls=(), **spec):
    spec = RadioSpec(**{"noise": 0, "mode": "frame", **spec})
    radio = TagRadio("tag", spec, beacons, walls, np.random.default_rng(0))
    return radio.measure_tdoa(np.arange(polls, dtype=float), np.tile(TAG, (polls, 1)))


def true(reading):
    return math.dist(TAG, PLACES[reading.beacon]) - math.dist(TAG, PLACES[reading.reference])


def errors(readings):
    return np.array([each.difference - true(each) for each in readings])


def pairs(readings):
    return [each.beacon + each.reference for each in readings]


@pytest.mark.parametrize("mode", ["frame", "sequential"])
def test_a_difference_is_scaled_and_loses_the_offset(mode):
    readings = listen(8, mode=mode, scale=1.1, offset=5, propagation_speed=343)
    assert len(readings) == (24 if mode == "frame" else 8)
    assert [each.difference for each in readings] == pytest.approx(
        [1.1 * true(each) / 343 for each in readings]
    )


def test_an_epoch_shares_the_noise_of_its_reference():
    covariance = np.cov(errors(listen(4000, noise=0.1)).reshape(-1, 3).T)
    assert covariance == pytest.approx(0.01 * (np.eye(3) + 1), abs=0.0015)


def test_the_reference_changes_when_it_is_silent_or_out_of_reach():
    beacons = [replace(BEACONS[0], silent=((1, 2),)), *BEACONS[1:]]
    assert pairs(listen(3, beacons)) == ["BA", "CA", "DA", "CB", "DB", "BA", "CA", "DA"]
    assert pairs(listen(1, reach=5)) == ["CB"]
    assert listen(1, reach=4) == listen(1, reach=4, mode="sequential") == listen(1, reach=0) == []


def test_single_pairs_go_round_the_beacons_with_noise_of_their_own():
    readings = listen(4000, mode="sequential", noise=0.1)
    assert pairs(readings[:5]) == ["BA", "CB", "DC", "AD", "BA"]
    assert [each.t for each in readings[:3]] == [0, 1, 2]
    noise = errors(readings)
    assert noise.std() == pytest.approx(0.1 * math.sqrt(2), rel=0.05)
    assert abs(np.corrcoef(noise[1:], noise[:-1])[0, 1]) < 0.05


def test_a_pair_needs_both_its_paths():
    assert len(listen(4000, mode="sequential", loss=0.3)) == pytest.approx(4000 * 0.49, rel=0.05)


def test_a_wall_lengthens_its_beacon_and_shortens_what_is_measured_against_it():
    readings = listen(2000, walls=[Wall((7, 0.5), (7, 1.5), 0.4, 0)], mode="sequential")
    assert errors(readings).reshape(-1, 4).mean(axis=0) == pytest.approx(
        (0.4, -0.4, 0, 0), abs=0.03
    )


def test_outliers_and_link_errors_reach_the_differences():
    struck = np.abs(errors(listen(4000, mode="sequential", outliers=0.05))) > 1e-9
    assert struck.mean() == pytest.approx(1 - 0.95**2, rel=0.15)
    slow = errors(listen(4000, link_noise=0.1, link_time=10))[::3]
    assert np.corrcoef(slow[1:], slow[:-1])[0, 1] == pytest.approx(math.exp(-0.1), abs=0.03)


def test_mixing_in_time_differences_leaves_the_ranges_as_they_were():
    demo = replace(load_scenario("demo"), duration=5)
    ranges, tdoa, both = (
        simulate(replace(demo, radio=replace(demo.radio, measures=kind))).run
        for kind in ("range", "tdoa", "both")
    )
    assert both.ranges == ranges.ranges != [] and both.tdoa == tdoa.tdoa != []
    assert tdoa.ranges == ranges.tdoa == []
