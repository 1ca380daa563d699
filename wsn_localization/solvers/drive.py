"""One robot's drive as arrays, cut into keyframes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from wsn_localization.core.geometry import Array, rotate
from wsn_localization.core.measurements import KnownPose
from wsn_localization.models.noise import link_age
from wsn_localization.models.odometry import Step, drive
from wsn_localization.solvers.readings import Readings

_KEYFRAME_SECONDS = 0.5
_STANDING_SHARE = 0.05  # a standing robot needs few keyframes
_PATCH = 0.5  # link ages
_SKETCHED_FROM = 2000  # ranges
_SKETCH_SLOT = 0.4973  # s; no round number, so that stamps seldom fall on an edge


@dataclass(frozen=True)
class Drive:
    """`odometry` has the columns t, v, vy, omega, and `ranges` t, tag, beacon, distance.

    `differences` has t, tag, beacon, reference, difference, with an epoch's rows together. All are
    in time order. Tags and beacons are indices into `tags` and `beacons`.
    """

    odometry: Array
    ranges: Array
    tags: list[str]
    beacons: list[str]
    start: KnownPose | None = None
    differences: Array = field(default_factory=lambda: np.zeros((0, 5)))

    def sketch(self) -> Drive:
        """With about one range of each link to a keyframe, which is enough to find the minimum.

        The first ranges all stay, since there are few to go by then.
        """
        if len(self.ranges) <= _SKETCHED_FROM:
            return self
        t, tag, beacon, _ = self.ranges.T
        slots = ((t - t[0]) // _SKETCH_SLOT * len(self.beacons) + beacon) * len(self.tags) + tag
        kept = np.arange(len(t)) < _SKETCHED_FROM
        kept[np.unique(slots, return_index=True)[1]] = kept[-1] = True
        return replace(self, ranges=self.ranges[kept])


def take(steps: Step, index: Array | slice | int) -> Step:
    return Step(*(column[index] for column in steps))


class Odometer:
    """Dead reckoning from the start of a drive to any time in it."""

    def __init__(self, rows: Array, start: float) -> None:
        self._rows = np.vstack([[start, 0.0, 0.0, 0.0], rows])
        t, v, vy, omega = self._rows.T
        steps = drive(v, vy, omega, np.diff(t, append=t[-1]))
        totals = np.cumsum(steps, axis=1) - steps
        shifts = rotate(np.column_stack(steps[:2]), totals[2])
        totals[:2] = (np.cumsum(shifts, axis=0) - shifts).T
        self._totals = Step(*totals)

    def at(self, t: Array) -> Step:
        row = np.maximum(np.searchsorted(self._rows[:, 0], t, side="right") - 1, 0)
        began, v, vy, omega = self._rows[row].T
        return take(self._totals, row).then(drive(v, vy, omega, t - began))

    def keyframe_times(self, end: float) -> Array:
        """Each depends only on the odometry before it, except the last, which is `end`."""
        t = np.append(self._rows[:, 0], end)
        totals = self.at(t)
        progress = totals.moving + _STANDING_SHARE * (totals.duration - totals.moving)
        # A gap of years between two stamps must not ask for a keyframe every few seconds.
        progress = np.cumsum(np.minimum(np.diff(progress, prepend=0.0), 200 * _KEYFRAME_SECONDS))
        marks = np.arange(0.0, max(progress[-1] - 1e-3, 1e-9), _KEYFRAME_SECONDS)
        return np.append(np.interp(marks, progress, t), max(end, t[0] + 1e-3))


class Keyframes:
    """The times at which the path is estimated. Each reading hangs on the nearest by odometry.

    `steps[k]` leads from keyframe k to k + 1, and `offsets[i]` from the keyframe `frame[i]` to
    reading i. A series is the ranges of one link, or its arrivals against one partner. `gap[i]` is
    the `link_age` since the last reading of the series, and `spacing[i]` the mean of that between
    all the link's readings meanwhile.
    """

    def __init__(self, source: Drive) -> None:
        self.readings = readings = Readings.of(source.ranges, source.differences)
        stamps = np.r_[source.odometry[:, 0], readings.t]
        self.odometer = Odometer(source.odometry, float(stamps.min()))
        self.t = self.odometer.keyframe_times(float(stamps.max()))
        self.totals = self.odometer.at(self.t)
        self.steps = take(self.totals, slice(1, None)).since(take(self.totals, slice(-1)))

        self.frame: Array = np.digitize(readings.t, (self.t[1:] + self.t[:-1]) / 2, right=True)
        self.reading_totals = self.odometer.at(readings.t)
        self.offsets = self.reading_totals.since(take(self.totals, self.frame))

        self.link = readings.beacon * len(source.tags) + readings.tag
        self._series = self.link * (len(source.beacons) + 1) + readings.partner + 1
        self._age = link_age(self.reading_totals)
        patches = (self._age // _PATCH) * (self.link.max(initial=0) + 1) + self.link
        self._patch = np.unique(patches, return_inverse=True)[1]
        self._by_series = np.argsort(self._series, kind="stable")
        previous = self.earlier(0.0)
        self.gap = np.where(previous < 0, np.inf, self._age - self._age[previous])
        turn_on_link = np.argsort(np.argsort(self.link, kind="stable"))
        self.spacing = self.gap / np.maximum(turn_on_link - turn_on_link[previous], 1)

    def evened(self, shares: Array, readings: Array) -> Array:
        """Each share as the mean of those nearby on its link.

        The first reading after a silence brings all the news of the link's slow error. But those
        that follow know it as well, and must be able to outvote it if it is a stray.
        """
        patch = self._patch[readings]
        patch = patch - patch.min(initial=len(self._patch))
        return np.asarray(np.bincount(patch, shares)[patch] / np.bincount(patch)[patch])

    def earlier(self, age: float) -> Array:
        """For each reading, the last of its series that is over this `link_age` older, or -1."""
        order, series = self._by_series, self._series
        line = self._age[order] + series[order] * (self._age[-1] + age + 1)
        found = np.searchsorted(line, line - age) - 1 if age else np.arange(len(order)) - 1
        same = (found >= 0) & (series[order[found]] == series[order])
        earlier = np.empty(len(order), dtype=int)
        earlier[order] = np.where(same, order[found], -1)
        return earlier

    def __len__(self) -> int:
        return len(self.t)

    def within(self, frames: slice, beacons: Array) -> Array:
        """The indices of these beacons' readings from the first of these keyframes to the last."""
        readings = self.readings
        first = np.searchsorted(readings.t, self.t[frames.start], side="left")
        found = np.arange(first, np.searchsorted(readings.t, self.t[frames.stop - 1], "right"))
        found = found[beacons[readings.beacon[found]]]
        if readings.is_range[found].all():
            return np.asarray(found)
        # An arrival that is left alone in its epoch says nothing.
        same = np.diff(readings.epoch[found], prepend=-2, append=-2) == 0
        return np.asarray(found[readings.is_range[found] | same[1:] | same[:-1]])
