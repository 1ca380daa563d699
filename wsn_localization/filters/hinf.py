"""The H-infinity filter, in the form that Jia et al. (2015) use."""

from __future__ import annotations

from wsn_localization.filters.kalman import ExtendedKalmanFilter
from wsn_localization.filters.state import GaussianState


class HInfinityFilter(ExtendedKalmanFilter):
    """P+ = (inv(P) - gamma M + H' H / R)^-1  and  K = P+ H' / R,  with  M = H' H / R.

    This M bounds the worst error of what is measured. It has no units, and it leaves alone what no
    reading can see, such as the turn of a whole map, where any other M lets P escape.
    """

    def __init__(self, state: GaussianState, gamma: float) -> None:
        super().__init__(state)
        self.gamma = gamma

    def _gains(self, spread: float, R: float) -> tuple[float, float]:
        # Keeping inv(P) - gamma M positive keeps the filter in existence, and K H at most 1.
        gamma = self.gamma if self.gamma * spread < R else R / spread
        gain = 1 / (R + (1 - gamma) * spread)
        return gain, (1 - gamma) * gain
