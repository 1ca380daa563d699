from dataclasses import replace

import numpy as np
import pytest
from calibration_site import RADIO
from cue_site import ARRAYS, arrays, followed

from wsn_localization.api import Settings, cooperate, track
from wsn_localization.estimators.peer_filter import PeerFilter
from wsn_localization.models.batch import Batch, Heard, Kind
from wsn_localization.models.odometry import drive
from wsn_localization.simulation.scenario import Carry, FreeTag


def with_bearings(made, change):
    return replace(made.run, bearings=[change(each) for each in made.run.bearings])


@pytest.mark.parametrize("method", ["ekf", "hinf", "stf", "ukf", "pf"])
def test_arrays_follow_a_carried_tag_in_three_dimensions(method):
    found = followed(arrays(robots=()), "badge", method=method)
    assert found.t[0] < 1
    assert found.during(5).rmse() < 0.6
    assert found.during(5).inside() > 0.9


def test_arrays_and_odometry_give_the_heading():
    found = followed(arrays(tags=(), rssi=None)).during(10)
    assert found.rmse() < 0.35
    assert np.abs(found.yaw_errors).max() < 0.15
    assert found.inside() > 0.9


@pytest.mark.parametrize("method", ["joint", "distributed"])
def test_a_fleet_takes_arrays(method):
    found = followed(arrays(duration=15), "badge", job=cooperate, method=method).during(5)
    assert found.rmse() < 0.6
    assert found.inside() > 0.9


def test_elevation_gives_the_height():
    made = arrays(robots=(), rssi=None)
    flat = with_bearings(made, lambda each: replace(each, elevation=None))
    seen, unseen = followed(made, "badge").during(5), followed(made, "badge", flat).during(5)
    assert np.abs(seen.offsets[:, 2]).mean() < 0.3
    assert seen.covariances[-1, 2, 2] < unseen.covariances[-1, 2, 2]
    assert np.linalg.norm(unseen.offsets[:, :2], axis=1).mean() < 0.5


def test_one_array_that_also_ranges_is_enough():
    radio = replace(RADIO, scale=1.0)
    made = arrays(robots=(), rssi=None, beacons=ARRAYS.beacons[:1], radio=radio)
    found = followed(made, "badge", height=1.2).during(5)
    assert found.rmse() < 0.7
    assert found.inside() > 0.85


def test_lasting_errors_of_a_resting_tag_stay_in_the_covariance():
    made = arrays(duration=120, robots=(), rssi=None, tags=(FreeTag("badge", ((4, 3, 1.2),)),))
    bent = {"A": 0.25, "B": 0.2, "C": -0.15, "D": 0.2}
    run = with_bearings(
        made, lambda each: replace(each, azimuth=each.azimuth + bent[each.observer])
    )
    found = followed(made, "badge", run, height=1.2)
    assert found.during(10).inside() > 0.9
    assert found.health.state == "tracking" and not found.warnings


def test_a_robot_that_is_carried_off_is_found_again():
    robot = replace(ARRAYS.robots[0], carried=(Carry(12, (3.0, 6.5, -1.0)),))
    found = followed(arrays(duration=35, robots=(robot,), tags=(), rssi=None))
    assert found.during(28).rmse() < 0.6


def test_all_four_kinds_of_reading_go_together():
    made = arrays(duration=12, tags=(), radio=replace(RADIO, scale=1.0, measures="both"))
    assert all([made.run.ranges, made.run.tdoa, made.run.bearings, made.run.rssi])
    found = followed(made).during(6)
    assert found.rmse() < 0.15
    assert found.inside() > 0.85


def test_an_array_without_a_yaw_is_named():
    made = arrays(duration=5, robots=())
    beacons = made.beacon_map.beacons | {"C": replace(made.beacon_map.beacons["C"], yaw=None)}
    health = track(made.run, replace(made.beacon_map, beacons=beacons)).health["badge"]
    assert any("'C'" in each and "yaw" in each for each in health.warnings)


@pytest.mark.parametrize("motion", ["odometry", "velocity"])
def test_the_jacobian_matches_a_numerical_one(motion):
    robot = PeerFilter(arrays(duration=1).beacon_map, Settings(motion=motion))
    robot.seed(np.array([2.0, 3.0, 0.7]), 0.01 * np.eye(3))
    then, now = drive(0.4, 0.0, 0.3, 1.0), drive(0.4, 0.0, 0.3, 1.1)
    values = {Kind.ARRAY: 0.3, Kind.ELEVATION: 0.5, Kind.HEARS: -70.0, Kind.HEARD: -72.0}
    readings = [Heard(0.0, "r1", "A", None, value, then, kind) for kind, value in values.items()]
    batch = Batch(robot.admit_cues(readings), now)
    robot.update_cues(batch)
    x = robot.state.x + 0.05 * np.random.default_rng(0).standard_normal(len(robot.state.x))

    def at(state):
        robot.state.x = state
        return robot.expect_cues(batch)[0]

    slopes = [(at(x + h).value - at(x - h).value) / 2e-6 for h in 1e-6 * np.eye(len(x))]
    np.testing.assert_allclose(at(x).jacobian, np.array(slopes).T, atol=1e-5)
    np.testing.assert_allclose(at(x).over(x[:8, None])[:, 0], at(x).value)
