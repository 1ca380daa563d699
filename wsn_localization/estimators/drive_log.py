"""Keeps a drive's measurements compactly, for the smoother."""

from __future__ import annotations

import math
from array import array

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.limits import MOST_STRAYS
from wsn_localization.core.measurements import KnownPose, Measurement, Odometry, Range, Tdoa
from wsn_localization.models.odometry import Standstill
from wsn_localization.solvers.drive import Drive
from wsn_localization.solvers.placement import FEWEST_READINGS

# Readings stamped this many seconds after the last odometry are on another clock.
_LONGEST_OVERRUN = 60.0
_LONGEST_STEP = 1.0  # s; a gap in the odometry costs no memory
# A robot is parked for a spell of seconds if its mean speeds and its top speed stay below these.
_SPELL, _CREEP, _GYRO_BIAS, _TWITCH = 10.0, 0.005, 0.02, 0.1


class DriveLog:
    """`duration` is the time that its odometry covers, and `moved` the last time of motion."""

    def __init__(self) -> None:
        self.duration = 0.0
        self.start: KnownPose | None = None
        self.strays = 0  # ids that the latest `drive` left out
        self.began = math.inf
        self.newest = self.moved = -math.inf
        self._standstill = Standstill()
        self._odometry = array("d")
        self._ranges = array("d")
        self._differences = array("d")
        self._tags: dict[str, int] = {}
        self._beacons: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self._odometry) // 4 + len(self._ranges) // 4 + len(self._differences) // 5

    def add(self, measurement: Measurement) -> None:
        t = measurement.t
        if isinstance(measurement, Range):
            tag = _number(self._tags, measurement.observer)
            beacon = _number(self._beacons, measurement.target)
            self._ranges.fromlist([t, tag, beacon, measurement.distance])
        elif isinstance(measurement, KnownPose):
            self.start = measurement
        elif isinstance(measurement, Odometry):
            speeds = measurement.v, measurement.vy, measurement.omega
            self._odometry.fromlist([t, *speeds])
            self._standstill.steady(t, speeds)
            if not self._standstill.is_quiet:
                self.moved = max(self.moved, t)
            self.duration += min(max(t - self.newest, 0.0), _LONGEST_STEP)
            self.began, self.newest = min(self.began, t), max(self.newest, t)
        elif isinstance(measurement, Tdoa):
            tag = _number(self._tags, measurement.tag)
            beacon = _number(self._beacons, measurement.beacon)
            reference = _number(self._beacons, measurement.reference)
            self._differences.extend((t, tag, beacon, reference, measurement.difference))

    def drive(self, until: float = math.inf) -> Drive:
        """A copy of all that is stamped up to a time, whatever the order it came in."""
        until = min(until, self.newest + _LONGEST_OVERRUN)
        odometry, ranges, differences = (rows[rows[:, 0] <= until] for rows in self._tables())
        ranges = self._without_strays(ranges)
        tags = _renumber([ranges[:, 1], differences[:, 1]], list(self._tags))
        beacons = _renumber([ranges[:, 2], *differences.T[2:4]], list(self._beacons))
        ranges = ranges[np.lexsort(ranges.T[::-1])]
        differences = differences[np.lexsort(differences.T[[4, 2, 3, 1, 0]])]
        odometry = odometry[np.argsort(odometry[:, 0], kind="stable")]
        return Drive(odometry, ranges, tags, beacons, self.start, differences)

    def shorten_stops(self) -> None:
        """Keep only the two ends of each long stop. What lies between says nothing new."""
        odometry, ranges, differences = self._tables()
        odometry = odometry[np.argsort(odometry[:, 0], kind="stable")]
        spells, first, counts = np.unique(
            odometry[:, 0] // _SPELL, return_index=True, return_counts=True
        )
        v, vy, omega = np.add.reduceat(odometry[:, 1:], first).T / counts
        top = np.maximum.reduceat(np.abs(odometry[:, 1:]).max(axis=1), first)
        parked = (np.hypot(v, vy) < _CREEP) & (np.abs(omega) < _GYRO_BIAS) & (top < _TWITCH)
        inner = np.r_[False, parked[:-1]] & parked & np.r_[parked[1:], False]
        gone = np.repeat(inner, counts)
        odometry[np.r_[gone[1:], False], 1:] = 0.0  # a row holds until the next
        odometry = odometry[~gone]
        self._odometry = array("d", odometry.tobytes())
        self._ranges, self._differences = (
            array("d", rows[~np.isin(rows[:, 0] // _SPELL, spells[inner])].tobytes())
            for rows in (ranges, differences)
        )
        self.duration = float(np.minimum(np.diff(odometry[:, 0]), _LONGEST_STEP).sum())

    def clear(self) -> None:
        """Drop the rows, and keep the start and the span of time."""
        self._odometry, self._ranges, self._differences = array("d"), array("d"), array("d")
        self.duration = 0.0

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

    def _without_strays(self, ranges: Array) -> Array:
        """Each id costs the smoother four unknowns, even if it is heard too seldom to be placed."""
        beacon = ranges[:, 2].astype(int)
        counts = np.bincount(beacon)
        rare = (counts > 0) & (counts < FEWEST_READINGS)
        self.strays = int(rare.sum()) if rare.sum() > MOST_STRAYS else 0
        return ranges[~rare[beacon]] if self.strays else ranges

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
