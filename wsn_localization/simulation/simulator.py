"""Plays a scenario: drives its robots and polls their radios."""

from __future__ import annotations

import math
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.errors import SettingError
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.geometry import Array, Vector, rotate, wrap
from wsn_localization.core.measurements import KnownPose, Range, Run
from wsn_localization.simulation.driving import Drive, drive, measure_odometry
from wsn_localization.simulation.radio import TagRadio
from wsn_localization.simulation.scenario import Robot, Scenario

_POLLS_AT_ONCE = 2000  # bounds the table of distances from each poll to each beacon


@dataclass(frozen=True)
class Simulation:
    """What the robots measured, their true paths, and the true beacons."""

    run: Run
    truth: dict[str, Trajectory]
    beacon_map: BeaconMap


def simulate(scenario: Scenario, seed: int = 0) -> Simulation:
    """The same scenario and seed give the same numbers. The true path does not depend on the seed.

    Each sensor draws from its own stream, so changing the radio leaves the odometry as it was.
    """
    if seed < 0:
        raise SettingError(f"seed {seed} is negative")
    run, truth = Run("the simulated run"), {}
    for number, (robot, driven) in enumerate(zip(scenario.robots, _drives(scenario), strict=True)):
        truth[robot.id] = _true_path(robot, driven)
        run.odometry += measure_odometry(robot, driven, np.random.default_rng([seed, number, 0]))
        for stream, (tag, lever_arm) in enumerate(robot.lever_arms().items(), 1):
            rng = np.random.default_rng([seed, number, stream])
            radio = TagRadio(tag, scenario.radio, scenario.beacons, scenario.walls, rng)
            # A radio keeps its own beat, so its readings fall between the odometry's.
            t = _poll_times(scenario.radio.rate, driven.t[-1], phase=rng.random())
            run.ranges += _poll(radio, t, _tag_positions(robot, driven.poses_at(t), lever_arm))
        if robot.known_start:
            x, y, yaw = robot.start
            run.starts.append(KnownPose(0.0, robot.id, (x, y, robot.height), yaw))
    run.odometry.sort(key=attrgetter("t"))
    run.ranges.sort(key=attrgetter("t"))
    beacons = {each.id: Beacon(each.id, each.position) for each in scenario.beacons}
    return Simulation(run, truth, BeaconMap(beacons))


def _drives(scenario: Scenario) -> list[Drive]:
    """Robots that arrive early stay parked until the last one has."""
    drives = [drive(robot, scenario.duration) for robot in scenario.robots]
    if scenario.duration is not None:
        return drives
    end = max(each.t[-1] for each in drives)
    pairs = zip(scenario.robots, drives, strict=True)
    return [driven if driven.t[-1] == end else drive(robot, end) for robot, driven in pairs]


def _true_path(robot: Robot, driven: Drive) -> Trajectory:
    x, y, yaw = driven.poses.T
    poses = np.column_stack([x, y, np.full(len(x), robot.height), wrap(yaw)])
    return Trajectory(driven.t, poses, np.zeros((len(x), 4, 4)))


def _poll_times(rate: float, end: float, phase: float) -> Array:
    return (np.arange(math.ceil(end * rate - phase)) + phase) / rate


def _tag_positions(robot: Robot, poses: Array, lever_arm: Vector) -> Array:
    places = poses[:, :2] + rotate(np.array(lever_arm[:2]), poses[:, 2])
    return np.column_stack([places, np.full(len(poses), robot.height + lever_arm[2])])


def _poll(radio: TagRadio, t: Array, positions: Array) -> list[Range]:
    pieces = (slice(start, start + _POLLS_AT_ONCE) for start in range(0, len(t), _POLLS_AT_ONCE))
    return [reading for piece in pieces for reading in radio.measure(t[piece], positions[piece])]
