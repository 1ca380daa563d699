"""What goes into an estimator. Metres, radians and seconds; ids are text."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, field
from operator import attrgetter

from wsn_localization.core.geometry import Vector

NO_POSE = 255


@dataclass(frozen=True, slots=True)
class Odometry:
    """A robot's speeds in its own frame. They hold from `t` until its next record."""

    t: float
    robot: str
    v: float
    omega: float
    vy: float = 0.0


@dataclass(frozen=True, slots=True)
class Range:
    """The distance that `observer` measured to `target`. Either may be a tag or a beacon."""

    t: float
    observer: str
    target: str
    distance: float


@dataclass(frozen=True, slots=True)
class Tdoa:
    """A tag's distance to `beacon` minus its distance to `reference`.

    Those with the same `t`, `tag` and `reference` are one epoch, and share the reference's noise.
    """

    t: float
    tag: str
    beacon: str
    reference: str
    difference: float


@dataclass(frozen=True, slots=True)
class Bearing:
    """The direction in which `observer` saw `target`, counter-clockwise from its own x axis.

    The observer is a robot, or a beacon whose yaw the map gives. `elevation` is above its plane.
    """

    t: float
    observer: str
    target: str
    azimuth: float
    elevation: float | None = None


@dataclass(frozen=True, slots=True)
class Rssi:
    """The `strength` in dBm with which `observer` heard `target`. Either may be a beacon."""

    t: float
    observer: str
    target: str
    strength: float


@dataclass(frozen=True, slots=True)
class Belief:
    """What a robot tells its peers: where it is at `t`, and what it has just measured of them.

    `covariance` has the 16 values over x, y, z and yaw, and `velocity` is in the map's frame.
    `hops` is 0 if the pose rests on beacons alone, and else one more than that of the peers it
    rests on, or `NO_POSE` from a robot that only asks for help. `tags` has each of its radios with
    the lever arm.
    """

    t: float
    robot: str
    position: Vector
    yaw: float
    covariance: tuple[float, ...]
    velocity: Vector = (0.0, 0.0, 0.0)
    yaw_rate: float = 0.0
    hops: int = 0
    tags: tuple[tuple[str, Vector], ...] = ()
    readings: tuple[Range | Bearing, ...] = ()


@dataclass(frozen=True, slots=True)
class KnownPose:
    """Where someone says that the robot is at `t`, with the standard deviation of that claim."""

    t: float
    robot: str
    position: Vector
    yaw: float
    position_sigma: float = 0.05
    yaw_sigma: float = 0.05


Reading = Range | Tdoa | Bearing | Rssi
Measurement = Odometry | Reading | Belief | KnownPose

# The name of each kind's list in a `Run`, which is also its topic's.
READING_NAMES = {Range: "ranges", Tdoa: "tdoa", Bearing: "bearings", Rssi: "rssi"}


def tag_of(measurement: Measurement, beacons: Container[str]) -> str:
    """The tag or robot whose measurement it is. What a beacon measures is its target's."""
    if isinstance(measurement, Range | Bearing | Rssi):
        return measurement.target if measurement.observer in beacons else measurement.observer
    return measurement.tag if isinstance(measurement, Tdoa) else measurement.robot


def is_between_robots(measurement: Measurement, beacons: Container[str]) -> bool:
    return isinstance(measurement, Range | Bearing | Rssi) and not (
        measurement.observer in beacons or measurement.target in beacons
    )


@dataclass
class Run:
    """A recording, without its truth. `name` says where it came from, for messages."""

    name: str = "the run"
    odometry: list[Odometry] = field(default_factory=list)
    ranges: list[Range] = field(default_factory=list)
    starts: list[KnownPose] = field(default_factory=list)
    tdoa: list[Tdoa] = field(default_factory=list)
    bearings: list[Bearing] = field(default_factory=list)
    rssi: list[Rssi] = field(default_factory=list)

    def measurements(self) -> list[Measurement]:
        """Everything in time order."""
        everything: list[Measurement] = [*self.starts, *self.odometry, *self.ranges, *self.tdoa]
        return sorted([*everything, *self.bearings, *self.rssi], key=attrgetter("t"))
