"""What is wrong with a measurement by itself, as the cause that is counted."""

from __future__ import annotations

import math

from wsn_localization.core.limits import FARTHEST
from wsn_localization.core.measurements import KnownPose, Odometry

FASTEST = 100.0  # m/s and rad/s
WIDEST_ANGLE, STEEPEST = 6.3, 1.6
TOO_LONG = "beyond max_range"


def range_fault(distance: float, max_range: float) -> str | None:
    if not 0 < distance < math.inf:
        return "invalid range"
    return TOO_LONG if distance > max_range else None


def motion_fault(record: Odometry | KnownPose) -> str | None:
    if isinstance(record, Odometry):
        possible = abs(record.v) + abs(record.vy) + abs(record.omega) < FASTEST
        return None if possible else "invalid odometry"
    sigmas = record.position_sigma, record.yaw_sigma
    bounded = all(abs(value) < FARTHEST for value in (*record.position, record.yaw, *sigmas))
    return None if bounded and min(sigmas) >= 0 else "invalid pose"


def mostly_too_long(max_range: float) -> str:
    return (
        f"most ranges exceed max_range ({max_range:g} m): are they in millimetres or centimetres?"
    )
