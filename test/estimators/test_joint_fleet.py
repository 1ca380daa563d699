from dataclasses import replace

import numpy as np
import pytest
from fleet_site import fleet, inside, together

from wsn_localization.api import Fleet, Odometry, Settings
from wsn_localization.estimators.fleet import MOST_MEMBERS
from wsn_localization.estimators.joint_filter import JointFilter
from wsn_localization.estimators.joint_model import End, Row
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.models import noise
from wsn_localization.models.batch import Batch, Heard, Kind
from wsn_localization.models.odometry import drive

THEN, NOW = drive(0.4, 0.0, 0.3, 1.0), drive(0.4, 0.0, 0.3, 1.1)


def joined(**places):
    beacon_map = fleet(duration=1).beacon_map
    joint = JointFilter(beacon_map, Settings())
    for name, (motion, place, sigma) in places.items():
        alone = RobotFilter(beacon_map, Settings(motion=motion))
        alone.seed(np.array(place), sigma**2 * np.eye(3))
        joint.join(name, alone)
    return joint


def row(tag, other, value=1.0, reference=None, kind=Kind.DISTANCE):
    far = End(other, other, THEN, NOW) if other.islower() else None
    return Row(Heard(0.0, tag, other, reference, value, THEN, kind), End(tag, tag, THEN, NOW), far)


def test_its_jacobians_match_numerical_ones():
    joint = joined(
        a=("odometry", (2, 3, 0.4), 0.1),
        b=("odometry", (6, 2, -2), 0.1),
        c=("velocity", (5, 7, 1), 0.1),
    )
    rows = [row("a", "b"), row("a", "c"), row("c", "D"), row("b", "A", reference="E")]
    sights = [row("a", other, kind=Kind.SEES) for other in ("b", "c", "D")]
    joint.update_distances(rows, noise.START_LEVELS)
    joint.update_bearings(sights, noise.START_LEVELS)
    x = joint.state.x + 0.05 * np.random.default_rng(0).standard_normal(len(joint.state.x))
    batch = Batch([each.reading for each in rows])
    for expect in (lambda: joint.expect(batch, rows), lambda: joint.expect_bearings(sights)[0]):

        def at(state, expect=expect):
            joint.state.x = state
            return expect()

        steps = 1e-6 * np.eye(len(x))
        numerical = np.array([(at(x + h).value - at(x - h).value) / 2e-6 for h in steps]).T
        np.testing.assert_allclose(at(x).jacobian, numerical, atol=1e-6)


def test_what_one_member_learns_from_a_beacon_reaches_the_other():
    joint = joined(a=("odometry", (4, 0, 0), 0.5), b=("odometry", (8, 0, 0), 0.5))
    joint.update_distances([row("a", "b", 4.0)], noise.START_LEVELS)
    before = joint.own("b")[0][0], joint.own("b")[1][0, 0]
    joint.update_distances([row("a", "A", np.hypot(4.4, 2.2))], noise.START_LEVELS)
    assert joint.own("b")[0][0] > before[0] + 0.05
    assert joint.own("b")[1][0, 0] < before[1]


def test_the_covariance_matches_the_real_error():
    runs = [together(fleet(seed), "joint") for seed in range(3)]
    assert np.mean([inside(each, 4) for each in runs]) > 0.9
    tracks = [track.during(4) for each in runs for track in each.values()]
    assert 0.8 < np.mean([np.median(each.sigmas) / each.rmse() for each in tracks]) < 2.2


def test_late_messages_change_nothing():
    made, rng = fleet(duration=4), np.random.default_rng(0)
    poses = []
    for share in (0.0, 0.05):
        team = Fleet(made.beacon_map, wheeled=made.truth)
        timed = [
            (m.t + 0.5 * rng.random() * (rng.random() < share), m) for m in made.run.measurements()
        ]
        for arrival, measurement in sorted(timed, key=lambda each: each[0]):
            team.add(measurement)
            team.estimate(arrival, "r1")
        poses.append([(e.x, e.y, e.yaw) for name in made.truth if (e := team.estimate(5, name))])
    assert len(poses[0]) == 4
    np.testing.assert_allclose(poses[0], poses[1], atol=1e-9)


def test_when_the_clock_jumps_back_the_fleet_is_found_again():
    made = fleet(duration=5)
    team = Fleet(made.beacon_map)
    for _ in range(2):
        for each in made.run.measurements():
            team.add(each)
            team.estimate(each.t, "r1")
    found = team.estimate(5, "r4")
    assert [found.x, found.y] == pytest.approx(made.truth["r4"].poses[-1, :2], abs=0.3)
    assert any("jumped back" in text for each in team.health().values() for text in each.warnings)


def test_a_flood_of_new_ids_is_refused():
    made = fleet(duration=1)
    team = Fleet(made.beacon_map)
    for number in range(MOST_MEMBERS + 20):
        team.add(replace(Odometry(0.0, "", 0.0, 0.0), robot=f"x{number}"))
    team.estimate(0.1, "x0")
    assert len(team.members()) == MOST_MEMBERS
    assert sum(each.dropped["too many members"] for each in team.health().values()) == 20
