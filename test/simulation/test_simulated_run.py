import math
from dataclasses import replace

import numpy as np
import pytest

from wsn_localization.core.geometry import arc, compose, wrap
from wsn_localization.simulation.radio import crosses
from wsn_localization.simulation.scenario import (
    BeaconSpec,
    Carry,
    OdometrySpec,
    RadioSpec,
    Robot,
    Scenario,
    Tag,
    load_scenario,
)
from wsn_localization.simulation.simulator import simulate

EXACT = OdometrySpec(speed_noise=0, turn_noise=0)
ROBOT = Robot(start=(1, 2, 3), waypoints=((4, 2), (4, 5), (1, 2)), odometry=EXACT)
BEACON = BeaconSpec("A", (0, 0, 2))


def play(*robots, duration=None):
    return simulate(Scenario((BEACON,), robots, radio=RadioSpec(noise=0), duration=duration), 0)


def reckon(odometry, pose, until):
    for each, after in zip(odometry, [*(o.t for o in odometry[1:]), math.inf], strict=True):
        dt = max(min(after, until) - each.t, 0)
        pose = compose(pose, arc(each.v * dt, each.vy * dt, each.omega * dt))
    return pose


@pytest.mark.parametrize("kind", [{}, {"holonomic": True, "spin": 0.4}])
def test_faultless_odometry_and_ranges_agree_with_the_truth(kind):
    tags = (Tag("front", (0.3, 0.1, 0.5)), Tag("back", (-0.3, 0, 0)))
    robot = replace(ROBOT, tags=tags, height=0.25, **kind)
    made = play(robot)
    x, y, yaw = reckon(made.run.odometry, robot.start, made.truth["r1"].t[-1])
    assert made.truth["r1"].poses[-1] == pytest.approx((x, y, 0.25, wrap(yaw)))
    assert any(each.vy for each in made.run.odometry) == bool(kind)
    assert {each.observer for each in made.run.ranges} == {"front", "back"}
    for reading in made.run.ranges[::31]:
        ahead, left, up = robot.lever_arms()[reading.observer]
        x, y, _ = compose(reckon(made.run.odometry, robot.start, reading.t), (ahead, left, 0))
        assert reading.distance == pytest.approx(math.dist((x, y, 0.25 + up), BEACON.position))


@pytest.mark.parametrize(("speed", "turn_rate", "rate"), [(0.5, 1, 20), (5, 0.2, 20), (2, 3, 1)])
def test_every_waypoint_is_reached_on_every_lap_within_the_limits(speed, turn_rate, rate):
    odometry = replace(EXACT, rate=rate)
    made = play(replace(ROBOT, laps=2, speed=speed, turn_rate=turn_rate, odometry=odometry))
    for waypoint in ROBOT.waypoints:
        near = np.linalg.norm(made.truth["r1"].poses[:, :2] - waypoint, axis=1) < 0.1
        assert np.count_nonzero(near[1:] & ~near[:-1]) >= 2
    assert all(0 <= each.v <= speed and abs(each.omega) <= turn_rate for each in made.run.odometry)


def test_odometry_errs_as_set():
    spec = OdometrySpec(scale=1.1, yaw_gain=0.9, yaw_bias=0.05, speed_noise=0.02, turn_noise=0.01)
    true, found = (
        np.array([(each.v, each.omega) for each in play(robot).run.odometry])
        for robot in (ROBOT, replace(ROBOT, odometry=spec))
    )
    noise = found - true * (1.1, 0.9) - (0, 0.05)
    assert noise.mean(axis=0) == pytest.approx((0, 0), abs=0.003)
    assert noise.std(axis=0) == pytest.approx((0.02, 0.01), rel=0.1)


def test_a_carried_robot_jumps_and_its_odometry_does_not():
    made = play(replace(ROBOT, pauses=((4, 8),), carried=(Carry(6, (21, 2, 0)),)), duration=10)
    path = made.truth["r1"]
    assert path.poses[path.t == 6][0] == pytest.approx((21, 2, 0, 0))
    assert not any(each.v or each.omega for each in made.run.odometry if 4 <= each.t < 8)
    assert all((each.distance > 20) == (each.t >= 6) for each in made.run.ranges)
    assert path.t[-1] == 10


def test_a_robot_without_waypoints_is_parked_until_the_last_one_arrives():
    made = play(ROBOT, Robot("r2", start=(3, 4, 1), known_start=True))
    assert made.truth["r2"].t[-1] == made.truth["r1"].t[-1] > 10
    assert np.allclose(made.truth["r2"].poses, (3, 4, 0, 1))
    assert [(each.robot, each.position) for each in made.run.starts] == [("r2", (3, 4, 0))]
    assert made.run.ranges == sorted(made.run.ranges, key=lambda each: each.t)


def test_the_seed_decides_everything_and_sensors_do_not_share_it():
    demo = replace(load_scenario("demo"), duration=5)
    run = simulate(demo, 1).run
    assert run == simulate(demo, 1).run
    other = simulate(demo, 2).run
    assert run.ranges != other.ranges and run.odometry != other.odometry
    assert run.odometry == simulate(replace(demo, radio=RadioSpec(rate=3)), 1).run.odometry


@pytest.mark.parametrize("name", ["demo", "warehouse"])
def test_a_built_in_drive_hears_every_beacon_and_passes_through_no_wall(name):
    scenario = load_scenario(name)
    made = simulate(scenario, 0)
    assert {each.target for each in made.run.ranges} == set(made.beacon_map.beacons)
    places = made.truth["r1"].poses[:, :2]
    assert not any(crosses(places[:-1], places[1:], wall).any() for wall in scenario.walls)
