"""Learns the radios' noise from errors that have other known causes too."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.noise import START_LEVELS, WHITE

_MEMORY = 600  # errors
_LEAST_SIGMA = 0.01
# Seven in ten squared Gaussian errors are below this. Outliers hardly move it.
_SHARE, _QUANTILE = 0.7, 1.074
_FEWEST = 3


class RangeNoise:
    def __init__(self, variance: float = START_LEVELS[WHITE]) -> None:
        self.variance = float(variance)
        self._excess = np.zeros(0)

    def observe(self, squared_errors: Array, other_variances: Array) -> None:
        self._excess = np.r_[self._excess, squared_errors / _QUANTILE - other_variances][-_MEMORY:]
        if len(self._excess) >= _FEWEST:
            # A few errors may all be small by chance.
            caution = 1 + 3 / len(self._excess) ** 0.5
            found = caution * float(np.quantile(self._excess, _SHARE))
            self.variance = max(found, _LEAST_SIGMA**2)

    def forget(self, count: int) -> None:
        """Take back the latest errors."""
        self._excess = self._excess[: len(self._excess) - count]
