"""Guesses the unit of ranges that no map explains, from how fast they change along the drive."""

from __future__ import annotations

import math

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.drive import Drive, Keyframes

_PER_METRE = {"metres": 1.0, "feet": 3.28, "inches": 39.4, "centimetres": 1e2, "millimetres": 1e3}
_SPAN = 3.0  # link ages, which are about metres: long enough for motion to outweigh noise
_SHORTEST_CHORD = 0.5
_FEWEST_PAIRS = 20
# A range changes at most as fast as the tag moves. With beacons all round, at this quantile it
# changes about this share as fast.
_QUANTILE, _USUAL_SLOPE = 0.7, 0.75


def unit_doubts(drive: Drive) -> list[str]:
    """A warning if the ranges seem not to be in metres."""
    if not (len(drive.odometry) and len(drive.ranges)):
        return []
    keyframes = Keyframes(drive)
    earlier, readings = keyframes.earlier(_SPAN), keyframes.readings
    x, y = keyframes.reading_totals[:2]
    chords = np.hypot(x - x[earlier], y - y[earlier])
    pairs = (earlier >= 0) & readings.is_range
    changes = np.abs(readings.distance - readings.distance[earlier])
    return doubts_from(changes[pairs], chords[pairs])


def doubts_from(changes: Array, chords: Array) -> list[str]:
    """The same for pairs of ranges, which differ by `changes` and were taken `chords` apart."""
    pairs = chords > _SHORTEST_CHORD
    if pairs.sum() < _FEWEST_PAIRS:
        return []
    ratio = max(float(np.quantile(changes[pairs] / chords[pairs], _QUANTILE)) / _USUAL_SLOPE, 1.0)
    unit = min(_PER_METRE, key=lambda name: abs(math.log(ratio / _PER_METRE[name])))
    if unit == "metres":
        return []
    return [
        f"the ranges change about {ratio:.0f} times too fast for the drive: are they in {unit}?"
    ]
