"""Where a node may be before any reading is weighed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.models.looks import Kind, Looks

_LEAST_REACH = 10.0  # m
_HEIGHT = 2.5  # m above or below the radio
_HEIGHT_FREEDOM = 4
_OTHER_SIDE = 0.01  # the odds against `beacon_side`, which an elevation soon outweighs


class NodePrior:
    """Anywhere within `bounds`. Without them, around where it was heard, with heavy tails."""

    def __init__(self, looks: Sequence[Looks], settings: Settings) -> None:
        at = np.vstack([each.at for each in looks])
        self._centre = at.mean(axis=0)
        ranges = [float(np.median(each.values)) for each in looks if each.kind is Kind.RANGE]
        self._reach = max(_LEAST_REACH, 2 * float(np.sqrt(at[:, :2].var(axis=0).sum())), *ranges)
        self._box = np.reshape(settings.bounds, (2, 3)) if settings.bounds else None
        self._side = 1.0 if settings.beacon_side == "above" else -1.0

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        many = 8 * count
        if self._box is None:
            level = rng.standard_normal((many, 2)) / np.sqrt(rng.exponential(size=(many, 1)))
            height = _HEIGHT * rng.standard_t(_HEIGHT_FREEDOM, many)
            points = self._centre + np.column_stack([self._reach * level, height])
        else:
            points = rng.uniform(self._box[0], self._box[1], (many, 3))
        odds = self._odds(points)
        return np.asarray(points[rng.choice(many, count, p=odds / odds.sum())])

    def log_density(self, points: Array) -> Array:
        density = np.log(self._odds(points))
        if self._box is not None:
            inside = ((points >= self._box[0]) & (points <= self._box[1])).all(axis=1)
            return np.where(inside, density, -np.inf)
        x, y, z = ((points - self._centre) / (self._reach, self._reach, _HEIGHT)).T
        density -= 2 * np.log1p((x * x + y * y) / 2)
        return np.asarray(density - (_HEIGHT_FREEDOM + 1) / 2 * np.log1p(z * z / _HEIGHT_FREEDOM))

    def _odds(self, points: Array) -> Array:
        return np.where(self._side * (points[:, 2] - self._centre[2]) >= 0, 1.0, _OTHER_SIDE)
