"""The simulator's radios, for robots whose true poses come one by one, as from Gazebo."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np

from wsn_localization.core.geometry import Array, Vector, rotate
from wsn_localization.core.measurements import Run
from wsn_localization.formats.sdf_world import Slab, World
from wsn_localization.formats.text_file import PathLike
from wsn_localization.formats.yaml_file import read_yaml
from wsn_localization.simulation.bearings import Sight
from wsn_localization.simulation.members import Member
from wsn_localization.simulation.peer_radio import PeerRadio
from wsn_localization.simulation.radio import TagRadio
from wsn_localization.simulation.scenario import VERSION, Scenario
from wsn_localization.simulation.sensor_specs import BearingSpec, RadioSpec, RssiSpec
from wsn_localization.simulation.site import BeaconSpec, Wall, require
from wsn_localization.simulation.strengths import Air

_GAP = 1.0  # s without a pose, in which a robot is away
_USUAL_THICKNESS = 0.2  # m, of a wall with the scenarios' default errors


@dataclass(frozen=True)
class Sensors:
    """Those keys of a scenario that say what is measured."""

    radio: RadioSpec = field(default_factory=RadioSpec)
    peer_radio: RadioSpec | None = None
    bearings: BearingSpec | None = None
    rssi: RssiSpec | None = None

    def __post_init__(self) -> None:
        if self.peer_radio:
            require(self.peer_radio.measures == "range", "peer_radio measures only ranges")


def read_sensors(path: PathLike) -> Sensors:
    """A whole scenario serves too."""
    document = read_yaml(Path(path))
    document.require_version(VERSION, "scenario")
    own = {each.name for each in fields(Sensors)}
    others = [each.name for each in fields(Scenario) if each.name not in own]
    return document.record(Sensors, ["version", *others])


def wall_of(slab: Slab) -> Wall:
    """Its errors grow with its thickness, as those of several usual walls in a row."""
    usual, layers = Wall(slab.start, slab.end), slab.thickness / _USUAL_THICKNESS
    loss = 1 - (1 - usual.loss) ** layers
    return Wall(slab.start, slab.end, usual.delay * layers, loss, usual.attenuation * layers)


class Trail:
    """A robot's latest true poses, as x, y, z and yaw."""

    def __init__(self, lever_arm: Vector) -> None:
        self._lever_arm = lever_arm
        self._rows: deque[tuple[float, ...]] = deque()

    def add(self, t: float, position: Vector, yaw: float) -> float:
        """Gives the time of the pose before, or `t` after a gap or a jump back."""
        rows = self._rows
        if rows and not 0 <= t - rows[-1][0] <= _GAP:
            rows.clear()
        since = rows[-1][0] if rows else t
        if rows:
            yaw = rows[-1][4] + math.remainder(yaw - rows[-1][4], math.tau)
        if not rows or t > since:
            rows.append((t, *position, yaw))
        while rows[0][0] < since - _GAP:
            rows.popleft()
        return since

    def heading(self, t: Array) -> Array:
        return self._poses(t)[:, 3]

    def tag(self, t: Array) -> Array:
        poses = self._poses(t)
        places = poses[:, :2] + rotate(np.array(self._lever_arm[:2]), poses[:, 3])
        return np.column_stack([places, poses[:, 2] + self._lever_arm[2]])

    def _poses(self, t: Array) -> Array:
        """The last one holds for a while, since another robot's may come just before this one's."""
        if not self._rows:
            return np.full((len(t), 4), np.nan)
        times, *columns = np.array(self._rows).T
        poses = np.column_stack([np.interp(t, times, column) for column in columns])
        present = (times[0] <= t) & (t <= times[-1] + _GAP)
        return np.where(present[:, None], poses, np.nan)


class LiveRadios:
    """Each robot has one tag, which goes by its id."""

    def __init__(
        self, world: World, sensors: Sensors, robots: Sequence[str], lever_arm: Vector, seed: int
    ) -> None:
        placed = world.beacon_map.beacons
        for robot in robots:
            require(robot not in placed, f"the robot {robot!r} has the id of a beacon")
        if sensors.bearings and sensors.bearings.measured_by != "members":
            arrays = any(each.yaw is not None for each in placed.values())
            require(arrays, "bearings: are to be measured by beacons, but the world has no array")
        beacons = [BeaconSpec(each.id, each.position, yaw=each.yaw) for each in placed.values()]
        walls = [wall_of(slab) for slab in world.walls]
        self._sensors = sensors
        self._rng = rng = np.random.default_rng(seed)
        self._trails = {robot: Trail(lever_arm) for robot in robots}
        self._members = {
            robot: Member({robot: trail.tag}, beacons, math.inf, trail.heading)
            for robot, trail in self._trails.items()
        }
        self._phases = {robot: rng.random() for robot in robots}
        self._ranging, self._timing = (
            {robot: TagRadio(robot, sensors.radio, beacons, walls, rng) for robot in robots}
            for _ in range(2)
        )
        self._everyone = list(self._members.values())
        self._sight = Sight(sensors.bearings, walls, rng) if sensors.bearings else None
        self._air = Air(sensors.rssi, beacons, {}, walls, [seed]) if sensors.rssi else None
        self._peers = None
        if sensors.peer_radio and len(robots) > 1:
            self._peers = PeerRadio(self._everyone, sensors.peer_radio, walls, rng)

    def move(self, robot: str, t: float, position: Vector, yaw: float) -> Run:
        """Takes a true pose, and gives what was measured since the robot's last one."""
        since, phase = self._trails[robot].add(t, position, yaw), self._phases[robot]

        def due(spec: RadioSpec | BearingSpec | RssiSpec | None) -> Array:
            if spec is None:
                return np.empty(0)
            first, last = (math.floor(each * spec.rate - phase) for each in (since, t))
            return (np.arange(first + 1, last + 1) + phase) / spec.rate

        sensors, member, run = self._sensors, self._members[robot], Run(robot)
        if len(times := due(sensors.radio)):
            places = member.tags[robot](times)
            if sensors.radio.gives_ranges:
                run.ranges += self._ranging[robot].measure(times, places)
            if sensors.radio.gives_tdoa:
                run.tdoa += self._timing[robot].measure_tdoa(times, places)
        if self._peers and len(times := due(sensors.peer_radio)):
            run.ranges += self._peers.measure([(member, robot, times)])
        if self._sight and len(times := due(sensors.bearings)):
            run.bearings += self._sight.by_member(times, member, self._everyone)
            run.bearings += self._sight.by_arrays(times, member)
        if self._air and len(times := due(sensors.rssi)):
            run.rssi += self._air.measure(times, member, self._everyone, self._rng)
        return run
