"""A particle filter with log weights, an adaptive count and a move step."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.filters.resampling import SCHEMES, kld_count

_MOST_STAGES = 8
_STAGE_SHARE = 0.15  # of the particles stay effective through each stage
_KERNEL = 0.35  # the move step's width, as a share of the cloud's
_LARGE_BLOCK = 2**24  # bytes, which are never touched


@dataclass(frozen=True)
class Policy:
    """It resamples when the effective count falls below the share `threshold` of the particles.

    `cell` is the size of the KLD grid over the first three states.
    """

    fewest: int
    most: int
    scheme: str = "systematic"
    threshold: float = 0.5
    moves: bool = True
    cell: float = 0.1

    @classmethod
    def of(cls, settings: Settings, cell: float = cell) -> Policy:
        most = settings.particles
        fewest, scheme = min(settings.fewest_particles, most), settings.resampling
        return cls(fewest, most, scheme, settings.resample_below, settings.move_step, cell)


class ParticleFilter:
    """`states` is (d, n). `weights` sum to one, and follow `log_weights`."""

    def __init__(self, states: Array, policy: Policy, rng: np.random.Generator) -> None:
        self.policy = policy
        self._rng = rng
        self._take(states)
        # Once it has freed a block this large, glibc keeps the memory of a step's temporaries.
        # Otherwise it hands them back at every step, and page faults can double the time.
        np.empty(_LARGE_BLOCK, dtype=np.uint8)

    def predict(self, moved: Array, root: Array) -> None:
        """The first states become `moved`, plus noise of the covariance root root'."""
        draws = _gaussian(root.shape[1], moved.shape[1], self._rng)
        np.add(moved, root @ draws, out=self.states[: len(moved)])

    def update(self, log_likelihood: Callable[[Array], Array]) -> None:
        """Weigh the particles, and resample if that leaves too few.

        With the move step, a likelihood that would leave only a handful is applied in stages
        (Musso, Oudjane and Le Gland 2001).
        """
        left = 1.0
        for stages in range(_MOST_STAGES if self.policy.moves else 1, 0, -1):
            before, logs, power = self.log_weights, log_likelihood(self.states), left
            self._weigh(before + power * logs)
            floor = _STAGE_SHARE * min(2 * self.policy.threshold, 1.0) * len(logs)
            while stages > 1 and power > 1e-6 and self.effective() < floor:
                power /= 3
                self._weigh(before + power * logs)
            left -= power
            if left or self.effective() < self.policy.threshold * len(logs):
                self.resample()
            if not left:
                return

    def effective(self) -> float:
        return float(1 / (self.weights @ self.weights))

    def moments(self) -> tuple[Array, Array]:
        mean = self.states @ self.weights
        gaps = self.states - mean[:, None]
        return mean, (gaps * self.weights) @ gaps.T

    def resample(self) -> None:
        policy, count = self.policy, len(self.weights)
        draw = SCHEMES[policy.scheme]
        kept = draw(self.weights, count, self._rng)
        if policy.fewest < policy.most:
            needed = kld_count(self.states[:3, kept] / policy.cell)
            kept = draw(self.weights, min(max(needed, policy.fewest), policy.most), self._rng)
        states = self.states.take(kept, axis=1)
        self._take(self._scattered(states) if policy.moves else states)

    def _scattered(self, states: Array) -> Array:
        """Copies move apart, and the cloud keeps its mean and covariance (Liu and West 2001)."""
        mean, covariance = self.moments()
        root = square_root(covariance)
        draws = _gaussian(root.shape[1], states.shape[1], self._rng)
        kept = np.sqrt(1 - _KERNEL**2)
        moved = kept * states + (_KERNEL * root) @ draws
        return np.asarray(moved + (mean - moved.mean(axis=1))[:, None])

    def _take(self, states: Array) -> None:
        count = states.shape[1]
        self.states, self.log_weights = states, np.zeros(count)
        self.weights = np.full(count, 1 / count)

    def _weigh(self, log_weights: Array) -> None:
        self.log_weights = log_weights - log_weights.max()
        weights = np.exp(self.log_weights)
        self.weights = weights / weights.sum()


def square_root(covariance: Array) -> Array:
    """R with R R' = covariance, with no column for a direction that has no variance."""
    sigmas = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
    scales = np.where(sigmas > 1e-9, sigmas, np.inf)
    values, vectors = np.linalg.eigh(covariance / np.outer(scales, scales))
    real = values > 1e-10
    return np.asarray(sigmas[:, None] * vectors[:, real] * np.sqrt(values[real]))


def _gaussian(rows: int, count: int, rng: np.random.Generator) -> Array:
    """Standard Gaussian draws (Box and Muller 1958), which are a step's largest cost.

    In single precision they take half the time of numpy's own, and reach 5.8 standard deviations.
    """
    size = rows * count
    shares, turns = rng.random((2, (size + 1) // 2), dtype=np.float32)
    radii, angles = np.sqrt(-2 * np.log(1 - shares)), math.tau * turns
    draws = np.concatenate([radii * np.cos(angles), radii * np.sin(angles)], dtype=float)
    return draws[:size].reshape(rows, count)
