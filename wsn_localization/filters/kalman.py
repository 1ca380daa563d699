"""The extended Kalman filter, one scalar reading at a time."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.filters.state import GaussianState

# A reading sharper than this share of the prediction's variance would cost P its definiteness.
_SHARPEST = 1e-9


@dataclass(slots=True)
class Innovation:
    """A reading minus its prediction, with what an update needs.

    `R` is the reading's variance, `spread` the prediction's (H P H'), and `S` their sum. `cross`
    is P H' followed by its derivatives. `S_slopes` and `value_slopes` are the derivatives of S and
    of the predicted value by the log of each noise level.
    """

    error: float
    R: float
    spread: float
    cross: Array
    S_slopes: Array
    value_slopes: Array

    @property
    def S(self) -> float:  # noqa: N802
        return self.spread + self.R


class ExtendedKalmanFilter:
    """K = P H' / S,  x += K e,  P -= K S K'.  A variant replaces one of the steps."""

    def __init__(self, state: GaussianState) -> None:
        self.state = state

    def predict(self, rows: slice, columns: slice, value: Array, F: Array, Q: Array) -> None:
        """x[rows] becomes `value`, with the Jacobian F by x[columns].

        Q is stacked as the state is: the whole noise first, and then each level's part of it.
        """
        state = self.state
        state.x[rows] = value
        state.transform(rows, columns, F)
        state.stack[:, rows, rows] += Q

    def innovation(
        self, error: float, H: Array, R: float, level: int | None = None, source: Hashable = None
    ) -> Innovation:
        """Compare a reading with the state. R is the noise of `level`; `source` names the link."""
        cross = self.state.stack @ H
        spreads = cross @ H
        spread, S_slopes = max(float(spreads[0]), 0.0), spreads[1:]
        if level is not None:
            S_slopes[level] += R
        R = max(R, _SHARPEST * spread)
        return Innovation(error, R, spread, cross, S_slopes, self.state.shifts @ H)

    def update(self, innovation: Innovation, weight: float = 1.0, trust: float = 1.0) -> None:
        """Apply a reading whose variance is R / weight, and which is right with chance `trust`."""
        state, cross = self.state, innovation.cross
        mean_gain, covariance_gain = self._gains(innovation.spread, innovation.R / weight)
        PH = cross[0]
        state.x += PH * (trust * mean_gain * innovation.error)

        # The Joseph form, expanded: P -= K u' + u K'. It holds for the derivatives of P as well.
        K = PH * (trust * covariance_gain)
        relative = innovation.S_slopes / innovation.S
        pull = trust * covariance_gain * innovation.error
        moved = relative * pull + innovation.value_slopes * (trust * covariance_gain)
        state.shifts += cross[1:] * pull - moved[:, None] * PH
        u = cross.copy()
        u[0] *= 0.5
        u[1:] -= (0.5 * relative)[:, None] * PH
        half = u[:, :, None] * K
        state.stack -= half + np.swapaxes(half, 1, 2)

    def _gains(self, spread: float, R: float) -> tuple[float, float]:
        """What P H' is multiplied by to give the gain: for the mean, and for the covariance."""
        gain = 1 / (spread + R)
        return gain, gain
