"""A run as its robot saw it: the messages that it would have sent, and the truth from its start."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import TypeVar

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Estimate, Trajectory
from wsn_localization.core.geometry import ORIGIN, Array, Pose, arc, compose, rotate, wrap
from wsn_localization.core.measurements import Bearing, Range, Rssi, Run, Tdoa, tag_of
from wsn_localization.core.node_settings import can_name_a_namespace
from wsn_localization.formats.odometry_stream import STILL
from wsn_localization.nodes.frame import Frame
from wsn_localization.simulation.flying import TRUTH_RATE
from wsn_localization.simulation.scenario import Scenario
from wsn_localization.simulation.simulator import Simulation

Heard = TypeVar("Heard", Range, Tdoa, Bearing, Rssi)

_SAME_TIME = 1e-9  # s
_AWAY = 1.001  # s between true poses; the slowest odometry has one each second


def choose_robot(run: Run, wanted: str | None = None) -> str:
    robots = list(dict.fromkeys(record.robot for record in run.odometry))
    if not robots or (wanted is not None and wanted not in robots):
        whose = f" of robot {wanted!r}" if wanted else ""
        raise InputError(f"{run.name}: has no odometry{whose}")
    return wanted or robots[0]


def members_of(scenario: Scenario) -> dict[str, list[str]]:
    """Every robot and free tag, with the ids of its tags."""
    members = {robot.id: list(robot.lever_arms()) for robot in scenario.robots}
    return members | {tag.id: [tag.id] for tag in scenario.tags}


def members_in_namespaces(scenario: Scenario, source: str) -> dict[str, list[str]]:
    """Like `members_of`, where each is to have a namespace."""
    members = members_of(scenario)
    for name in members:
        if not can_name_a_namespace(name):
            cause = "use letters, digits and _, and begin with a letter"
            raise InputError(f"{source}: the id {name!r} cannot name a namespace; {cause}")
    return members


def cast_of(scenario: Scenario, wanted: str | None = None) -> dict[str, list[str]]:
    """Who is played, with the ids of their tags: one robot with odometry, or all without."""
    cast = members_of(scenario)
    wanted = wanted or next((robot.id for robot in scenario.robots if robot.has_odometry), None)
    if wanted is None:
        return cast
    if wanted not in cast:
        raise InputError(f"the scenario has no robot or tag {wanted!r}, only {', '.join(cast)}")
    return {wanted: cast[wanted]}


def part_of(
    simulation: Simulation, cast: Mapping[str, list[str]], site: bool = False
) -> Simulation:
    """With `site`, it also has what the beacons measure of each other."""
    run, tags = simulation.run, {tag for own in cast.values() for tag in own}
    tags.update(simulation.beacon_map.beacons if site else ())
    own = _readings_of(run, tags.__contains__, simulation.beacon_map.beacons)
    own.odometry = [each for each in run.odometry if each.robot in cast]
    return replace(simulation, run=own, truth={name: simulation.truth[name] for name in cast})


def _readings_of(run: Run, is_own: Callable[[str], bool], beacons: Container[str]) -> Run:
    """What a beacon measures of a tag is played with that tag."""

    def own(readings: list[Heard]) -> list[Heard]:
        return [each for each in readings if is_own(tag_of(each, beacons))]

    ranges, tdoa, bearings, rssi = own(run.ranges), own(run.tdoa), own(run.bearings), own(run.rssi)
    return Run(run.name, ranges=ranges, tdoa=tdoa, bearings=bearings, rssi=rssi)


def frames_of(
    run: Run, robot: str, odom_start: Pose = ORIGIN, beacons: Container[str] = ()
) -> list[Frame]:
    """One frame for each odometry record, and a last one if readings come after them."""
    others = {record.robot for record in run.odometry} - {robot}
    own = _readings_of(run, lambda tag: tag not in others, beacons)
    twists = {each.t: (each.v, each.vy, each.omega) for each in run.odometry if each.robot == robot}
    times = sorted(twists)
    end = max(times[-1:] + [each.t for each in own.measurements()])
    if end > times[-1]:
        twists[end] = twists[times[-1]]
        times.append(end)

    frames: list[Frame] = []
    pose = odom_start
    for frame in _radio_frames(own, times):
        if frames:
            last = frames[-1]
            pose = compose(pose, arc(*(rate * (frame.t - last.t) for rate in last.twist)))
        frames.append(replace(frame, pose=pose, twist=twists[frame.t]))
    return frames


def frames_without_odometry(run: Run, end: float) -> list[Frame]:
    """Frames at a steady rate from 0 to `end`, also while nothing is heard."""
    times = [count / TRUTH_RATE for count in range(math.ceil(end * TRUTH_RATE) + 1)]
    return _radio_frames(run, times)


def _radio_frames(run: Run, times: Sequence[float]) -> list[Frame]:
    kinds = (_batches(run.ranges, times), _batches(run.tdoa, times))
    batches = zip(
        times, *kinds, _batches(run.bearings, times), _batches(run.rssi, times), strict=True
    )
    return [
        Frame(t, None, STILL, ranges, tdoa, bearings, rssi)
        for t, ranges, tdoa, bearings, rssi in batches
    ]


def _batches(readings: Sequence[Heard], times: Sequence[float]) -> Iterator[list[Heard]]:
    """For each time, the readings up to it that no earlier time had."""
    by_time = attrgetter("t")
    ordered, sent = sorted(readings, key=by_time), 0
    for t in times:
        due = bisect_right(ordered, t, key=by_time)
        yield ordered[sent:due]
        sent = due


def true_pose_at(path: Trajectory, t: float) -> Estimate | None:
    """Between the two nearest true poses. None for a tag that is away."""
    after = int(np.searchsorted(path.t, t - _SAME_TIME))
    if after == len(path.t):
        return None
    pose = path.poses[after]
    if path.t[after] - t > _SAME_TIME:
        if after == 0 or np.isnan(pose[3]):  # a free tag has a true pose at each of its frames
            return None
        if path.t[after] - path.t[after - 1] > _AWAY:
            return None
        step = pose - path.poses[after - 1]
        step[3] = wrap(step[3])
        pose = pose - step * (path.t[after] - t) / (path.t[after] - path.t[after - 1])
    x, y, z, yaw = np.nan_to_num(pose).tolist()
    return Estimate(t, x, y, z, yaw, np.zeros((4, 4)))


def seen_from_start(simulation: Simulation, robot: str) -> Simulation:
    """The robot's true path and the true beacons, in the frame that calibration would choose."""
    path = simulation.truth[robot]
    start = path.poses[0]

    def moved(positions: Array) -> Array:
        offsets = positions - start[:3]
        return np.concatenate([rotate(offsets[..., :2], -start[3]), offsets[..., 2:]], axis=-1)

    poses = np.column_stack([moved(path.poses[:, :3]), wrap(path.poses[:, 3] - start[3])])
    beacons = {
        name: replace(
            beacon,
            position=tuple(moved(np.array(beacon.position)).tolist()),
            yaw=None if beacon.yaw is None else float(wrap(beacon.yaw - start[3])),
        )
        for name, beacon in simulation.beacon_map.beacons.items()
    }
    return Simulation(
        replace(simulation.run, starts=[]),
        {robot: replace(path, poses=poses)},
        replace(simulation.beacon_map, beacons=beacons),
    )
