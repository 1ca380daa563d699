"""Learns a Kalman filter's noise levels while it runs, by recursive maximum likelihood."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.filters.kalman import Innovation

_BATCH = 8
_MEMORY = 1000.0  # readings
_PRIOR_SIGMA = 1.5  # of a log variance
_LARGEST_STEP = 0.3


class LevelLearner:
    """Fisher scoring on the log variances. With d for the derivative by one of them, a reading has

        score = (w e^2 / S - c) dS / 2S + w e d(value) / S

    c is the mean of w e^2 / S over Gaussian errors, so that a robust weight w leaves the levels
    unbiased. The second term tells process noise from sensor noise: it asks whether a nimbler filter would
    have predicted this reading better.
    """

    def __init__(self, levels: Array, lowest: Array, highest: Array, c: float = 1.0) -> None:
        self.levels = np.clip(levels, lowest, highest)
        self._c = c
        self._start = np.log(self.levels)
        self._limits = lowest, highest
        self._information = np.zeros((len(levels), len(levels)))
        self._batch: list[tuple[Array, Array, float, float, float, float]] = []

    def observe(self, innovation: Innovation, weight: float, trust: float) -> None:
        slopes = innovation.S_slopes, innovation.value_slopes
        self._batch.append((*slopes, innovation.error, innovation.S, weight, trust))
        if len(self._batch) == _BATCH:
            self._learn()

    def _learn(self) -> None:
        S_slopes, value_slopes, e, S, w, trust = map(np.array, zip(*self._batch, strict=True))
        self._batch.clear()
        relative = S_slopes / S[:, None]
        score = (trust * (w * e * e / S - self._c) / 2) @ relative + (
            trust * w * e / S
        ) @ value_slopes
        forgotten = trust.sum() / _MEMORY
        self._information *= 1 - forgotten
        self._information += (relative.T * trust / 2) @ relative
        self._information += (value_slopes.T * trust / S) @ value_slopes

        prior = 1 / _PRIOR_SIGMA**2
        score -= forgotten * prior * (np.log(self.levels) - self._start)
        step = np.linalg.solve(self._information + prior * np.eye(len(score)), score)
        step = np.clip(step, -_LARGEST_STEP, _LARGEST_STEP)
        self.levels = np.clip(self.levels * np.exp(step), *self._limits)
