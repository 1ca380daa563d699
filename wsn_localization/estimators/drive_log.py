"""Keeps a drive's measurements compactly, for the smoother."""

from __future__ import annotations

import math
from array import array

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import KnownPose, Measurement, Odometry, Range
from wsn_localization.solvers.drive import Drive

# Ranges stamped this many seconds after the last odometry are on another clock.
_LONGEST_OVERRUN = 60.0


class DriveLog:
    def __init__(self) -> None:
        self.start: KnownPose | None = None
        self.began = math.inf
        self.newest = -math.inf
        self._odometry = array("d")
        self._ranges = array("d")
        self._tags: dict[str, int] = {}
        self._beacons: dict[str, int] = {}

    def add(self, measurement: Measurement) -> None:
        t = measurement.t
        if isinstance(measurement, KnownPose):
            self.start = measurement
        elif isinstance(measurement, Odometry):
            self._odometry.extend((t, measurement.v, measurement.vy, measurement.omega))
            self.began, self.newest = min(self.began, t), max(self.newest, t)
        else:
            tag = self._tags.setdefault(measurement.observer, len(self._tags))
            beacon = self._beacons.setdefault(measurement.target, len(self._beacons))
            self._ranges.extend((t, tag, beacon, measurement.distance))

    def drive(self, until: float = math.inf) -> Drive:
        """A copy of all that is stamped up to a time, which does not depend on the arrival order."""
        until = min(until, self.newest + _LONGEST_OVERRUN)
        odometry, ranges = _rows(self._odometry, until), _rows(self._ranges, until)
        tags = _renumber(ranges[:, 1], list(self._tags))
        beacons = _renumber(ranges[:, 2], list(self._beacons))
        ranges = ranges[np.lexsort(ranges.T[::-1])]
        odometry = odometry[np.argsort(odometry[:, 0], kind="stable")]
        return Drive(odometry, ranges, tags, beacons, self.start)

    def speeds_at(self, t: float) -> tuple[float, float, float]:
        earlier = _rows(self._odometry, t)[::-1]
        v, vy, omega = earlier[np.argmax(earlier[:, 0]), 1:].tolist() if len(earlier) else [0.0] * 3
        return v, vy, omega

    def since(self, t: float) -> list[Measurement]:
        odometry, ranges = _rows(self._odometry, math.inf), _rows(self._ranges, math.inf)
        rows = odometry[odometry[:, 0] > t].tolist()
        found: list[Measurement] = [Odometry(at, "", v, omega, vy) for at, v, vy, omega in rows]
        tags, beacons = list(self._tags), list(self._beacons)
        for at, tag, beacon, distance in ranges[ranges[:, 0] > t].tolist():
            found.append(Range(at, tags[int(tag)], beacons[int(beacon)], distance))
        return sorted(found, key=lambda each: each.t)


def _rows(values: array[float], until: float) -> Array:
    rows = np.array(values).reshape(-1, 4)
    return np.asarray(rows[rows[:, 0] <= until])


def _renumber(column: Array, names: list[str]) -> list[str]:
    """Number the names that occur in the column by their order as text, in place."""
    used = sorted(np.unique(column).astype(int), key=names.__getitem__)
    numbers = np.zeros(len(names))
    numbers[used] = np.arange(len(used))
    column[:] = numbers[column.astype(int)]
    return [names[index] for index in used]
