"""Plays a scenario: moves its robots and tags, and polls their radios."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import TypeVar

import numpy as np

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.errors import SettingError
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.geometry import Array, Vector, rotate, wrap
from wsn_localization.core.measurements import KnownPose, Range, Run, Tdoa
from wsn_localization.simulation.driving import Drive, drive, measure_odometry
from wsn_localization.simulation.flying import Flight
from wsn_localization.simulation.radio import TagRadio
from wsn_localization.simulation.scenario import LONGEST, Robot, Scenario

_POLLS_AT_ONCE = 2000  # bounds the table of distances from each poll to each beacon

Heard = TypeVar("Heard", Range, Tdoa)
Measure = Callable[[TagRadio, Array, Array], list[Heard]]
Locate = Callable[[Array], Array]  # a tag's positions at these times, NaN while it is away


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
    flights = [Flight(tag) for tag in scenario.tags]
    drives, end = _drives(scenario, flights)
    for number, (robot, driven) in enumerate(zip(scenario.robots, drives, strict=True)):
        truth[robot.id] = _true_path(robot, driven)
        if robot.has_odometry:
            rng = np.random.default_rng([seed, number, 0])
            run.odometry += measure_odometry(robot, driven, rng)
        for stream, (tag, lever_arm) in enumerate(robot.lever_arms().items(), 1):
            locate = partial(_tag_positions, robot, driven, lever_arm)
            _listen(run, scenario, tag, locate, driven.t[-1], [seed, number, stream])
        if robot.known_start:
            x, y, yaw = robot.start
            run.starts.append(KnownPose(0.0, robot.id, (x, y, robot.height), yaw))
    for number, flight in enumerate(flights, len(drives)):
        truth[flight.id] = flight.true_path(end)
        _listen(run, scenario, flight.id, flight.positions_at, end, [seed, number, 1])
    for records in (run.odometry, run.ranges, run.tdoa):
        records.sort(key=attrgetter("t"))
    beacons = {each.id: Beacon(each.id, each.position) for each in scenario.beacons}
    return Simulation(run, truth, BeaconMap(beacons))


def _drives(scenario: Scenario, flights: list[Flight]) -> tuple[list[Drive], float]:
    """The drives, and when the scenario ends. Those who arrive early stay parked until then."""
    drives = [drive(robot, scenario.duration) for robot in scenario.robots]
    if scenario.duration is not None:
        return drives, scenario.duration
    for flight in flights:
        if flight.arrival > LONGEST:
            raise SettingError(f"tag {flight.id} needs over {LONGEST:g} s; set a duration")
    end = max([each.t[-1] for each in drives] + [each.arrival for each in flights])
    pairs = zip(scenario.robots, drives, strict=True)
    return [driven if driven.t[-1] == end else drive(robot, end) for robot, driven in pairs], end


def _true_path(robot: Robot, driven: Drive) -> Trajectory:
    x, y, yaw = driven.poses.T
    poses = np.column_stack([x, y, np.full(len(x), robot.height), wrap(yaw)])
    return Trajectory(driven.t, poses, np.zeros((len(x), 4, 4)))


def _tag_positions(robot: Robot, driven: Drive, lever_arm: Vector, t: Array) -> Array:
    poses = driven.poses_at(t)
    places = poses[:, :2] + rotate(np.array(lever_arm[:2]), poses[:, 2])
    return np.column_stack([places, np.full(len(poses), robot.height + lever_arm[2])])


def _listen(
    run: Run, scenario: Scenario, tag: str, locate: Locate, end: float, stream: list[int]
) -> None:
    """Add one tag's readings to the run."""

    def poll(measure: Measure[Heard], seeds: list[int]) -> Iterator[Heard]:
        rng = np.random.default_rng(seeds)
        radio = TagRadio(tag, scenario.radio, scenario.beacons, scenario.walls, rng)
        # A radio keeps its own beat, so its readings fall between the odometry's.
        times = _poll_times(scenario.radio.rate, end, phase=rng.random())
        for start in range(0, len(times), _POLLS_AT_ONCE):
            t = times[start : start + _POLLS_AT_ONCE]
            positions = locate(t)
            present = ~np.isnan(positions[:, 0])
            yield from measure(radio, t[present], positions[present])

    if scenario.radio.measures != "tdoa":
        run.ranges += poll(TagRadio.measure, stream)
    if scenario.radio.measures != "range":
        run.tdoa += poll(TagRadio.measure_tdoa, [*stream, 1])


def _poll_times(rate: float, end: float, phase: float) -> Array:
    return (np.arange(math.ceil(end * rate - phase)) + phase) / rate
