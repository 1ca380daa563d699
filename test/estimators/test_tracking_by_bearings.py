from dataclasses import replace

import numpy as np
import pytest
from calibration_site import BEACONS, RADIO, ROBOT
from tracking_site import tracked

from wsn_localization.api import Settings, simulate
from wsn_localization.estimators.peer_filter import PeerFilter
from wsn_localization.models.batch import Anchor, Batch, Heard, Kind
from wsn_localization.models.odometry import drive
from wsn_localization.simulation.scenario import BearingSpec, Scenario


def seeing(**bearings):
    spec = BearingSpec(**{"of": "beacons", "rate": 2, "noise": 0.02, **bearings})
    return simulate(Scenario(BEACONS, (ROBOT,), radio=RADIO, bearings=spec))


def turned(made, change):
    bearings = [replace(each, azimuth=change(each.azimuth)) for each in made.run.bearings]
    return replace(made.run, ranges=[], bearings=bearings)


@pytest.mark.parametrize("method", ["ekf", "hinf", "stf", "ukf", "pf"])
def test_bearings_alone_find_the_pose_and_hold_it(method):
    made = seeing(outliers=0.05)
    track = tracked(made, replace(made.run, ranges=[]), method=method)
    assert track.t[0] < 2
    assert track.during(5).rmse() < 0.15
    assert track.during(5).inside() > 0.85
    assert track.health.learnt["bearing_noise"] == pytest.approx(0.02, rel=0.4)


def test_a_narrow_camera_sharpens_the_heading():
    made = seeing(field_of_view=1.5, noise=0.005)
    both, ranges = tracked(made), tracked(made, replace(made.run, bearings=[]))
    assert np.std(both.during(5).yaw_errors) < np.std(ranges.during(5).yaw_errors)


def test_azimuths_may_run_from_zero_to_a_full_turn():
    made = seeing()
    signed, positive = (tracked(made, turned(made, f)) for f in (float, lambda a: a % (2 * np.pi)))
    np.testing.assert_allclose(positive.offsets, signed.offsets, atol=1e-6)


def test_degrees_are_named():
    made = seeing()
    track = tracked(made, replace(turned(made, np.degrees), ranges=made.run.ranges))
    assert "degrees" in track.warnings
    assert track.during(5).rmse() < 0.15


@pytest.mark.parametrize("motion", ["odometry", "velocity"])
def test_the_jacobian_matches_a_numerical_one(motion):
    robot = PeerFilter(seeing().beacon_map, Settings(motion=motion))
    robot.seed(np.array([2.0, 3.0, 0.7]), 0.01 * np.eye(3))
    then, now = drive(0.4, 0.0, 0.3, 1.0), drive(0.4, 0.0, 0.3, 1.1)
    peer = Anchor(np.array([5.0, 1.0, 0.0, 2.0]), 0.01 * np.eye(4))
    readings = [Heard(0.0, "r1", "r2", None, 0.5, then, Kind.SEEN, peer)]
    if motion == "odometry":
        readings.append(Heard(0.0, "r1", "r2", None, -1.3, then, Kind.SEES, peer))
        readings.append(Heard(0.0, "r1", "C", None, -0.2, then, Kind.SEES))
    batch = Batch(readings, now)
    robot.update_bearings(batch)
    x = robot.state.x + 0.05 * np.random.default_rng(0).standard_normal(len(robot.state.x))

    def at(state):
        robot.state.x = state
        return robot.expect_bearings(batch)[0]

    numerical = np.array(
        [(at(x + h).value - at(x - h).value) / 2e-6 for h in 1e-6 * np.eye(len(x))]
    )
    np.testing.assert_allclose(at(x).jacobian, numerical.T, atol=1e-6)
    np.testing.assert_allclose(at(x).over(x[:8, None])[:, 0], at(x).value)
