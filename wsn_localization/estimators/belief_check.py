"""Whether a belief from the network is fit to be used."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.limits import FARTHEST, LATEST, MOST_TAGS
from wsn_localization.core.measurements import NO_POSE, Bearing, Belief, Range
from wsn_localization.estimators.validity import FASTEST, STEEPEST, WIDEST_ANGLE

_MOST_READINGS = 64
_OLDEST_READING = 10.0  # s


def is_valid_belief(belief: Belief, max_range: float) -> bool:
    if len(belief.tags) > MOST_TAGS or len(belief.readings) > _MOST_READINGS:
        return False
    arms = (value for _, arm in belief.tags for value in arm)
    return (
        bool(belief.robot)
        and 0 <= belief.hops <= NO_POSE
        and abs(belief.t) < LATEST
        and all(abs(value) < FARTHEST for value in (*belief.position, belief.yaw))
        and all(abs(value) < FASTEST for value in (*belief.velocity, belief.yaw_rate, *arms))
        and _is_covariance(belief.covariance)
        and all(_is_its_reading(each, belief, max_range) for each in belief.readings)
    )


def _is_covariance(values: tuple[float, ...]) -> bool:
    if len(values) != 16 or not all(abs(value) < FARTHEST for value in values):
        return False
    matrix = np.reshape(values, (4, 4))
    symmetric = np.abs(matrix - matrix.T).max() <= 1e-6 * np.abs(matrix).max()
    return bool(symmetric and np.linalg.eigvalsh(matrix)[0] > -1e-9)


def _is_its_reading(reading: Range | Bearing, belief: Belief, max_range: float) -> bool:
    own = reading.observer == belief.robot or reading.observer in dict(belief.tags)
    if not (own and abs(reading.t - belief.t) < _OLDEST_READING):
        return False
    if isinstance(reading, Range):
        return 0 < reading.distance <= max_range
    return abs(reading.azimuth) < 2 * WIDEST_ANGLE and abs(reading.elevation or 0.0) < STEEPEST
