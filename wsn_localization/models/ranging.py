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


def path_length(tag: Sequence[Values], beacon: Sequence[Values]) -> Values:
    x, y, z = tag[0] - beacon[0], tag[1] - beacon[1], tag[2] - beacon[2]
    return (x * x + y * y + z * z + 1e-12) ** 0.5


def path_slopes(
    tag: Sequence[Values], beacon: Sequence[Values], scale: Values
) -> tuple[Values, list[Values]]:
    """The distance, and the derivatives of `scale` times it by the tag's position."""
    distance = path_length(tag, beacon)
    slope = scale / distance
    return distance, [slope * (tag[axis] - beacon[axis]) for axis in range(3)]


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
    tag = pose[0] + arm_x, pose[1] + arm_y, lever[2]
    distance, (x, y, z) = path_slopes(tag, beacon, scale)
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
