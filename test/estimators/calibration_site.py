"""A small simulated room to calibrate, ways to vary it, and the errors of a result."""

from dataclasses import replace

import numpy as np

from wsn_localization.api import BeaconMap, Settings, calibrate, simulate
from wsn_localization.core.geometry import best_fit, compose, rotate
from wsn_localization.simulation.scenario import (
    BeaconSpec,
    OdometrySpec,
    RadioSpec,
    Robot,
    Scenario,
    Tag,
)

BEACONS = (
    BeaconSpec("A", (0.0, 0.0, 2.2)),
    BeaconSpec("B", (8.0, 0.3, 1.6)),
    BeaconSpec("C", (8.0, 6.0, 2.4)),
    BeaconSpec("D", (3.6, 6.4, 1.9)),
    BeaconSpec("E", (-0.2, 5.5, 1.4)),
)
ROBOT = Robot(
    start=(1.5, 1.2, 0.3),
    waypoints=((6.8, 1.2), (6.8, 4.8), (1.2, 4.8), (2.0, 2.0), (4.0, 2.2), (5.0, 4.2), (6.4, 2.0)),
    speed=0.7,
    tags=(Tag(lever_arm=(0.1, 0.0, 0.0)),),
    odometry=OdometrySpec(rate=10, yaw_gain=0.98, yaw_bias=0.002),
)
RADIO = RadioSpec(rate=20, scale=1.01, noise=0.04, link_noise=0.02, link_time=3)


def drive(seed=0, beacons=BEACONS, radio=None, duration=None, **robot):
    robots = (replace(ROBOT, **robot),)
    scenario = Scenario(beacons, robots, radio=replace(RADIO, **(radio or {})), duration=duration)
    return simulate(scenario, seed)


def calibrated(made, method="smoother", given=None, **settings):
    return calibrate(made.run, given, Settings(method=method, **settings))


def given_map(made, names="ABCDE", off=0.0, **fields):
    """The true beacons of these names, each coordinate `off` as a standard deviation."""
    rng = np.random.default_rng(7)
    beacons = {}
    for name in names:
        true = made.beacon_map.beacons[name]
        position = tuple((true.position + off * rng.standard_normal(3)).tolist())
        beacons[name] = replace(true, position=position, **fields)
    return BeaconMap(beacons)


def places(beacon_map, names):
    return np.array([beacon_map.beacons[name].position for name in names])


def start_frame(made):
    """The true start pose, which is the frame of a map made with nothing given."""
    return tuple(made.truth["r1"].poses[0, [0, 1, 3]])


def fitted_frame(made, beacon_map):
    names = list(beacon_map.located())
    return best_fit(places(beacon_map, names)[:, :2], places(made.beacon_map, names)[:, :2])


def beacon_offsets(made, beacon_map, frame=(0.0, 0.0, 0.0)):
    """The located beacons' horizontal errors (n, 2), along the axes of the map."""
    names = list(beacon_map.located())
    true = rotate(places(made.beacon_map, names)[:, :2] - frame[:2], -frame[2])
    return places(beacon_map, names)[:, :2] - true


def beacon_error(made, beacon_map, frame=(0.0, 0.0, 0.0)):
    return np.hypot(*beacon_offsets(made, beacon_map, frame).T).max()


def shape_error(made, beacon_map):
    return beacon_error(made, beacon_map, fitted_frame(made, beacon_map))


def end_error(made, result, frame=(0.0, 0.0, 0.0)):
    x, y, _ = compose(frame, tuple(result.trajectories["r1"].poses[-1, [0, 1, 3]]))
    return np.hypot(*(made.truth["r1"].poses[-1, :2] - (x, y)))


def statuses(beacon_map):
    return {name: beacon.status for name, beacon in beacon_map.beacons.items()}


def warnings(result):
    return "\n".join(result.health["r1"].warnings)
