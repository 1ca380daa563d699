"""Keeps a drive's measurements compactly, for the smoother."""

from __future__ import annotations

import math
from array import array

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import KnownPose, Measurement, Odometry, Range, Tdoa
from wsn_localization.solvers.drive import Drive

# Readings stamped this many seconds after the last odometry are on another clock.
_LONGEST_OVERRUN = 60.0


class DriveLog:
    def __init__(self) -> None:
        self.start: KnownPose | None = None
        self.began = math.inf
        self.newest = -math.inf
        self._odometry = array("d")
        self._ranges = array("d")
        self._differences = array("d")
        self._tags: dict[str, int] = {}
        self._beacons: dict[str, int] = {}

    def add(self, measurement: Measurement) -> None:
        t = measurement.t
        if isinstance(measurement, KnownPose):
            self.start = measurement
        elif isinstance(measurement, Odometry):
            self._odometry.extend((t, measurement.v, measurement.vy, measurement.omega))
            self.began, self.newest = min(self.began, t), max(self.newest, t)
        elif isinstance(measurement, Range):
            tag = _number(self._tags, measurement.observer)
            beacon = _number(self._beacons, measurement.target)
            self._ranges.extend((t, tag, beacon, measurement.distance))
        elif isinstance(measurement, Tdoa):
            tag = _number(self._tags, measurement.tag)
            beacon = _number(self._beacons, measurement.beacon)
            reference = _number(self._beacons, measurement.reference)
            self._differences.extend((t, tag, beacon, reference, measurement.difference))

    def drive(self, until: float = math.inf) -> Drive:
        """A copy of all that is stamped up to a time, whatever the order it came in."""
        until = min(until, self.newest + _LONGEST_OVERRUN)
        odometry, ranges, differences = (rows[rows[:, 0] <= until] for rows in self._tables())
        tags = _renumber([ranges[:, 1], differences[:, 1]], list(self._tags))
        beacons = _renumber([ranges[:, 2], *differences.T[2:4]], list(self._beacons))
        ranges = ranges[np.lexsort(ranges.T[::-1])]
        differences = differences[np.lexsort(differences.T[[4, 2, 3, 1, 0]])]
        odometry = odometry[np.argsort(odometry[:, 0], kind="stable")]
        return Drive(odometry, ranges, tags, beacons, self.start, differences)

    def speeds_at(self, t: float) -> tuple[float, float, float]:
        odometry = self._tables()[0]
        earlier = odometry[odometry[:, 0] <= t][::-1]
        v, vy, omega = earlier[np.argmax(earlier[:, 0]), 1:].tolist() if len(earlier) else [0.0] * 3
        return v, vy, omega

    def since(self, t: float) -> list[Measurement]:
        odometry, ranges, differences = (rows[rows[:, 0] > t].tolist() for rows in self._tables())
        tags, beacons = list(self._tags), list(self._beacons)
        found: list[Measurement] = [Odometry(at, "", v, omega, vy) for at, v, vy, omega in odometry]
        for at, tag, beacon, distance in ranges:
            found.append(Range(at, tags[int(tag)], beacons[int(beacon)], distance))
        for at, tag, beacon, reference, difference in differences:
            ends = beacons[int(beacon)], beacons[int(reference)]
            found.append(Tdoa(at, tags[int(tag)], *ends, difference))
        return sorted(found, key=lambda each: each.t)

    def _tables(self) -> list[Array]:
        widths = (self._odometry, 4), (self._ranges, 4), (self._differences, 5)
        return [np.array(values).reshape(-1, width) for values, width in widths]


def _number(numbers: dict[str, int], name: str) -> int:
    return numbers.setdefault(name, len(numbers))


def _renumber(columns: list[Array], names: list[str]) -> list[str]:
    """Number the names that occur in the columns by their order as text, in place."""
    used = sorted(np.unique(np.concatenate(columns)).astype(int), key=names.__getitem__)
    numbers = np.zeros(len(names))
    numbers[used] = np.arange(len(used))
    for column in columns:
        column[:] = numbers[column.astype(int)]
    return [names[index] for index in used]
