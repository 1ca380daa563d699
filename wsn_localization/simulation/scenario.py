"""What to simulate: a site, its robots and their errors. The fields are the YAML file's keys."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from wsn_localization.core.declaration import SettingGroup, setting
from wsn_localization.core.errors import InputError, SettingError
from wsn_localization.core.geometry import ORIGIN, Pose, Vector
from wsn_localization.formats.text_file import PathLike
from wsn_localization.formats.yaml_file import read_yaml
from wsn_localization.simulation import grid

VERSION = 1
LONGEST = 86_400.0  # seconds; a slipped decimal point should not fill the memory
LARGEST_FLEET = 256

Point = tuple[float, float]
Span = tuple[float, float]

_BUILT_IN = Path(__file__).with_name("scenarios")


@dataclass(frozen=True, kw_only=True)
class OdometrySpec(SettingGroup):
    rate: float = setting(float, 20.0, "Records a second.", unit="Hz", low=1, high=1000)
    scale: float = setting(float, 1.0, "Reported speed over true speed.", low=0.1, high=10)
    yaw_gain: float = setting(float, 1.0, "Reported turn rate over the true one.", low=0.1, high=10)
    yaw_bias: float = setting(float, 0.0, "Added to the turn rate, also at rest.", unit="rad/s")
    speed_noise: float = setting(float, 0.01, "Sigma of each speed.", unit="m/s", low=0)
    turn_noise: float = setting(float, 0.01, "Sigma of each turn rate.", unit="rad/s", low=0)


@dataclass(frozen=True, kw_only=True)
class RadioSpec(SettingGroup):
    rate: float = setting(
        float, 20.0, "Polls a second, by each tag.", unit="Hz", low=0.01, high=1e4
    )
    measures: str = setting(
        str,
        "range",
        "What a tag reports: ranges, time differences of arrival, or both.",
        choices=("range", "tdoa", "both"),
    )
    mode: str = setting(
        str,
        "sequential",
        "Whether a poll ranges to the next beacon in reach, or to all of them in one frame. With "
        "TDOA, that is one pair of beacons, or an epoch against one reference.",
        choices=("sequential", "frame"),
    )
    propagation_speed: float | None = setting(
        float,
        None,
        "With it, time differences are in seconds. Without it, they are in metres.",
        unit="m/s",
        low=1,
        high=3e8,
    )
    reach: float = setting(float, 100.0, "Nothing is heard from further away.", unit="m", low=0)
    loss: float = setting(float, 0.0, "Share of readings that are lost.", low=0, high=1)
    scale: float = setting(float, 1.0, "Reported range over true distance.", low=1e-3, high=1e4)
    offset: float = setting(float, 0.0, "Added to every range.", unit="m")
    noise: float = setting(float, 0.05, "Sigma of each path's white noise.", unit="m", low=0)
    link_noise: float = setting(float, 0.0, "Sigma of each link's slow error.", unit="m", low=0)
    link_time: float = setting(float, 5.0, "Correlation time of that error.", unit="s", low=1e-3)
    outliers: float = setting(float, 0.0, "Share of readings that are far off.", low=0, high=1)
    outlier_size: float = setting(
        float, 3.0, "An outlier is off by half to all of this, either way.", unit="m", low=0
    )


@dataclass(frozen=True, kw_only=True)
class BearingSpec(SettingGroup):
    of: str = setting(
        str, "both", "What the robots take bearings of.", choices=("beacons", "members", "both")
    )
    rate: float = setting(
        float, 5.0, "Frames a second, each with all in view.", unit="Hz", low=0.01, high=1000
    )
    reach: float = setting(float, 100.0, "Nothing is seen from further away.", unit="m", low=0)
    field_of_view: float | None = setting(
        float,
        None,
        "The whole angle that a robot sees, centred on its x axis. Without it, all round.",
        unit="rad",
        low=0.01,
        high=6.3,
    )
    loss: float = setting(float, 0.0, "Share of bearings that are lost.", low=0, high=1)
    noise: float = setting(float, 0.03, "Sigma of each bearing.", unit="rad", low=0)
    outliers: float = setting(float, 0.0, "Share of bearings that point anywhere.", low=0, high=1)


@dataclass(frozen=True)
class BeaconSpec:
    """A beacon, which does not answer during its `silent` spans of time."""

    id: str
    position: Vector
    silent: tuple[Span, ...] = ()

    def __post_init__(self) -> None:
        _require_spans("silent", self.silent)


@dataclass(frozen=True)
class Wall:
    """A path through it reads long by `delay` metres on average, and a share `loss` is lost."""

    start: Point
    end: Point
    delay: float = 0.3
    loss: float = 0.2

    def __post_init__(self) -> None:
        _require(self.delay >= 0, "delay must not be negative")
        _require(0 <= self.loss <= 1, "loss must be from 0 to 1")


@dataclass(frozen=True)
class Tag:
    """A radio on a robot. Without an id it goes by the robot's."""

    id: str = ""
    lever_arm: Vector = (0.0, 0.0, 0.0)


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
        _require(self.speed > 0 and self.turn_rate > 0, "speed and turn_rate must be above zero")
        _require(1 <= self.laps <= 100_000, "laps must be from 1 to 100000")
        _require(self.holonomic or not self.spin, "spin needs `holonomic: true`")
        _require(all(carry.t > 0 for carry in self.carried), "carried: t must be above zero")
        _require_spans("pauses", self.pauses)
        _require_spans("present", self.present)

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

    def __post_init__(self) -> None:
        _require(bool(self.waypoints), "waypoints: a tag needs at least one")
        _require(self.speed > 0, "speed must be above zero")
        _require(1 <= self.laps <= 100_000, "laps must be from 1 to 100000")
        _require_spans("present", self.present)


@dataclass(frozen=True)
class Scenario:
    """It lasts for `duration`, or else until the last robot or tag has arrived.

    With a `peer_radio` its members range to each other, and with `bearings` its robots take those.
    """

    beacons: tuple[BeaconSpec, ...]
    robots: tuple[Robot, ...] = ()
    walls: tuple[Wall, ...] = ()
    radio: RadioSpec = field(default_factory=RadioSpec)
    duration: float | None = None
    tags: tuple[FreeTag, ...] = ()
    peer_radio: RadioSpec | None = None
    bearings: BearingSpec | None = None

    def __post_init__(self) -> None:
        _require(bool(self.beacons), "a scenario needs a beacon")
        _require(bool(self.robots or self.tags), "a scenario needs a robot or a tag")
        if self.radio.measures != "range":
            _require(len(self.beacons) > 1, "time differences need two beacons")
        if self.peer_radio:
            _require(self.peer_radio.measures == "range", "peer_radio measures only ranges")
        if self.duration is None:
            driving = any(robot.waypoints for robot in self.robots)
            flying = any(len(set(tag.waypoints)) > 1 for tag in self.tags)
            _require(driving or flying, "a scenario without waypoints needs a duration")
        else:
            _require(0 < self.duration <= LONGEST, f"duration must be above 0, up to {LONGEST:g} s")
        ids = [beacon.id for beacon in self.beacons] + [tag.id for tag in self.tags]
        for robot in self.robots:
            tags = [tag.id or robot.id for tag in robot.tags]
            ids += tags if robot.id in tags else [robot.id, *tags]
        for name, count in Counter(ids).items():
            _require(bool(name), "an id is empty")
            _require(count == 1, f"id {name!r} appears twice")
        members: tuple[Robot | FreeTag, ...] = (*self.robots, *self.tags)
        beacons = {beacon.id for beacon in self.beacons}
        for member in members:
            for name in member.hears or ():
                _require(name in beacons, f"{member.id} hears {name!r}, which is no beacon")

    def heard_by(self, member: Robot | FreeTag) -> list[BeaconSpec]:
        return [each for each in self.beacons if member.hears is None or each.id in member.hears]


def _require(holds: bool, cause: str) -> None:
    if not holds:
        raise SettingError(cause)


def _require_spans(name: str, spans: Iterable[Span]) -> None:
    _require(all(start < end for start, end in spans), f"{name}: a span must end after it starts")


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
    _require(2 <= count <= LARGEST_FLEET, f"a fleet has 2 to {LARGEST_FLEET} robots, not {count}")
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
