"""By how much the cues' slow errors are larger than the filter takes them to be."""

from __future__ import annotations

import math

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models import cues

_MEMORY = 30.0  # s
_PRIOR = 0.3  # lines' worth of belief that there is no excess
_LEAST_SEEN = 0.05


class Excess:
    """A filter learns a slow level from how fast the errors change, and those of a room hardly do.

    Their size shows in how far the lines disagree. A filter that were given that size would trust
    its guess of each error too much, so it only widens the covariance that is reported.
    """

    def __init__(self) -> None:
        self._found = np.zeros(cues.STRENGTH + 1)
        self._expected = np.zeros(cues.STRENGTH + 1)
        self._weight = 0.0

    def observe(self, families: Array, squares: Array, unseen: Array, seconds: float) -> None:
        """Each line's squared estimate and its variance, both as shares of the level."""
        kept, size = math.exp(-seconds / _MEMORY), len(self._found)
        self._found = kept * self._found + (1 - kept) * np.bincount(families, squares, size)
        seen = np.maximum(1 - unseen, _LEAST_SEEN)
        self._expected = kept * self._expected + (1 - kept) * np.bincount(families, seen, size)
        self._weight = kept * self._weight + 1 - kept

    def factors(self) -> Array:
        """Of the variance, by family."""
        prior = _PRIOR * max(self._weight, 1e-9)
        return np.asarray(np.maximum((self._found + prior) / (self._expected + prior), 1.0))
