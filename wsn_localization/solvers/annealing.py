"""Draws points from a posterior of any shape: a ring, a ray, two mirror images or one sharp peak.

This is a sequential Monte Carlo sampler. Points from the prior meet the likelihood raised to a
power that grows from 0 to 1. After each rise they are resampled, and moved by Metropolis steps
along the differences between them, which have the size and direction of the cloud itself.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from wsn_localization.core.geometry import Array

_FIRST_DRAW = 4  # times the count, so that no broad peak is missed
_EFFECTIVE = 0.4  # of the count, after a rise
_RISES = 0.6 ** np.arange(60)
_MOVES, _LAST_MOVES = 2, 4
_MOST_STAGES = 60


class Prior(Protocol):
    def draw(self, count: int, rng: np.random.Generator) -> Array: ...

    def log_density(self, points: Array) -> Array: ...


def sample(
    prior: Prior, log_likelihood: Callable[[Array], Array], count: int, rng: np.random.Generator
) -> Array:
    """`count` equally likely points (count, d), with the one of the highest density first."""
    points = prior.draw(_FIRST_DRAW * count, rng)
    scores, left = log_likelihood(points), 1.0
    for stage in range(_MOST_STAGES, 0, -1):
        rise, weights = _rise(scores - scores.max(), left, _EFFECTIVE * count)
        left = left - rise if stage > 1 else 0.0
        marks = (np.arange(count) + rng.random()) / count * weights.sum()
        chosen = np.minimum(np.searchsorted(weights.cumsum(), marks), len(points) - 1)
        points, scores = points[chosen], scores[chosen]
        priors = prior.log_density(points)
        for _ in range(_MOVES if left else _LAST_MOVES):
            tried = points + _steps(points, rng)
            new_scores, new_priors = log_likelihood(tried), prior.log_density(tried)
            gain = (1 - left) * (new_scores - scores) + new_priors - priors
            taken = gain > -rng.exponential(size=count)
            points[taken], scores[taken] = tried[taken], new_scores[taken]
            priors[taken] = new_priors[taken]
        if not left:
            break
    return np.asarray(points[np.argsort(-scores - priors)])


def _rise(scores: Array, left: float, effective: float) -> tuple[float, Array]:
    """The largest rise of the power that leaves this many points effective, and their weights."""
    low, high = 0, len(_RISES) - 1
    while low < high:
        middle = (low + high) // 2
        weights = np.exp(left * _RISES[middle] * scores)
        if weights.sum() ** 2 >= effective * (weights @ weights):
            high = middle
        else:
            low = middle + 1
    return left * _RISES[low], np.exp(left * _RISES[low] * scores)


def _steps(points: Array, rng: np.random.Generator) -> Array:
    """A whole difference jumps between two peaks, and a small part of one follows a thin ridge."""
    first, second = rng.integers(len(points), size=(2, len(points)))
    sizes = np.minimum(np.exp(rng.uniform(-2.0, 0.5, (len(points), 1))), 1.0)
    jitter = 1e-4 * rng.standard_normal(points.shape)
    return np.asarray(sizes * (points[first] - points[second]) + jitter)
