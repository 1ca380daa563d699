"""What stands still in a simulation: beacons and walls."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from wsn_localization.core.errors import SettingError
from wsn_localization.core.geometry import Vector

Point = tuple[float, float]
Span = tuple[float, float]


@dataclass(frozen=True)
class BeaconSpec:
    """A beacon, which does not answer during its `silent` spans of time.

    With a `yaw` it has an antenna array that faces that way. `power` is its own signal strength at
    1 m, and it hears `gain` dB too loud. With a `scatter_radius` it is out of sight: its bearings
    and strengths are those of a signal that bounced once, within that distance of it.
    """

    id: str
    position: Vector
    silent: tuple[Span, ...] = ()
    yaw: float | None = None
    power: float | None = None
    gain: float = 0.0
    scatter_radius: float = 0.0

    def __post_init__(self) -> None:
        require(self.scatter_radius >= 0, "scatter_radius must not be negative")
        require_spans("silent", self.silent)


@dataclass(frozen=True)
class Wall:
    """A path through it reads long by `delay` metres on average, and a share `loss` is lost.

    It takes `attenuation` dB off a signal's strength.
    """

    start: Point
    end: Point
    delay: float = 0.3
    loss: float = 0.2
    attenuation: float = 5.0

    def __post_init__(self) -> None:
        require(self.delay >= 0, "delay must not be negative")
        require(self.attenuation >= 0, "attenuation must not be negative")
        require(0 <= self.loss <= 1, "loss must be from 0 to 1")


def require(holds: bool, cause: str) -> None:
    if not holds:
        raise SettingError(cause)


def require_spans(name: str, spans: Iterable[Span]) -> None:
    require(all(start < end for start, end in spans), f"{name}: a span must end after it starts")
