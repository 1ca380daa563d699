"""Finds fixed radio nodes from what robots with known poses measure of them, or they of a robot."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Estimate, Health
from wsn_localization.core.limits import MOST_WAITING
from wsn_localization.core.measurements import Bearing, Measurement, Range, Rssi
from wsn_localization.core.settings import DEFAULTS, FIND_METHODS, Mount, Settings
from wsn_localization.estimators.find_map import ORIGIN, Found, find_nodes
from wsn_localization.estimators.find_poses import PoseTrack, Stand, is_pose
from wsn_localization.estimators.find_spots import Spots
from wsn_localization.estimators.notes import Notes
from wsn_localization.models.looks import Kind, Looks
from wsn_localization.models.path_loss import STRONGEST, WEAKEST

Heard = Range | Bearing | Rssi

_OFF_THE_CLOCK = 5.0  # s
_FORGETTABLE = 60.0  # s of silence, after which a barely heard node gives way to any new one
_BARELY_HEARD = 20  # spots
_MOST_STRANGERS = 10_000  # ids without a place, whose readings are counted
_WARNINGS = {
    "no heading": "bearings are dropped while a robot without a yaw is not seen to move",
    "too many nodes": "more nodes are heard than max_nodes allows",
}


@dataclass
class _Node:
    heard: float
    readings: int = 0
    spots: dict[Kind, Spots] = field(default_factory=dict)

    def size(self) -> int:
        return sum(map(len, self.spots.values()))


class Finder:
    """`robots` are those whose poses will be given. Every other id in a reading is a node.

    A robot's poses come in time order. A reading may be late or early: it waits for the next pose.
    """

    def __init__(self, robots: str | Iterable[str], settings: Settings = DEFAULTS) -> None:
        settings.require_method(FIND_METHODS, "find")
        self._settings, self.notes = settings, Notes()
        names = [robots] if isinstance(robots, str) else list(robots)
        self._mounts = {name: Mount(name) for name in names} | settings.mounts()
        self._tracks = {name: PoseTrack(settings.motion) for name in names}
        self._waiting: dict[str, list[tuple[float, int, Heard]]] = {name: [] for name in names}
        self._order = itertools.count()
        self._nodes: dict[str, _Node] = {}
        self._strangers: OrderedDict[str, int] = OrderedDict()
        self._found = Found(BeaconMap(origin=ORIGIN), {})
        self._solved = self._solving = 0  # readings in the last map, and in the next

    def add_pose(self, robot: str, pose: Estimate) -> None:
        """A yaw of NaN, or with a variance of 1 or more, is taken from the robot's motion."""
        if robot not in self._tracks:
            self._drop("pose of an unknown robot", f"{robot!r} is not among the robots")
        elif not is_pose(pose):
            self._drop("invalid pose")
        elif 0 <= self._tracks[robot].latest - pose.t <= _OFF_THE_CLOCK:
            self._drop("late or repeated pose")
        else:
            self._follow(robot, pose)

    def _follow(self, robot: str, pose: Estimate) -> None:
        if pose.t < self._tracks[robot].latest:
            self.notes.warn(f"the clock of {robot!r} jumped back; the nodes are kept")
            self._tracks[robot] = PoseTrack(self._settings.motion)
            self._give_up(robot)
        if self._settings.height is not None:
            pose = replace(pose, z=self._settings.height)
        self._tracks[robot].add(pose)
        waiting = self._waiting[robot]
        if waiting and waiting[0][0] > pose.t + _OFF_THE_CLOCK:
            self._warn_of_clock(robot, waiting[0][0] - pose.t, "ahead of")
        while waiting and waiting[0][0] <= pose.t:
            self._take(heapq.heappop(waiting)[2])

    def add(self, measurement: Measurement) -> None:
        """Takes ranges, bearings and signal strengths. Other measurements say nothing here."""
        if not isinstance(measurement, Heard):
            return
        if cause := self._fault(measurement):
            self._drop(cause)
            return
        robot = self._mounts[self._ends(measurement)[0]].robot
        if measurement.t <= self._tracks[robot].latest:
            self._take(measurement)
            return
        if len(self._waiting[robot]) >= MOST_WAITING:
            self._give_up(robot)
        heapq.heappush(self._waiting[robot], (measurement.t, next(self._order), measurement))

    def beacon_map(self) -> BeaconMap:
        """Every node that was heard. After new readings this solves, which takes a while."""
        if solve := self.refinement():
            self.adopt(solve())
        return self._found.beacon_map

    @property
    def latest_map(self) -> BeaconMap:
        """As of the last solve."""
        return self._found.beacon_map

    def health(self) -> Health:
        """As of the last map. The state is "waiting" until a reading has met a pose."""
        health = self.notes.health("finding" if self._nodes else "waiting", [], self._found.learnt)
        health.warnings.extend(self._found.warnings)
        return health

    def refinement(self) -> Callable[..., Found] | None:
        """A solve that may run in another process, for `adopt`. None if nothing is new."""
        if self._solved == self.notes.used:
            return None
        self._solving = self.notes.used
        return partial(find_nodes, self.looks(), self._settings)

    def looks(self) -> dict[str, list[Looks]]:
        return {
            name: [node.spots[kind].looks() for kind in Kind if kind in node.spots]
            for name, node in sorted(self._nodes.items())
        }

    def adopt(self, found: Found) -> None:
        self._found, self._solved = found, self._solving

    def finish(self) -> None:
        """No more poses will come: count the readings that still wait for one."""
        for robot in self._waiting:
            self._give_up(robot)

    def _fault(self, reading: Heard) -> str | None:
        mounts = [self._mounts.get(end) for end in (reading.observer, reading.target)]
        if not (math.isfinite(reading.t) and reading.observer and reading.target):
            return "no time or id"
        if all(mounts):
            return "between robots"
        if not any(each and each.robot in self._tracks for each in mounts):
            ends = f"{reading.observer!r} nor {reading.target!r}"
            self.notes.warn(f"neither {ends} has poses; name a robot's radios in `tags`", "ends")
            return "no robot with poses"
        if isinstance(reading, Rssi):
            return None if WEAKEST <= reading.strength <= STRONGEST else "invalid rssi"
        if isinstance(reading, Bearing):
            if 2 * math.tau < abs(reading.azimuth) <= 360:
                self.notes.warn("some bearings exceed two turns; are they in degrees?")
            return None if abs(reading.azimuth) <= 2 * math.tau else "invalid bearing"
        if self._settings.max_range < reading.distance < math.inf:
            self.notes.warn("some ranges exceed max_range; are they in millimetres or centimetres?")
        return None if 0 < reading.distance <= self._settings.max_range else "invalid range"

    def _ends(self, reading: Heard) -> tuple[str, str]:
        """The robot's radio, and the node."""
        by_robot = reading.observer in self._mounts
        return (
            (reading.observer, reading.target) if by_robot else (reading.target, reading.observer)
        )

    def _take(self, reading: Heard) -> None:
        if cause := self._store(reading):
            self._drop(cause, _WARNINGS.get(cause))
        else:
            self.notes.used += 1

    def _store(self, reading: Heard) -> str | None:
        """Gives the cause if the reading is of no use."""
        tag, name = self._ends(reading)
        mount = self._mounts[tag]
        track = self._tracks[mount.robot]
        stand = track.at(reading.t, mount.lever_arm or self._settings.lever_arm)
        if stand is None:
            early = reading.t + _OFF_THE_CLOCK < track.first < track.latest
            if early and not self._nodes:
                self._warn_of_clock(mount.robot, track.latest - reading.t, "behind")
            return "no pose at its time"
        values = _values(reading, reading.observer == tag, stand)
        if not values:
            return "no heading"
        if name not in self._nodes and not self._make_room(name, reading.t):
            return "too many nodes"
        node = self._nodes.setdefault(name, _Node(reading.t))
        node.heard, node.readings, new = reading.t, node.readings + 1, False
        for kind, value in values.items():
            if kind not in node.spots:
                node.spots[kind] = Spots(kind, self._settings.seed)
            new |= node.spots[kind].add(reading.t, (reading.observer, reading.target), value, stand)
        return None if new else "repeated"

    def _make_room(self, name: str, now: float) -> bool:
        """Phones pass by and change their addresses, and must not keep the real nodes out.

        A barely heard node gives way once it is silent, or to an id that is heard far more often.
        """
        nodes, count = self._nodes, self._strangers.pop(name, 0) + 1
        if len(nodes) < self._settings.max_nodes:
            return True
        for other, node in nodes.items():
            outdone = count > 2 * node.readings or abs(now - node.heard) > _FORGETTABLE
            if outdone and node.size() < _BARELY_HEARD:
                del nodes[other]
                self.notes.warn("barely heard nodes were forgotten, to stay within max_nodes")
                return True
        self._strangers[name] = count
        if len(self._strangers) > _MOST_STRANGERS:
            self._strangers.popitem(last=False)
        return False

    def _give_up(self, robot: str) -> None:
        if self._waiting[robot]:
            self.notes.dropped["no pose at its time"] += len(self._waiting[robot])
            self._waiting[robot].clear()

    def _warn_of_clock(self, robot: str, offset: float, side: str) -> None:
        text = f"readings are stamped {offset:.1f} s {side} the poses of {robot!r}"
        self.notes.warn(f"{text}; are they on one clock?", ("clock", robot))

    def _drop(self, cause: str, warning: str | None = None) -> None:
        self.notes.dropped[cause] += 1
        if warning:
            self.notes.warn(warning, cause)


def _values(reading: Heard, by_robot: bool, stand: Stand) -> dict[Kind, float]:
    if isinstance(reading, Rssi):
        return {Kind.STRENGTH: reading.strength}
    if isinstance(reading, Range):
        return {Kind.RANGE: reading.distance}
    values = {}
    if not by_robot:
        values[Kind.ARRAY] = reading.azimuth
    elif not math.isnan(stand.yaw):
        values[Kind.AZIMUTH] = reading.azimuth + stand.yaw
    if reading.elevation is not None and abs(reading.elevation) <= math.pi / 2:
        values[Kind.ELEVATION] = reading.elevation if by_robot else -reading.elevation
    return values
