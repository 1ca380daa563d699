"""The unscented Kalman filter (Julier and Uhlmann 1997), as a statistical linearization."""

from __future__ import annotations

import numpy as np

from wsn_localization.filters.kalman import Expansion, ExtendedKalmanFilter

_BETA = 2.0  # right for a Gaussian
_JITTER = 1e-12  # lets states that are known exactly have a square root


class UnscentedKalmanFilter(ExtendedKalmanFilter):
    """With P = L L', the sigma points are x and x ± sqrt(k) L, for alpha = 1 and kappa = 0.

    The line that fits their images best, with the covariance of what it leaves out, gives the
    same mean and covariances as the unscented transform. So the Kalman update serves unchanged.
    """

    def _linearize(self, function: Expansion) -> Expansion:
        k = function.k
        if not k:
            return function
        x, P = self.state.x[:k, None], self.state.P[:k, :k]
        reach = np.sqrt(k) * np.linalg.cholesky(P + np.diag(_JITTER * (1 + P.diagonal())))
        images = function.over(np.hstack([x + reach, x - reach]))
        plus, minus = images[:, :k], images[:, k:]
        mean = images.mean(axis=1)
        jacobian = function.jacobian.copy()
        jacobian[:, :k] = np.linalg.solve(reach.T, (plus - minus).T / 2).T
        bends, shift = (plus + minus) / 2 - mean[:, None], function.value - mean
        rest = bends @ bends.T / k + _BETA * np.outer(shift, shift)
        return Expansion(mean, jacobian, function.over, k, rest)
