"""The heading of a receiver that has only position fixes: the direction in which it moves."""

from __future__ import annotations

import math

import numpy as np

from wsn_localization.core.estimates import Estimate
from wsn_localization.models import coasting

_INTERVAL = 0.2  # s between the fixes that are used
_LONGEST_GAP = 5.0
_LONGEST_STEP = 0.5
_MEMORY = 60.0  # s over which the filters are judged
# Each filter's density of acceleration, and the variance that it adds to a fix's own.
_LEVELS = np.array([(q, r) for q in (0.01, 0.1, 1.0) for r in (0.01**2, 0.15**2, 1.5**2)])
_MANOEUVRE = 0.05
_START = np.diag([0, 0, 0, 25.0, 25.0, 0, 0.1, 0.1])
_SLIP = 0.03  # rad between where a receiver faces and where it goes
_WIDEST = 0.5  # rad; a heading that is less sure is none


class Course:
    """Runs constant-velocity or CTRA filters at several noise levels, and follows the likeliest."""

    def __init__(self, motion: str) -> None:
        self._turns = motion == "ctra"
        self._t = -math.inf
        self._x = np.zeros((len(_LEVELS), 8))
        self._P = np.zeros((len(_LEVELS), 8, 8))
        self._scores = np.zeros(len(_LEVELS))

    def heading(self, fix: Estimate) -> tuple[float, float]:
        """The yaw and its variance. Both are NaN while the receiver is not seen to move."""
        duration = fix.t - self._t
        R = fix.covariance[:2, :2] + _LEVELS[:, 1, None, None] * np.eye(2)
        if not 0 <= duration <= _LONGEST_GAP:
            self._t, self._x[:], self._P[:] = fix.t, (fix.x, fix.y, *[0.0] * 6), _START
            self._P[:, :2, :2] = R
        elif duration >= 0.99 * _INTERVAL:
            self._t, steps = fix.t, math.ceil(duration / _LONGEST_STEP)
            for _ in range(steps):
                self._predict(duration / steps)
            self._scores *= math.exp(-duration / _MEMORY)
            self._update(np.array([fix.x, fix.y]), R)
        best = int(self._scores.argmax())
        velocity, spread = self._x[best, 3:5], self._P[best, 3:5, 3:5]
        across = np.array([-velocity[1], velocity[0]]) / max(velocity @ velocity, 1e-12)
        variance = float(across @ spread @ across) + _SLIP**2
        if not velocity.any() or variance > _WIDEST**2:
            return math.nan, math.nan
        return math.atan2(velocity[1], velocity[0]), variance

    def _predict(self, duration: float) -> None:
        if self._turns:
            F = np.array([coasting.manoeuvre_jacobian(each, duration) for each in self._x])
            self._x = coasting.manoeuvre(self._x.T, duration).T
        else:
            F = coasting.steady_jacobian(duration)
            self._x = self._x @ F.T
        level, _, manoeuvre = coasting.exposure(duration)
        Q = _LEVELS[:, 0, None, None] * level + _MANOEUVRE * manoeuvre
        self._P = F @ self._P @ np.swapaxes(F, -1, -2) + Q

    def _update(self, fix: np.ndarray, R: np.ndarray) -> None:
        errors, S = (fix - self._x[:, :2])[:, :, None], self._P[:, :2, :2] + R
        inverse = np.linalg.inv(S)
        K = self._P[:, :, :2] @ inverse
        self._x = self._x + (K @ errors)[:, :, 0]
        P = self._P - K @ self._P[:, :2]
        self._P = (P + P.transpose(0, 2, 1)) / 2
        surprise = np.sum(errors * (inverse @ errors), axis=(1, 2))
        self._scores -= 3 * np.log1p(surprise / 4) + np.log(np.linalg.det(S)) / 2
