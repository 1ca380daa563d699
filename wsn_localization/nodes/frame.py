"""What a robot's sensors send at one moment."""

from __future__ import annotations

from dataclasses import dataclass, field

from wsn_localization.core.geometry import Pose
from wsn_localization.core.measurements import Bearing, Range, Rssi, Tdoa
from wsn_localization.formats.odometry_stream import Twist


@dataclass(frozen=True)
class Frame:
    """The odometry at `t`, if there is any, and the readings since the frame before."""

    t: float
    pose: Pose | None
    twist: Twist
    ranges: list[Range]
    tdoa: list[Tdoa] = field(default_factory=list)
    bearings: list[Bearing] = field(default_factory=list)
    rssi: list[Rssi] = field(default_factory=list)
