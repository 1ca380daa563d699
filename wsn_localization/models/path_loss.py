"""Signal strength by the log-distance model, in dBm.

strength = power - 10 exponent lg(distance / 1 m) + gain + shadowing + fading

Shadowing belongs to the place, and stays while both ends do. Fading is new with each packet.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Values

# No radio reports a strength outside this span. 0, 127 and 255 are drivers' codes for none.
WEAKEST, STRONGEST = -200.0, -0.01
_NEAREST = 0.3  # m; nearer than this, a signal grows no more
_DECIBELS = 10 / math.log(10)


class StrengthPrediction(NamedTuple):
    """The derivative by the far end is minus `by_tag`, and that by the power is 1."""

    value: Values
    by_tag: list[Values]
    by_exponent: Values
    distance: Values


def spreading(squared_distance: Values) -> Values:
    """10 lg(distance): the loss in dB for an exponent of 1."""
    return _DECIBELS / 2 * np.log(squared_distance + _NEAREST**2)


def predict_strength(
    tag: Sequence[Values], far: Sequence[Values], power: Values, exponent: Values
) -> StrengthPrediction:
    gaps = [tag[axis] - far[axis] for axis in range(3)]
    squared = gaps[0] ** 2 + gaps[1] ** 2 + gaps[2] ** 2
    loss, slope = spreading(squared), -exponent * _DECIBELS / (squared + _NEAREST**2)
    by_tag = [slope * gap for gap in gaps]
    return StrengthPrediction(power - exponent * loss, by_tag, -loss, np.sqrt(squared))


def distance_for(strength: Values, power: Values, exponent: Values) -> Values:
    """The distance at which the model gives this strength."""
    squared = np.exp(2 * (power - strength) / (exponent * _DECIBELS)) - _NEAREST**2
    return np.sqrt(np.maximum(squared, 0.0))
