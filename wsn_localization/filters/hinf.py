"""The H-infinity filter, in the form that Jia et al. (2015) use."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.filters.kalman import SHARPEST, ExtendedKalmanFilter
from wsn_localization.filters.state import GaussianState


class HInfinityFilter(ExtendedKalmanFilter):
    """P+ = (inv(P) - gamma M + H' inv(R) H)^-1,  K = P+ H' inv(R),  with  M = H' inv(R) H.

    This M bounds the worst error of what is measured. It has no units, and it leaves alone what no
    reading can see, such as the turn of a whole map, where any other M lets P escape.
    """

    def __init__(self, state: GaussianState, gamma: float) -> None:
        super().__init__(state)
        self.gamma = gamma

    def _caution(self, spread: Array, R: Array) -> float:
        # Keeping inv(P) - gamma M positive keeps the filter in existence, and K H at most 1.
        blunted = R + np.diag(SHARPEST * spread.diagonal())
        sharpest = np.linalg.eigvals(np.linalg.solve(blunted, spread)).real.max()
        return float(self.gamma if self.gamma * sharpest < 1 else 1 / sharpest)
