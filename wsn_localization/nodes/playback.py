"""A run as its robot saw it: the messages that it would have sent, and the truth from its start."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.geometry import ORIGIN, Array, Pose, arc, compose, rotate, wrap
from wsn_localization.core.measurements import Range, Run
from wsn_localization.nodes.odometry import Twist
from wsn_localization.simulation.simulator import Simulation


@dataclass(frozen=True)
class Frame:
    """The odometry at `t`, and the ranges since the frame before."""

    t: float
    pose: Pose
    twist: Twist
    ranges: list[Range]


def choose_robot(run: Run, wanted: str | None = None) -> str:
    robots = list(dict.fromkeys(record.robot for record in run.odometry))
    if not robots or (wanted is not None and wanted not in robots):
        whose = f" of robot {wanted!r}" if wanted else ""
        raise InputError(f"{run.name}: has no odometry{whose}")
    return wanted or robots[0]


def frames_of(run: Run, robot: str, odom_start: Pose = ORIGIN) -> list[Frame]:
    """One frame for each odometry record, and a last one if ranges come after them."""
    by_time = attrgetter("t")
    others = {record.robot for record in run.odometry} - {robot}
    ranges = sorted((each for each in run.ranges if each.observer not in others), key=by_time)
    twists = {each.t: (each.v, each.vy, each.omega) for each in run.odometry if each.robot == robot}
    times = sorted(twists)
    if ranges and ranges[-1].t > times[-1]:
        twists[ranges[-1].t] = twists[times[-1]]
        times.append(ranges[-1].t)

    frames: list[Frame] = []
    pose, sent = odom_start, 0
    for t in times:
        if frames:
            last = frames[-1]
            pose = compose(pose, arc(*(rate * (t - last.t) for rate in last.twist)))
        due = bisect_right(ranges, t, key=by_time)
        frames.append(Frame(t, pose, twists[t], ranges[sent:due]))
        sent = due
    return frames


def seen_from_start(simulation: Simulation, robot: str) -> Simulation:
    """The robot's true path and the true beacons, in the frame that calibration would choose."""
    path = simulation.truth[robot]
    start = path.poses[0]

    def moved(positions: Array) -> Array:
        offsets = positions - start[:3]
        return np.concatenate([rotate(offsets[..., :2], -start[3]), offsets[..., 2:]], axis=-1)

    poses = np.column_stack([moved(path.poses[:, :3]), wrap(path.poses[:, 3] - start[3])])
    beacons = {
        name: replace(beacon, position=tuple(moved(np.array(beacon.position)).tolist()))
        for name, beacon in simulation.beacon_map.beacons.items()
    }
    return Simulation(
        replace(simulation.run, starts=[]),
        {robot: replace(path, poses=poses)},
        replace(simulation.beacon_map, beacons=beacons),
    )
