"""What to simulate: a site, its robots and their errors. The fields are the YAML file's keys."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

from wsn_localization.core.errors import InputError
from wsn_localization.core.geometry import ORIGIN, Pose, Vector
from wsn_localization.core.limits import MOST_BEACONS, MOST_ROBOTS
from wsn_localization.formats.text_file import PathLike
from wsn_localization.formats.yaml_file import read_yaml
from wsn_localization.simulation import grid
from wsn_localization.simulation.sensor_specs import BearingSpec, OdometrySpec, RadioSpec, RssiSpec
from wsn_localization.simulation.site import BeaconSpec, Point, Span, Wall, require, require_spans

VERSION = 1
LONGEST = 86_400.0  # seconds; a slipped decimal point should not fill the memory
LARGEST_FLEET = 256

_BUILT_IN = Path(__file__).with_name("scenarios")


@dataclass(frozen=True)
class Tag:
    """A radio on a robot. Without an id it goes by the robot's. It hears `gain` dB too loud."""

    id: str = ""
    lever_arm: Vector = (0.0, 0.0, 0.0)
    gain: float = 0.0


@dataclass(frozen=True)
class Carry:
    """At `t` the robot is put down at the pose `to`, and its odometry sees nothing of it."""

    t: float
    to: Pose


@dataclass(frozen=True)
class Robot:
    """Drives from `start` through the waypoints, `laps` times over, in the plane z = `height`.

    A holonomic robot moves straight at each waypoint, whichever way it faces, and meanwhile turns
    at `spin`. `known_start` puts the start pose into the run. With `hears`, it hears only those
    beacons. If there are `present` spans, it is switched off, and has no truth, outside them.
    """

    id: str = "r1"
    start: Pose = ORIGIN
    waypoints: tuple[Point, ...] = ()
    laps: int = 1
    speed: float = 0.5
    turn_rate: float = 1.0
    holonomic: bool = False
    spin: float = 0.0
    height: float = 0.0
    pauses: tuple[Span, ...] = ()
    carried: tuple[Carry, ...] = ()
    known_start: bool = False
    has_odometry: bool = True
    tags: tuple[Tag, ...] = (Tag(),)
    odometry: OdometrySpec = field(default_factory=OdometrySpec)
    has_bearings: bool = True
    hears: tuple[str, ...] | None = None
    present: tuple[Span, ...] = ()

    def __post_init__(self) -> None:
        require(self.speed > 0 and self.turn_rate > 0, "speed and turn_rate must be above zero")
        require(1 <= self.laps <= 100_000, "laps must be from 1 to 100000")
        require(self.holonomic or not self.spin, "spin needs `holonomic: true`")
        require(all(carry.t > 0 for carry in self.carried), "carried: t must be above zero")
        require_spans("pauses", self.pauses)
        require_spans("present", self.present)

    def lever_arms(self) -> dict[str, Vector]:
        return {tag.id or self.id: tag.lever_arm for tag in self.tags}


@dataclass(frozen=True)
class FreeTag:
    """A tag that flies or is carried along a smooth curve through its waypoints, without odometry.

    It sets off from the first at time 0, at an average `speed`. If there are `present` spans, it
    is heard, and has a truth, only during those. It `hears` only these beacons, if they are given.
    """

    id: str
    waypoints: tuple[Vector, ...]
    laps: int = 1
    speed: float = 0.5
    present: tuple[Span, ...] = ()
    hears: tuple[str, ...] | None = None
    gain: float = 0.0

    def __post_init__(self) -> None:
        require(bool(self.waypoints), "waypoints: a tag needs at least one")
        require(self.speed > 0, "speed must be above zero")
        require(1 <= self.laps <= 100_000, "laps must be from 1 to 100000")
        require_spans("present", self.present)


@dataclass(frozen=True)
class Scenario:
    """It lasts for `duration`, or else until the last robot or tag has arrived.

    With a `peer_radio` its members range to each other, and with a `beacon_radio` its beacons.
    `bearings` and `rssi` add those readings.
    """

    beacons: tuple[BeaconSpec, ...]
    robots: tuple[Robot, ...] = ()
    walls: tuple[Wall, ...] = ()
    radio: RadioSpec = field(default_factory=RadioSpec)
    duration: float | None = None
    tags: tuple[FreeTag, ...] = ()
    peer_radio: RadioSpec | None = None
    bearings: BearingSpec | None = None
    rssi: RssiSpec | None = None
    beacon_radio: RadioSpec | None = None

    def __post_init__(self) -> None:
        require(bool(self.beacons), "a scenario needs a beacon")
        measures = self.robots or self.tags or self.beacon_radio
        require(bool(measures), "a scenario needs a robot or a tag, or else a beacon_radio")
        if self.beacon_radio:
            require(self.beacon_radio.measures == "range", "beacon_radio measures only ranges")
        require(len(self.beacons) <= MOST_BEACONS, f"the limit is {MOST_BEACONS} beacons")
        crowd = len(self.robots) + len(self.tags)
        require(crowd <= MOST_ROBOTS, f"the limit is {MOST_ROBOTS} robots and tags")
        if self.radio.gives_tdoa:
            require(len(self.beacons) > 1, "time differences need two beacons")
        if self.peer_radio:
            require(self.peer_radio.measures == "range", "peer_radio measures only ranges")
        if self.bearings and self.bearings.measured_by != "members":
            arrays = any(beacon.yaw is not None for beacon in self.beacons)
            require(arrays, "bearings: only a beacon with a yaw measures them, and none has one")
        if self.duration is None:
            driving = any(robot.waypoints for robot in self.robots)
            flying = any(len(set(tag.waypoints)) > 1 for tag in self.tags)
            require(driving or flying, "a scenario without waypoints needs a duration")
        else:
            require(0 < self.duration <= LONGEST, f"duration must be above 0, up to {LONGEST:g} s")
        ids = [beacon.id for beacon in self.beacons] + [tag.id for tag in self.tags]
        for robot in self.robots:
            tags = [tag.id or robot.id for tag in robot.tags]
            ids += tags if robot.id in tags else [robot.id, *tags]
        for name, count in Counter(ids).items():
            require(bool(name), "an id is empty")
            require(count == 1, f"id {name!r} appears twice")
        members: tuple[Robot | FreeTag, ...] = (*self.robots, *self.tags)
        beacons = {beacon.id for beacon in self.beacons}
        for member in members:
            for name in member.hears or ():
                require(name in beacons, f"{member.id} hears {name!r}, which is no beacon")

    def gains(self) -> dict[str, float]:
        """Of every tag."""
        carried = {tag.id or robot.id: tag.gain for robot in self.robots for tag in robot.tags}
        return carried | {tag.id: tag.gain for tag in self.tags}

    def heard_by(self, member: Robot | FreeTag) -> list[BeaconSpec]:
        return [each for each in self.beacons if member.hears is None or each.id in member.hears]


def built_in_scenarios() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.yaml"))


def load_scenario(source: PathLike) -> Scenario:
    """The scenario in this file, or else the built-in one of this name, such as `fleet:16`."""
    path = Path(source)
    if not path.is_file():
        name, colon, count = str(source).partition(":")
        if name == "fleet" and colon:
            if not count.isdecimal() or len(count) > 9:
                raise InputError(f"{source}: needs a number of robots, as in fleet:8")
            return fleet_of(int(count))
        if str(source) not in built_in_scenarios():
            known = ", ".join(built_in_scenarios())
            raise InputError(f"{source}: no such file, nor a built-in scenario ({known})")
        path = _BUILT_IN / f"{source}.yaml"
    document = read_yaml(path)
    document.require_version(VERSION, "scenario")
    return document.record(Scenario, ignored=["version"])


def fleet_of(count: int) -> Scenario:
    """Robots r1, r2, ... with the sensors of `fleet`, at one density whatever their number.

    Every fourth hears no beacon.
    """
    require(2 <= count <= LARGEST_FLEET, f"a fleet has 2 to {LARGEST_FLEET} robots, not {count}")
    model = load_scenario(_BUILT_IN / "fleet.yaml")
    robots = []
    for number, cell in enumerate(grid.cells(count), 1):
        first, *others = grid.route(*cell)
        robots.append(
            replace(
                model.robots[(number - 1) % len(model.robots)],
                id=f"r{number}",
                start=(*first, float(number % 6 - 3)),
                waypoints=(*others, first),
                laps=1000,
                hears=None if number % 4 else (),
            )
        )
    places = enumerate(grid.corners(count), 1)
    beacons = tuple(BeaconSpec(f"B{number}", place) for number, place in places)
    return replace(model, beacons=beacons, robots=tuple(robots), walls=())
