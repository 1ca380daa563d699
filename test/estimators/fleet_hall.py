"""A simulated hall that several robots calibrate together, and the errors of a result."""

from dataclasses import replace

import numpy as np
from calibration_site import beacon_offsets

from wsn_localization.api import simulate
from wsn_localization.core.geometry import ORIGIN, rotate
from wsn_localization.core.measurements import KnownPose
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
    BeaconSpec("B", (0.0, 6.0, 1.6)),
    BeaconSpec("C", (6.0, -0.3, 2.4)),
    BeaconSpec("D", (6.4, 6.2, 1.9)),
    BeaconSpec("E", (12.0, 0.0, 1.7)),
    BeaconSpec("F", (12.0, 6.0, 2.3)),
)
RADIO = RadioSpec(rate=12, noise=0.04, link_noise=0.02, link_time=3)


def robot(name, start, *waypoints, lever=(0.0, 0.0, 0.0), hears=None, **odometry):
    return Robot(
        id=name,
        start=start,
        waypoints=waypoints,
        speed=0.8,
        tags=(Tag(lever_arm=lever),),
        hears=hears and tuple(hears),
        odometry=OdometrySpec(rate=10, **odometry),
    )


def looping(name, x, **more):
    """Once around the 4 x 4 m from `x` on, and across."""
    corners = (x + 4, 1), (x + 4, 5), (x, 5), (x + 0.5, 2), (x + 3, 4)
    return robot(name, (x, 1.0, 0.3), *corners, **more)


WEST = looping("west", 1.0, hears="ABCD", lever=(0.15, 0.0, 0.0), yaw_gain=0.98)
EAST = looping("east", 7.0, hears="CDEF", lever=(-0.1, 0.1, 0.2), yaw_bias=0.003)
MIDDLE = looping("middle", 4.0, yaw_gain=1.02)


def hall(*robots, seed=0, starts=(), radios=None, **scenario):
    """`starts` names the robots whose start is known, and `radios` has scales and offsets."""
    made = simulate(Scenario(BEACONS, robots, **{"radio": RADIO, **scenario}), seed)
    ranges = []
    for each in made.run.ranges:
        scale, offset = (radios or {}).get(each.observer, (1.0, 0.0))
        ranges.append(replace(each, distance=scale * each.distance + offset))
    known = [
        KnownPose(0.0, r.id, (*r.start[:2], 0.0), r.start[2]) for r in robots if r.id in starts
    ]
    return replace(made, run=replace(made.run, ranges=ranges, starts=known))


def frame_of(made, result):
    """The true pose of the frame that the map says it is in."""
    name = result.beacon_map.origin.removeprefix("the start pose of ")
    return tuple(made.truth[name].poses[0, [0, 1, 3]]) if name in made.truth else ORIGIN


def map_error(made, result):
    return np.hypot(*beacon_offsets(made, result.beacon_map, frame_of(made, result)).T).max()


def path_offsets(made, result, name):
    path, truth, frame = result.trajectories[name], made.truth[name], frame_of(made, result)
    true = np.column_stack([np.interp(path.t, truth.t, truth.poses[:, k]) for k in (0, 1)])
    return path.poses[:, :2] - rotate(true - frame[:2], -frame[2])


def path_error(made, result, name):
    return np.sqrt(np.mean(np.sum(path_offsets(made, result, name) ** 2, axis=1)))


def beacon_distances(made, result):
    """Each located beacon's squared Mahalanobis distance from the truth."""
    offsets = beacon_offsets(made, result.beacon_map, frame_of(made, result))
    beacons = result.beacon_map.located().values()
    x, y = (offsets / [each.sigma[:2] for each in beacons]).T
    correlation = np.array([each.correlation for each in beacons])
    return (x * x - 2 * correlation * x * y + y * y) / (1 - correlation**2)


def path_distances(made, result, name):
    offsets = path_offsets(made, result, name)
    information = np.linalg.inv(result.trajectories[name].covariances[:, :2, :2])
    return np.einsum("ni,nij,nj->n", offsets, information, offsets)


def said(result, name):
    return "\n".join(result.health[name].warnings)
