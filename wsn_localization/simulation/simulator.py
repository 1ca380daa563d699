"""Plays a scenario: moves its robots and tags, and polls their radios."""

from __future__ import annotations

import itertools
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
from wsn_localization.core.limits import MOST_RECORDS
from wsn_localization.core.measurements import KnownPose, Odometry, Range, Run, Tdoa
from wsn_localization.simulation.bearings import Sight
from wsn_localization.simulation.driving import Drive, drive, measure_odometry
from wsn_localization.simulation.flying import Flight
from wsn_localization.simulation.members import (
    Locate,
    Member,
    beacon_places,
    is_present,
    poll_times,
)
from wsn_localization.simulation.peer_radio import range_to_peers
from wsn_localization.simulation.radio import TagRadio
from wsn_localization.simulation.scattering import rings_of
from wsn_localization.simulation.scenario import LONGEST, Robot, Scenario
from wsn_localization.simulation.strengths import Air

_POLLS_AT_ONCE = 2000  # bounds the table of distances from each poll to each beacon
_BEARING_STREAM, _PEER_STREAM, _ARRAY_STREAM, _RSSI_STREAM, _SHADOW_STREAM = range(2, 7)
_RING_STREAM, _BEACON_STREAM = 7, 8

Heard = TypeVar("Heard", Range, Tdoa)
Measure = Callable[[TagRadio, Array, Array], list[Heard]]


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
    _require_room(scenario, scenario.duration or 0.0)
    drives, end = _drives(scenario, flights)
    _require_room(scenario, end)
    members = []
    for number, (robot, driven) in enumerate(zip(scenario.robots, drives, strict=True)):
        present = is_present(robot.present, driven.t)
        truth[robot.id] = path = _true_path(robot, driven, present)
        if robot.has_odometry:
            rng = np.random.default_rng([seed, number, 0])
            run.odometry += _while_present(measure_odometry(robot, driven, rng), present)
        if robot.known_start and present.any():
            x, y, yaw = driven.poses[present][0].tolist()
            run.starts.append(KnownPose(float(path.t[0]), robot.id, (x, y, robot.height), yaw))
        members.append(_as_member(scenario, robot, driven))
    for tag, flight in zip(scenario.tags, flights, strict=True):
        truth[tag.id] = flight.true_path(end)
        members.append(Member({tag.id: flight.positions_at}, scenario.heard_by(tag), end))
    _measure(run, scenario, members, seed)
    if scenario.beacon_radio:
        fixed = [Member({k: at}, (), end) for k, at in beacon_places(scenario.beacons).items()]
        rng = np.random.default_rng([seed, 0, 0, _BEACON_STREAM])
        run.ranges += range_to_peers(fixed, scenario.beacon_radio, scenario.walls, rng)
    for records in (run.odometry, run.ranges, run.tdoa, run.bearings, run.rssi):
        records.sort(key=attrgetter("t"))
    beacons = {each.id: Beacon(each.id, each.position, yaw=each.yaw) for each in scenario.beacons}
    return Simulation(run, truth, BeaconMap(beacons))


def _require_room(scenario: Scenario, duration: float) -> None:
    """Before a slipped decimal point in a rate fills the memory."""
    radios = len(scenario.tags) + sum(len(robot.tags) for robot in scenario.robots)
    sensors = (scenario.radio, scenario.peer_radio, scenario.bearings, scenario.rssi)
    rate = radios * sum(sensor.rate for sensor in sensors if sensor)
    if scenario.beacon_radio:
        rate += len(scenario.beacons) * scenario.beacon_radio.rate
    records = duration * (rate + sum(robot.odometry.rate for robot in scenario.robots))
    if records > MOST_RECORDS:
        raise SettingError(
            f"the scenario needs {records:.0f} polls and odometry records, and the limit is "
            f"{MOST_RECORDS}; lower its rates or its duration"
        )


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


def _while_present(odometry: list[Odometry], present: Array) -> Iterator[Odometry]:
    """The last record before a robot is switched off says that it stands, since a record holds."""
    leaves = np.append(~present[1:], False)
    for record, last in itertools.compress(zip(odometry, leaves, strict=True), present):
        yield Odometry(record.t, record.robot, 0.0, 0.0) if last else record


def _true_path(robot: Robot, driven: Drive, present: Array) -> Trajectory:
    x, y, yaw = driven.poses[present].T
    poses = np.column_stack([x, y, np.full(len(x), robot.height), wrap(yaw)])
    return Trajectory(driven.t[present], poses, np.zeros((len(x), 4, 4)))


def _as_member(scenario: Scenario, robot: Robot, driven: Drive) -> Member:
    def positions(lever_arm: Vector, t: Array) -> Array:
        poses = driven.poses_at(t)
        places = poses[:, :2] + rotate(np.array(lever_arm[:2]), poses[:, 2])
        places = np.column_stack([places, np.full(len(poses), robot.height + lever_arm[2])])
        return np.where(is_present(robot.present, t)[:, None], places, np.nan)

    def heading(t: Array) -> Array:
        return driven.poses_at(t)[:, 2]

    tags: dict[str, Locate] = {
        tag: partial(positions, at) for tag, at in robot.lever_arms().items()
    }
    beacons = scenario.heard_by(robot)
    return Member(tags, beacons, driven.t[-1], heading if robot.has_bearings else None)


def _measure(run: Run, scenario: Scenario, members: list[Member], seed: int) -> None:
    """Add every member's readings to the run."""
    rings = rings_of(scenario.beacons, [seed, 0, 0, _RING_STREAM])
    for number, member in enumerate(members):
        for stream, tag in enumerate(member.tags if member.beacons else (), 1):
            _listen(run, scenario, member, tag, [seed, number, stream])
        if spec := scenario.bearings:
            t, rng = _beat(spec.rate, member, [seed, number, 0, _BEARING_STREAM])
            run.bearings += Sight(spec, scenario.walls, rng, rings).by_member(t, member, members)
            t, rng = _beat(spec.rate, member, [seed, number, 0, _ARRAY_STREAM])
            run.bearings += Sight(spec, scenario.walls, rng, rings).by_arrays(t, member)
    if scenario.rssi:
        shadows = [seed, 0, 0, _SHADOW_STREAM]
        air = Air(scenario.rssi, scenario.beacons, scenario.gains(), scenario.walls, shadows, rings)
        for number, member in enumerate(members):
            t, rng = _beat(scenario.rssi.rate, member, [seed, number, 0, _RSSI_STREAM])
            run.rssi += air.measure(t, member, members, rng)
    if scenario.peer_radio:
        rng = np.random.default_rng([seed, 0, 0, _PEER_STREAM])
        run.ranges += range_to_peers(members, scenario.peer_radio, scenario.walls, rng)


def _beat(rate: float, member: Member, seeds: list[int]) -> tuple[Array, np.random.Generator]:
    """A sensor's times and its random stream. It keeps its own beat, between the odometry's."""
    rng = np.random.default_rng(seeds)
    return poll_times(rate, member.end, phase=rng.random()), rng


def _listen(run: Run, scenario: Scenario, member: Member, tag: str, stream: list[int]) -> None:
    """Add what one tag hears of the beacons to the run."""

    def poll(measure: Measure[Heard], seeds: list[int]) -> Iterator[Heard]:
        times, rng = _beat(scenario.radio.rate, member, seeds)
        radio = TagRadio(tag, scenario.radio, member.beacons, scenario.walls, rng)
        for start in range(0, len(times), _POLLS_AT_ONCE):
            t = times[start : start + _POLLS_AT_ONCE]
            positions = member.tags[tag](t)
            present = ~np.isnan(positions[:, 0])
            yield from measure(radio, t[present], positions[present])

    if scenario.radio.gives_ranges:
        run.ranges += poll(TagRadio.measure, stream)
    if scenario.radio.gives_tdoa:
        run.tdoa += poll(TagRadio.measure_tdoa, [*stream, 1])
