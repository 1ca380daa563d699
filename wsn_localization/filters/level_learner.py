"""Learns a Kalman filter's noise levels while it runs, by recursive maximum likelihood."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.filters.kalman import Innovation

_BATCH = 8
# It remembers whichever of these is longer.
_MEMORY_READINGS = 1000.0
_MEMORY_SECONDS = 20.0
_PRIOR_SIGMA = 1.5  # of a log variance
_LARGEST_STEP = 0.3


class LevelLearner:
    """Fisher scoring on the log variances. With d for the derivative by one of them, a reading has

        score = (w e^2 / S - c) dS / 2S + w e d(value) / S

    c is the mean of w e^2 / S over Gaussian errors, so that a robust weight w leaves the levels
    unbiased. The second term tells process noise from sensor noise: it asks whether a nimbler
    filter would have predicted this reading better.
    """

    def __init__(self, levels: Array, lowest: Array, highest: Array, c: float = 1.0) -> None:
        self.levels = np.clip(levels, lowest, highest)
        self._c = c
        self._start = np.log(self.levels)
        self._limits = lowest, highest
        self._information = np.zeros((len(levels), len(levels)))
        self._seen: list[Array] = []
        self._count, self._seconds = 0, 0.0

    def pass_time(self, seconds: float) -> None:
        self._seconds += seconds

    def observe(self, innovation: Innovation, R: Array, weight: Array, trust: Array) -> None:
        """R has each reading's variance, followed by its derivatives (1 + levels, readings)."""
        S = innovation.spread.diagonal(axis1=1, axis2=2) + R
        self._seen.append(np.vstack([innovation.error, weight, trust, S, innovation.value_slopes]))
        self._count += len(weight)
        if self._count >= _BATCH:
            self._learn()

    def _learn(self) -> None:
        seen = np.hstack(self._seen)
        e, w, trust, S = seen[:4]
        relative, value_slopes = seen[4 : -len(self.levels)] / S, seen[-len(self.levels) :]
        score = relative @ (trust * (w * e * e / S - self._c) / 2)
        score += value_slopes @ (trust * w * e / S)
        forgotten = min(trust.sum() / _MEMORY_READINGS, self._seconds / _MEMORY_SECONDS)
        self._seen, self._count, self._seconds = [], 0, 0.0
        self._information *= 1 - forgotten
        self._information += (relative * (trust / 2)) @ relative.T
        self._information += (value_slopes * (trust / S)) @ value_slopes.T

        prior = 1 / _PRIOR_SIGMA**2
        score -= forgotten * prior * (np.log(self.levels) - self._start)
        step = np.linalg.solve(self._information + prior * np.eye(len(score)), score)
        step = np.clip(step, -_LARGEST_STEP, _LARGEST_STEP)
        self.levels = np.clip(self.levels * np.exp(step), *self._limits)
