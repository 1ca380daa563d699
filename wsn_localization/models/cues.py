"""Cues: a fixed array's azimuths, elevations and signal strengths.

Radios give them many times a second, and most of their error stays while the tag does. So each
line between two radios has two slow errors, and only the white part can be averaged away.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array, Values, wrap
from wsn_localization.models import noise
from wsn_localization.models.batch import Heard, Kind
from wsn_localization.models.bearing import predict_bearing, predict_elevation
from wsn_localization.models.odometry import Step
from wsn_localization.models.path_loss import predict_strength

# A filter that has heard a cue has these levels after its others. Each white one, in rad or dB, is
# followed by its slow one.
LEVEL_NAMES = (
    "azimuth_noise",
    "azimuth_multipath",
    "elevation_noise",
    "elevation_multipath",
    "fading",
    "shadowing",
)
AZIMUTH, ELEVATION, STRENGTH = range(len(noise.LEVEL_NAMES), len(noise.LEVEL_NAMES) + 6, 2)
FAMILIES = {
    Kind.ARRAY: AZIMUTH,
    Kind.ELEVATION: ELEVATION,
    Kind.HEARS: STRENGTH,
    Kind.HEARD: STRENGTH,
}
# The start, lowest and highest values.
LEVELS = (
    np.array(
        [
            [0.06, 0.12, 0.08, 0.2, 4.0, 4.0],
            [0.003, 0.01, 0.003, 0.01, 0.3, 1.0],
            [0.7, 0.7, 0.7, 0.7, 15.0, 15.0],
        ]
    )
    ** 2
)


class SlowError(NamedTuple):
    """Its `share` of the slow level, and the travel and the time for which it lasts."""

    share: float
    metres: float
    seconds: float


# People pass and tags sway, but walls stay.
FLICKER, LASTING = SlowError(0.3, 1.0, 3.0), SlowError(0.7, 4.0, 600.0)
# Receivers that smooth look noiseless from one packet to the next. So this share of the slow level
# counts as white noise too, whatever is learnt of that.
WHITE_SHARE = 0.1
_METRES_PER_RADIAN, _SWAY = 0.2, 0.5
_FLATNESS = 0.85  # below 1, since some arrays see all round


def with_cue_levels(levels: Array) -> Array:
    return np.r_[levels, LEVELS[0, len(levels) - AZIMUTH :]]


def middle_of(spell: Sequence[Heard]) -> Heard:
    """One cue that stands for several of one line."""
    middle, values = spell[len(spell) // 2], [each.value for each in spell]
    if middle.kind is Kind.ARRAY:
        values = [middle.value + wrap(value - middle.value) for value in values]
    trimmed = sorted(values)[len(values) // 4 : len(values) - len(values) // 4]
    return middle._replace(value=sum(trimmed) / len(trimmed))


def blur(reading: Heard) -> float:
    """How many times its usual variance it has. A flat array measures the azimuth's sine."""
    if reading.kind is not Kind.ARRAY:
        return 1.0
    return 1 / (1 - _FLATNESS * math.sin(reading.value) ** 2)


def predict_cue(
    family: int, tag: Sequence[Values], far: Sequence[Values], exponent: Values
) -> tuple[Values, Sequence[Values]]:
    """The part that the two places decide, and its derivatives by the tag's.

    That is the tag's azimuth in the map, the far end's elevation, or minus the path loss.
    """
    if family == STRENGTH:
        return predict_strength(tag, far, 0.0, exponent)[:2]
    if family == ELEVATION:
        return predict_elevation(tag, far)[:2]
    value, (by_x, by_y), _ = predict_bearing(far, 0.0, tag)
    return value, (-by_x, -by_y, 0.0 * by_x)


class Travel:
    """How far a tag has gone, as its lines feel it.

    Without odometry an estimate wanders while the tag stands. So it drags a point behind it on a
    tether as long as its uncertainty, and only that point's way counts. A tag whose speed is unsure
    is being carried, and also sways and turns unseen.
    """

    def __init__(self) -> None:
        self._dragged: Array | None = None

    def during(self, step: Step, x: Array, P: Array, coasts: bool) -> float:
        if not coasts:
            return float(step.travelled + _METRES_PER_RADIAN * step.turned)
        if self._dragged is None:
            self._dragged = x[:2].copy()
        gap = x[:2] - self._dragged
        pulled = max(math.hypot(*gap) - math.sqrt(P[0, 0] + P[1, 1]), 0.0)
        if pulled:
            self._dragged = self._dragged + gap * (pulled / math.hypot(*gap))
        return pulled + _SWAY * math.sqrt(P[3, 3] + P[4, 4]) * float(step.duration)
