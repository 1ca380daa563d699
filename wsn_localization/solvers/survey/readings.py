"""A survey's ranges as it solves them: a walk's at common times, and one for each beacon pair."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.ndimage import median_filter, uniform_filter1d

from wsn_localization.core.geometry import Array
from wsn_localization.models.noise import robust_sigma

FEWEST_BEACONS = 3
_SHORTEST_PAUSE = 0.2  # s between places; faster readings are averaged
_LONGEST_GAP = 3.5  # a link's usual intervals
_LONGEST_GAP_SECONDS = 3.0
_FEWEST_PLACES_KEPT, _PLACES_A_BEACON = 400, 30
_SPIKE = 5.0  # sigmas


@dataclass(frozen=True)
class Walk:
    """`ranges` (places, beacons) has NaN for a beacon not heard. Each tag's places are in order."""

    t: Array
    ranges: Array

    def __len__(self) -> int:
        return len(self.t)

    @classmethod
    def none(cls, beacons: int) -> Walk:
        return cls(np.zeros(0), np.zeros((0, beacons)))

    @property
    def heard(self) -> Array:
        return np.asarray(np.isfinite(self.ranges))


@dataclass(frozen=True)
class Pairs:
    """Beacons `ends` (pairs, 2), their `distance`, and the `variance` that is each pair's own."""

    ends: Array = field(default_factory=lambda: np.zeros((0, 2), dtype=int))
    distance: Array = field(default_factory=lambda: np.zeros(0))
    variance: Array = field(default_factory=lambda: np.zeros(0))

    def __len__(self) -> int:
        return len(self.ends)

    @classmethod
    def of(cls, rows: Array) -> Pairs:
        return cls(rows[:, :2].astype(int), rows[:, 2], rows[:, 3])

    def rows(self) -> Array:
        return np.column_stack([self.ends, self.distance, self.variance])

    def among(self, kept: Array) -> Pairs:
        """Those between the beacons of a mask, which are numbered anew."""
        own = kept[self.ends].all(axis=1)
        return Pairs((np.cumsum(kept) - 1)[self.ends[own]], self.distance[own], self.variance[own])


def pairs_from(rows: Array) -> Pairs:
    """From rows of two beacons and a range. A pair whose readings scatter is likely blocked."""
    ends = np.sort(rows[:, :2], axis=1)
    found = []
    for own in groups(ends):
        low, middle, high = np.quantile(rows[own, 2], [0.16, 0.5, 0.84])
        found.append((*ends[own[0]], middle, ((high - low) / 2) ** 2))
    return Pairs.of(np.array(found).reshape(-1, 4))


def groups(keys: Array) -> list[Array]:
    """The indices of the rows that share a key, each group in its order."""
    order = np.lexsort(keys.T[::-1])
    starts = np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1
    return np.split(order, starts) if len(order) else []


def walk_from(rows: Array, beacons: int) -> Walk:
    """From rows of t, tag, beacon and range in time order. It keeps places with three beacons."""
    walks = [Walk.none(beacons)]
    walks += [_at_common_times(rows[own], beacons) for own in groups(rows[:, 1:2])]
    t, ranges = np.concatenate([w.t for w in walks]), np.vstack([w.ranges for w in walks])
    kept = np.flatnonzero(np.isfinite(ranges).sum(axis=1) >= FEWEST_BEACONS)
    most = max(_FEWEST_PLACES_KEPT, _PLACES_A_BEACON * beacons)
    if len(kept) > most:
        # Thinned by the way that was walked, so that a long stop does not use up the places.
        lag = np.maximum(np.arange(len(kept)) - 5, 0)
        moved = np.nan_to_num(np.abs(ranges[kept] - ranges[kept[lag]])).max(axis=1)
        way = np.cumsum(np.minimum(moved, 2.0) + 1e-6)
        kept = kept[np.unique(np.floor(way / way[-1] * most), return_index=True)[1]]
    return Walk(t[kept], ranges[kept])


def white_noise(series: Array) -> float:
    """From third differences, which leave little of a smooth motion."""
    return float(robust_sigma(np.diff(series, 3))) / 20**0.5 if len(series) > 3 else 0.0


def _at_common_times(rows: Array, beacons: int) -> Walk:
    # From zero and rounded, so that on any clock a stamp falls on the same side of an edge.
    began = rows[:, 0].min()
    rows = np.column_stack([np.round(rows[:, 0] - began, 6), rows[:, 1:]])
    series = {int(rows[own[0], 2]): _cleaned(*rows[own].T[[0, 3]]) for own in groups(rows[:, 2:3])}
    intervals = [np.median(np.diff(t)) for t, _ in series.values() if len(t) > 1]
    pause = max(0.9 * min(intervals, default=0.0), _SHORTEST_PAUSE)
    stamps = np.unique(rows[:, 0])
    times = stamps[np.unique(stamps // pause, return_index=True)[1]]
    table = np.full((len(times), beacons), np.nan)
    for beacon, (t, d) in series.items():
        if len(t) < 3:
            continue
        after = np.clip(np.searchsorted(t, times), 1, len(t) - 1)
        longest = np.clip(_LONGEST_GAP * np.median(np.diff(t)), 0.5, _LONGEST_GAP_SECONDS)
        # A tag that was put down for each reading has its epochs, however far apart.
        near = np.minimum(np.abs(times - t[after]), np.abs(times - t[after - 1])) < 1e-3
        bridged = (t[after] - t[after - 1] <= longest) & (t[0] <= times) & (times <= t[-1])
        curve = CubicHermiteSpline(t - t[0], d, (np.gradient(d) / np.gradient(t)))
        table[near | bridged, beacon] = curve(times[near | bridged] - t[0])
    return Walk(began + times, table)


def _cleaned(t: Array, d: Array) -> tuple[Array, Array]:
    """One link without its spikes, and averaged down to the pace of the places."""
    t, first = np.unique(t, return_index=True)
    d = d[first]
    if len(t) < 7:
        return t, d
    trend = median_filter(d, 7, mode="mirror")
    step = max(np.median(np.abs(np.diff(d))), np.quantile(np.abs(np.diff(trend)), 0.75))
    intervals = np.diff(t, prepend=t[0], append=t[-1])
    usual = np.median(intervals)
    # Beside a gap, the neighbours say little.
    slack = np.maximum(np.maximum(intervals[1:], intervals[:-1]) / usual, 3.0)
    kept = np.abs(d - trend) <= np.maximum(_SPIKE * white_noise(d), slack * step)
    t, d, window = t[kept], d[kept], int(_SHORTEST_PAUSE / usual)
    if 2 < window < len(t) // 7:
        whole = slice(window // 2, len(t) - window, window)
        unbroken = (t[window:] - t[:-window])[::window] < 3 * _SHORTEST_PAUSE
        mean_t, mean_d = (uniform_filter1d(each, window)[whole] for each in (t - t[0], d))
        unbroken = unbroken[: len(mean_t)]
        return t[0] + mean_t[unbroken], mean_d[unbroken]
    return t, d
