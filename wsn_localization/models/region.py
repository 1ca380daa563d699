"""Where a tag without odometry may be: within the bounds, and on one side of a flat map."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.models import cues, reach

_FLAT = 0.15  # m; beacons this close to a plane, as a root mean square, cannot tell its sides apart
_CLEARANCE = 0.05  # m; in the plane itself, no reading says how far from it the tag is
_NARROWEST = 6.0  # m
_FLOOR = 0.5  # m; beacons that are lower have nothing under them


class Region:
    """The points p with `normals` p >= `floors`. z counts from the setting `height`, if given.

    `note` tells the user which side of a flat map was chosen. Readings of some noise `kinds` tell
    the sides apart themselves.
    """

    def __init__(
        self, beacon_map: BeaconMap, settings: Settings, kinds: Collection[int] = ()
    ) -> None:
        self.planar = settings.height is not None
        self.prefers_low = settings.beacon_side == "above"
        self.note: str | None = None
        self.box: Array | None = None
        count = 2 if self.planar else 3
        faces: list[tuple[Array, float]] = []
        if settings.bounds:
            self.box = np.reshape(settings.bounds, (2, 3))
            for axis, (low, high) in zip(np.eye(3)[:count], self.box.T, strict=False):
                faces += [(axis, low), (-axis, -high)]
        places = np.array([each.position for each in beacon_map.located().values()])
        self._low, self._high = places.min(axis=0), places.max(axis=0)
        flat = places * (np.arange(3) < count)
        if len(places) >= count and (side := self._side(flat, count, kinds)):
            faces.append(side)
        self.unheld = reach.unheld_axes(kinds)[: -1 if self.planar else None]
        self.reach = reach.reach_box(places, kinds, settings)
        # Where a tag mostly is, along the axes on which nothing else holds it.
        low, high = (self._low, self._high) if self.box is None else self.box
        spans = np.maximum(high - low, _NARROWEST)
        self.haunt = [(i, (low[i] + high[i]) / 2, spans[i] ** 2 / 12) for i in self.unheld if i < 2]
        for axis in () if settings.bounds else self.unheld:
            faces += [
                (np.eye(3)[axis], self.reach[0, axis]),
                (-np.eye(3)[axis], -self.reach[1, axis]),
            ]
        self.normals = np.array([normal for normal, _ in faces]).reshape(-1, 3)
        self.floors = np.array([floor for _, floor in faces])

    def __deepcopy__(self, memo: object) -> Region:
        return self

    def depth(self, points: Array) -> Array:
        """How far inside each point (n, 3) is. Negative outside."""
        return np.asarray((points @ self.normals.T - self.floors).min(axis=1, initial=np.inf))

    def is_remote(self, state: Array) -> bool:
        """Whether, with no bounds, a position is outside the beacons by half their extent."""
        beyond = np.maximum(self._low - state[:3], state[:3] - self._high)[: 3 - self.planar]
        return self.box is None and bool(2 * beyond.max() > (self._high - self._low).max())

    def fold(self, points: Array) -> None:
        """Reflect points (3, n) that are outside back in, in place."""
        for normal, floor in zip(self.normals, self.floors, strict=True):
            short = floor - normal @ points
            if short.max() > 0:
                points += normal[:, None] * (2 * np.maximum(short, 0.0))

    def _side(
        self, places: Array, count: int, kinds: Collection[int]
    ) -> tuple[Array, float] | None:
        centre = places.mean(axis=0)
        spreads, axes = np.linalg.eigh(np.cov(places[:, :count].T, bias=True))
        if spreads[0] > _FLAT**2 or spreads[1] < max(4 * spreads[0], _FLAT**2):
            return None
        normal = np.append(axes[:, 0], [0.0] * (3 - count))
        normal *= np.sign(normal[np.argmax(np.abs(normal))])
        level = abs(normal[2]) > 0.5
        if (cues.ELEVATION if level else cues.AZIMUTH) in kinds:
            return None
        room = 0.0 if self.box is None else normal @ (self.box.mean(axis=0) - centre)
        if abs(room) > _FLAT:
            sign, why = np.sign(room), "as the bounds say"
        elif level:
            sign = -1.0 if self.prefers_low and centre[2] > _FLOOR else 1.0
            why = "by default; bounds can choose the other side"
        else:
            sign = -1.0 if normal @ centre > _FLAT else 1.0
            why = "by default; bounds can choose the other side"
        where = f"on their {'+' if sign > 0 else '-'}{'xyz'[np.argmax(np.abs(normal))]} side"
        if level:
            where = "above them" if sign > 0 else "below them"
        shape = "line" if self.planar else "plane"
        self.note = f"the beacons lie in one {shape}, and the tag is taken to be {where}, {why}"
        return sign * normal, float(sign * normal @ centre) + _CLEARANCE
