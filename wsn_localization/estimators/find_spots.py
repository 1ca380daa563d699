"""Keeps a node's readings by the spot that they were taken from, in bounded memory."""

from __future__ import annotations

import math
import random
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.estimators.find_poses import Stand
from wsn_localization.models.looks import Kind, Looks, turned_back

SPOT = 0.3  # m
_MOST_SPOTS, _THINNED = 200, 160
_MOST_READINGS = 16  # in a spot; of more, a random sample stays
_VALUE, _PLACE, _YAW_VARIANCE, _COVARIANCE = 0, slice(1, 4), 4, slice(5, 14)

Link = tuple[str, str]


@dataclass(slots=True)
class _Spot:
    first: float
    rows: Array
    last: float = -math.inf
    count: int = 0


class Spots:
    """Of one node and one kind of reading."""

    def __init__(self, kind: Kind, seed: int) -> None:
        self._kind, self._random = kind, random.Random(seed)
        self._spots: dict[tuple[Link, tuple[int, ...]], _Spot] = {}
        self._origin: tuple[float, ...] = ()  # of the grid, so that it is the same in any frame

    def __len__(self) -> int:
        return len(self._spots)

    def add(self, t: float, link: Link, value: float, stand: Stand) -> bool:
        """False for a reading that it has just had."""
        self._origin = self._origin or tuple(stand.position)
        offsets = zip(stand.position, self._origin, strict=True)
        key = link, tuple(round((each - origin) / SPOT) for each, origin in offsets)
        if key not in self._spots:
            if len(self._spots) >= _MOST_SPOTS:
                self._thin()
            self._spots[key] = _Spot(t, np.empty((0, _COVARIANCE.stop)))
        spot = self._spots[key]
        if t == spot.last:
            return False
        spot.last, spot.count = t, spot.count + 1
        yaw_variance = stand.yaw_variance if self._kind is Kind.AZIMUTH else 0.0
        row = [value, *stand.position, yaw_variance, *stand.covariance.flat]
        if spot.count <= _MOST_READINGS:
            spot.rows = np.concatenate([spot.rows, [row]])
        elif (slot := self._random.randrange(spot.count)) < _MOST_READINGS:
            spot.rows[slot] = row
        return True

    def looks(self) -> Looks:
        spots = self._spots.values()
        means, counts = zip(*(self._mean(each.rows) for each in spots), strict=True)
        rows = np.array(means)
        return Looks(
            self._kind,
            np.array([each.first for each in spots]),
            rows[:, _PLACE].copy(),
            rows[:, _VALUE].copy(),
            np.array(counts),
            rows[:, _COVARIANCE].reshape(-1, 3, 3),
            rows[:, _YAW_VARIANCE].copy(),
            tuple(link for link, _ in self._spots),
        )

    def _mean(self, rows: Array) -> tuple[Array, int]:
        """Of the readings that agree with the most central one."""
        if len(rows) == 1:
            return rows[0], 1
        gaps = rows[:, _VALUE] - rows[:, _VALUE, None]
        gaps = turned_back(gaps) if self._kind.is_angle else gaps
        centre = np.abs(gaps).sum(axis=1).argmin()
        sizes = np.abs(gaps[centre])
        agree = sizes <= 5 * np.sort(sizes)[len(rows) // 2]
        mean = rows[agree].mean(axis=0)
        mean[_VALUE] = rows[centre, _VALUE] + gaps[centre, agree].mean()
        return mean, int(agree.sum())

    def _thin(self) -> None:
        """Keep the spots that lie furthest apart, since they say the most."""
        places = np.array([each.rows[0, _PLACE] for each in self._spots.values()])
        gaps, kept = np.full(len(places), np.inf), set()
        for _ in range(_THINNED):
            kept.add(furthest := int(gaps.argmax()))
            gaps = np.minimum(gaps, np.sum((places - places[furthest]) ** 2, axis=1))
            gaps[furthest] = -1.0
        self._spots = dict(each for n, each in enumerate(self._spots.items()) if n in kept)
