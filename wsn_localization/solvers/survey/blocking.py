"""Weighs, for each pair of beacons, whether its path is direct or blocked.

The likeliest layout takes each pair as one or the other, and is often sure of the wrong one.
Expectation propagation (Minka 2001) gives the spread over the cases: it holds each pair against
what all others say of it, and replaces it by the Gaussian reading that has the same effect.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.survey.problem import Fit

# A path is direct, blocked in one of three degrees, or wild. Means and sigmas are in metres.
_MEANS = np.array([0.0, 0.5, 1.3, 3.0, 0.0])
_SIGMAS = np.array([0.0, 0.3, 0.6, 1.5, 8.0])
_DEGREES, _WILD = np.array([0.45, 0.4, 0.15]), 0.002
# The direct paths' noise and the share of blocked ones are chosen among these.
_NOISES = np.geomspace(0.005, 1.0, 36)
_SHARES = np.array([0.0, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4])
_USUAL_NOISE, _NOISE_DOUBT = 0.08, 0.7  # m, and the sigma of its logarithm
_ROUNDS, _STEP = 30, 0.4
_WIDEST = 10.0  # m


def weighed(fit: Fit) -> Fit:
    """From the likeliest layout to the mean one, with the noise and the blocked share learnt."""
    problem = fit.problem
    precision, pull = fit.pair_weights.copy(), np.zeros(len(problem.pairs))
    for _ in range(_ROUNDS):
        fit = Fit(replace(problem, readings=(pull / precision, precision)), fit.layout).descended(2)
        fit.linearize()
        slopes, errors = fit.pair_slopes, fit.pair_errors
        known = np.sum(slopes * np.linalg.solve(fit.information, slopes.T).T, axis=1)
        # Each pair's error as the other pairs have it.
        variance = known / np.maximum(1 - known * precision, 1e-6) + 1e-12
        mean = errors + variance * (precision * errors - pull)
        own = replace(problem, pair_noise=0.0).pair_sigmas() ** 2
        noise, share = _likeliest(mean, variance + own)
        problem = replace(problem, pair_noise=noise, blocked_share=share)
        widths = (own + noise**2)[:, None] + _SIGMAS**2
        chances = _densities(mean, variance + own + noise**2) * _weights(share)
        chances /= chances.sum(axis=1, keepdims=True)
        gains = variance[:, None] / (variance[:, None] + widths)
        means = mean[:, None] + gains * (_MEANS - mean[:, None])
        centre = np.sum(chances * means, axis=1)
        spread = np.sum(chances * (gains * widths + (means - centre[:, None]) ** 2), axis=1)
        new = np.maximum(1 / spread - 1 / variance, 1 / _WIDEST**2)
        precision += _STEP * (new - precision)
        pull += _STEP * (centre * (new + 1 / variance) - mean / variance - pull)
    return Fit(replace(problem, readings=(pull / precision, precision)), fit.layout).descended(
        9, 1e-8
    )


def blocking_cost(errors: Array, sigmas: Array, share: float) -> float:
    """Minus twice the log likelihood of a layout's errors. No path is sure to be direct."""
    return float(-2 * np.log(_densities(errors, sigmas**2) @ _weights(max(share, 0.03))).sum())


def _weights(share: float) -> Array:
    return np.asarray(np.r_[1 - share, share * _DEGREES, _WILD])


def _densities(errors: Array, variances: Array) -> Array:
    total = variances[..., None] + _SIGMAS**2
    densities = np.exp(-((errors[:, None] - _MEANS) ** 2) / (2 * total)) / np.sqrt(total)
    return np.asarray(densities + (_SIGMAS > 0) * 1e-30)


def _likeliest(errors: Array, variances: Array) -> tuple[float, float]:
    densities = _densities(errors, variances + _NOISES[:, None] ** 2)
    scores = np.log(densities @ np.transpose([_weights(share) for share in _SHARES])).sum(axis=1)
    scores -= (np.log(_NOISES / _USUAL_NOISE)[:, None] / _NOISE_DOUBT) ** 2 / 2
    noise, share = np.unravel_index(np.argmax(scores), scores.shape)
    return float(_NOISES[noise]), float(_SHARES[share])
