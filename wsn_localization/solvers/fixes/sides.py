"""Chooses between two places that both fit an epoch's readings, or leaves the choice open."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings

_FLOOR = 0.5  # m; beacons that are lower have nothing under them
_LEVEL = 0.3  # m by which the beacons of one ceiling may differ in height


class Sides:
    """What the settings say of where a tag among these beacons (m, 3) can be."""

    def __init__(self, places: Array, settings: Settings) -> None:
        self.height = settings.height
        self.box: Array | None = None
        low, high = float(places[:, 2].min()), float(places[:, 2].max())
        self._up = 1.0 if settings.beacon_side == "below" or high < _FLOOR else -1.0
        if settings.bounds:
            corners = np.reshape(settings.bounds, (2, 3, 1))
            self.box = corners[:, : 3 if self.height is None else 2]
            room = corners[:, 2].mean() - (low + high) / 2
            self._up = float(np.sign(room)) if abs(room) > _LEVEL + (high - low) / 2 else self._up
        self._last_level = low if self._up > 0 else high

    def __deepcopy__(self, memo: object) -> Sides:
        return self

    def verdicts(self, minima: Array) -> Array:
        """For pairs of places (2, d, n): 1 if the first is meant, -1 if the second, 0 if open."""
        verdicts = np.zeros(minima.shape[2])
        if self.height is None:
            gap = minima[0] - minima[1]
            upright = np.abs(gap[2]) > np.hypot(gap[0], gap[1])
            beyond = (self._up * (minima[:, 2] - self._last_level)).min(axis=0) < _LEVEL
            verdicts = np.sign(self._up * gap[2]) * (upright & beyond)
        if self.box is not None:
            # A minimum on a face of the box would have lain outside it.
            stopped = ((minima <= self.box[0]) | (minima >= self.box[1])).any(axis=1)
            verdicts = np.where(stopped[0] != stopped[1], 2.0 * stopped[1] - 1, verdicts)
        return verdicts
