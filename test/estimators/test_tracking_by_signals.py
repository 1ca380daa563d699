from dataclasses import replace

import numpy as np
import pytest
from calibration_site import RADIO
from cue_site import SIGNALS, followed, signals
from fleet_site import FLEET, inside, rmse, together

from wsn_localization.api import Rssi, simulate
from wsn_localization.simulation.scenario import Carry, FreeTag
from wsn_localization.simulation.sensor_specs import RssiSpec

GIVEN = {"transmit_power": -59, "path_loss_exponent": 2.2, "receiver_gains": ("r1=-4",)}


def test_signals_and_odometry_find_position_and_heading_with_an_honest_covariance():
    tracks = [followed(signals(seed)).during(30) for seed in range(3)]
    assert max(each.rmse() for each in tracks) < 2.0
    assert max(np.abs(each.yaw_errors).mean() for each in tracks) < 0.3
    assert np.mean([each.inside() for each in tracks]) > 0.85
    assert max(np.median(each.sigmas) for each in tracks) < 2.0


@pytest.mark.parametrize("method", ["hinf", "stf", "ukf", "pf"])
def test_every_filter_takes_signals(method):
    track = followed(signals(duration=45), method=method).during(30)
    assert track.rmse() < 2.0
    assert track.inside() > 0.7


@pytest.mark.parametrize(("power", "exponent"), [(-45, 1.6), (-70, 3.0)])
def test_power_and_exponent_are_learnt(power, exponent):
    beacons = tuple(replace(each, power=None) for each in SIGNALS.beacons)
    spec = replace(SIGNALS.rssi, rate=2, power=power, exponent=exponent, shadowing=1.5)
    made = simulate(replace(SIGNALS, beacons=beacons, walls=(), duration=80, rssi=spec))
    learnt = followed(made).health.learnt
    assert learnt["path_loss_exponent"] == pytest.approx(exponent, abs=0.4)
    assert learnt["transmit_power"] == pytest.approx(power - 4, abs=4)


def test_given_values_are_held():
    learnt = followed(signals(duration=40), **GIVEN).health.learnt
    assert learnt["transmit_power"] == pytest.approx(-59, abs=0.01)
    assert learnt["path_loss_exponent"] == pytest.approx(2.2, abs=0.01)


@pytest.mark.parametrize("wheels", [True, False])
def test_a_thousand_packets_from_one_spot_are_not_a_thousand_looks(wheels):
    parked = replace(SIGNALS.robots[0], start=(4, 6, 0), waypoints=(), has_odometry=wheels)
    spec = replace(SIGNALS.rssi, rate=20, loss=0.0)
    made = simulate(replace(SIGNALS, robots=(parked,), duration=50, rssi=spec))
    track = followed(made, height=0.0, **GIVEN)
    assert sum(each.target == "A" for each in made.run.rssi) >= 1000
    assert track.sigmas[-1] > 0.5 * np.median(track.during(2, 4).sigmas)
    assert track.during(40).inside() > 0.9


def test_fixed_receivers_with_their_own_gains_follow_a_tag():
    gains = [4, -3, 0, 2, -4, 1, 3, -2]
    beacons = tuple(replace(b, gain=g) for b, g in zip(SIGNALS.beacons, gains, strict=True))
    badge = FreeTag("badge", ((2, 2, 1), (10, 2, 1), (10, 6, 1), (2, 6, 1), (2, 2, 1)), laps=2)
    spec = RssiSpec(measured_by="beacons", rate=2, shadowing=2)
    made = simulate(replace(SIGNALS, beacons=beacons, robots=(), tags=(badge,), rssi=spec))
    track = followed(made, "badge", height=1.0).during(45)
    assert track.rmse() < 2.0
    assert track.inside() > 0.85


def test_signals_do_not_spoil_ranges():
    made = simulate(replace(SIGNALS, duration=20, radio=replace(RADIO, scale=1.0)))
    both, ranges = followed(made), followed(made, run=replace(made.run, rssi=[]))
    assert both.during(8).rmse() < 1.2 * ranges.during(8).rmse()
    assert np.median(both.during(8).sigmas) < 1.2 * np.median(ranges.during(8).sigmas)


@pytest.mark.parametrize("seed", range(3))
def test_a_robot_that_is_carried_off_is_found_again(seed):
    robot = replace(SIGNALS.robots[0], carried=(Carry(30, (1.5, 6.5, -1.0)),))
    made = simulate(
        replace(SIGNALS, robots=(robot,), duration=110, rssi=replace(SIGNALS.rssi, rate=2)), seed
    )
    assert followed(made).during(100).rmse() < 2.5


def test_impossible_strengths_are_counted_and_harm_nothing():
    made = signals(duration=15)
    bad = [Rssi(5.0, "r1", "A", value) for value in (float("nan"), 127.0, -400.0)]
    rssi = sorted([*made.run.rssi, *bad], key=lambda each: each.t)
    clean, track = followed(made), followed(made, run=replace(made.run, rssi=rssi))
    assert sum(track.health.dropped.values()) == 3
    np.testing.assert_allclose(track.offsets[-1], clean.offsets[-1])


@pytest.mark.parametrize("method", ["joint", "distributed"])
def test_a_fleet_takes_signals_between_its_robots(method):
    made = simulate(replace(FLEET, duration=20, rssi=RssiSpec(rate=1)))
    tracks = together(made, method)
    assert len(tracks) == len(FLEET.robots)
    assert rmse(tracks, 12) < 0.4
    assert inside(tracks, 12) > 0.8
    assert all("path_loss_exponent" in each.health.learnt for each in tracks.values())
