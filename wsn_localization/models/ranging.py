"""The range from a tag on a robot to a beacon.

range = scale |position + R(yaw) lever - beacon| + offset
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from wsn_localization.core.geometry import Values, cos_sin

# Seen from a plane, a range depends on the square of a beacon's height above the tag. The square
# is what calibration estimates, since the height itself has no gradient at zero.
MIN_SQUARED_RISE = 0.02**2


class RangePrediction(NamedTuple):
    """The expected reading and its derivatives. That by the offset is 1."""

    value: Values
    by_pose: tuple[Values, Values, Values]
    by_lever: tuple[Values, Values, Values]
    by_beacon: tuple[Values, Values, Values]
    by_scale: Values


def tag_position(pose: Sequence[Values], lever: Sequence[Values]) -> tuple[Values, Values]:
    cos, sin = cos_sin(pose[2])
    return pose[0] + cos * lever[0] - sin * lever[1], pose[1] + sin * lever[0] + cos * lever[1]


def predict_range(
    pose: Sequence[Values],
    lever: Sequence[Values],
    beacon: Sequence[Values],
    scale: Values,
    offset: Values,
) -> RangePrediction:
    """`pose` is (x, y, yaw), and the beacon's z counts from the robot's plane."""
    cos, sin = cos_sin(pose[2])
    arm_x, arm_y = cos * lever[0] - sin * lever[1], sin * lever[0] + cos * lever[1]
    x, y, z = pose[0] + arm_x - beacon[0], pose[1] + arm_y - beacon[1], lever[2] - beacon[2]
    distance = (x * x + y * y + z * z + 1e-12) ** 0.5
    slope = scale / distance
    x, y, z = slope * x, slope * y, slope * z
    return RangePrediction(
        scale * distance + offset,
        (x, y, y * arm_x - x * arm_y),
        (cos * x + sin * y, cos * y - sin * x, z),
        (-x, -y, -z),
        distance,
    )


def is_nearly_linear(variance: Values, distance: Values, noise: float) -> Values:
    """Whether a filter may linearize the range to a beacon this uncertain: it cannot undo that."""
    return variance / (2 * distance) < noise / 4


def rise_sigma(squared_rise: float, variance: float) -> float:
    """The standard deviation of a height, from the variance of its square."""
    rise = squared_rise**0.5
    reach = 2 * variance**0.5
    above = (squared_rise + reach) ** 0.5 - rise
    below = rise - max(squared_rise - reach, 0.0) ** 0.5
    return float(max(above, below) / 2)
