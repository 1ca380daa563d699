"""The bearing from one place to another, counter-clockwise from the observer's x axis.

bearing = atan2(target - observer) - yaw

Its elevation counts upwards from the observer's horizontal plane.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array, Values, wrap

# How far a sensor may be turned on its mount.
AIM_SIGMA = 0.02
_NEAREST = 0.05  # m; nearer than this, a direction means nothing


class BearingPrediction(NamedTuple):
    """The derivative by the target is minus `by_observer`, and that by the yaw is -1."""

    value: Values
    by_observer: tuple[Values, Values]
    distance: Values


def predict_bearing(
    observer: Sequence[Values], yaw: Values, target: Sequence[Values]
) -> BearingPrediction:
    x, y = target[0] - observer[0], target[1] - observer[1]
    squared = np.maximum(x * x + y * y, _NEAREST**2)
    return BearingPrediction(np.arctan2(y, x) - yaw, (y / squared, -x / squared), np.sqrt(squared))


class ElevationPrediction(NamedTuple):
    """The derivative by the target is minus `by_observer`."""

    value: Values
    by_observer: tuple[Values, Values, Values]
    distance: Values


def predict_elevation(observer: Sequence[Values], target: Sequence[Values]) -> ElevationPrediction:
    x, y, z = (target[axis] - observer[axis] for axis in range(3))
    level = np.sqrt(np.maximum(x * x + y * y, _NEAREST**2))
    squared = level * level + z * z
    tilt = z / (level * squared)
    by_observer = tilt * x, tilt * y, -level / squared
    return ElevationPrediction(np.arctan2(z, level), by_observer, np.sqrt(squared))


def nearest(angles: Array, measured: Array) -> Array:
    """The same angles, within half a turn of those measured."""
    return np.asarray(measured + wrap(angles - measured))
