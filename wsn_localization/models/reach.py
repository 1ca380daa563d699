"""The box in which a tag is taken to be, where its readings are too weak to hold it."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.models import cues

_BELOW, _ABOVE = 2.5, 1.0  # m, from the lowest and the highest beacon
_AROUND_SHARE, _AROUND = 0.15, 2.0  # of the beacons' extent, and m
_ARRAY_REACH = 15.0  # m


def reach_box(
    beacons: Array, kinds: Collection[int], settings: Settings, longest: float = 0.0
) -> Array:
    """The corners (2, 3), for readings of these noise `kinds` whose `longest` is a range.

    z counts from the setting `height`, if given. Bounds take the place of all guesses.
    """
    if settings.bounds:
        box = np.reshape(settings.bounds, (2, 3))
    else:
        low, high = beacons.min(axis=0), beacons.max(axis=0)
        extent = float(np.max(high - low))
        around = max(_AROUND_SHARE * extent + _AROUND, longest)
        if set(kinds) != {cues.STRENGTH} and not longest:
            around = max(around, _ARRAY_REACH)
        below, above = (around, around) if tells_height(kinds) else (_BELOW, _ABOVE)
        box = np.array([low - [around, around, below], high + np.array([around, around, above])])
    return np.asarray(box * [1.0, 1.0, settings.height is None])


def tells_height(kinds: Collection[int]) -> bool:
    return not {cues.AZIMUTH, cues.STRENGTH}.issuperset(kinds)


def unheld_axes(kinds: Collection[int]) -> range:
    """Those along which readings of these kinds would let a tag without odometry drift off."""
    if not kinds or tells_height(kinds):
        return range(0)
    return range(2, 3) if cues.AZIMUTH in kinds else range(3)
