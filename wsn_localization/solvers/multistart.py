"""Robust least squares from many starts at once, for small problems with several minima."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.noise import robust_sigma, student_cost, student_weight

# Parameters (starts, p) to errors (starts, n) and the Jacobians of the predictions (starts, n, p).
Model = Callable[[Array], tuple[Array, Array]]

_ITERATIONS = 12
_HEAVY = 2.0  # the square of a Cauchy prior's width, in its sigmas
_BEARINGS = np.linspace(-np.pi, np.pi, 72, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])
# The expected noise counts as this many readings when the noise is estimated.
_EXPECTED_NOISE_WEIGHT = 3.0


@dataclass(frozen=True)
class Minima:
    """Where each start ended, best first. Costs are like chi-squared, at the noise `sigma`."""

    parameters: Array
    covariances: Array
    costs: Array
    sigma: float


@dataclass(frozen=True)
class SmallProblem:
    """Readings have the variance sigma^2 + `extra_variance`, and count as `share` of a reading.

    The priors are independent: Cauchy where `heavy`, and Gaussian elsewhere. For the first
    `strict` iterations the noise is held low, so that wrong readings cannot drag a good start off.
    It stops early once no start gains more than the share `patience` of its cost.
    """

    model: Model
    prior_mean: Array
    prior_sigma: Array
    expected_sigma: float
    extra_variance: Array | float = 0.0
    share: Array | float = 1.0
    heavy: Array | bool = False
    floor: Array | float = -np.inf
    strict: int = 0
    patience: float = 0.0

    def solve(self, starts: Array) -> Minima:
        parameters = starts.copy()
        diagonal = np.arange(starts.shape[1])
        for iteration in range(_ITERATIONS + 1):
            errors, jacobians = self.model(parameters)
            sigma = self._noise(errors, starts.shape[1])
            if iteration < self.strict:
                sigma = min(sigma, 2 * self.expected_sigma)
            variance = sigma**2 + self.extra_variance
            squared = errors**2 / variance
            offsets = (self.prior_mean - parameters) / self.prior_sigma
            pull = np.where(self.heavy, 1 / (1 + offsets**2 / _HEAVY), 1.0)
            weighted = (
                np.swapaxes(jacobians, 1, 2)
                * (self.share * student_weight(squared) / variance)[:, None, :]
            )
            information = weighted @ jacobians
            information[:, diagonal, diagonal] += pull / self.prior_sigma**2
            if iteration == _ITERATIONS:
                break
            gradient = (weighted @ errors[..., None])[..., 0] + pull * offsets / self.prior_sigma
            stepped = self._stepped(parameters, information, gradient)
            if self.patience:
                gains = np.sum((stepped - parameters) * gradient, axis=1)
                if np.all(gains < self.patience * np.sum(self.share * student_cost(squared), 1)):
                    break
            parameters = stepped
        costs = (self.share * student_cost(squared)).sum(axis=1)
        costs += np.where(self.heavy, _HEAVY * np.log1p(offsets**2 / _HEAVY), offsets**2).sum(
            axis=1
        )
        order = np.argsort(costs, kind="stable")
        return Minima(parameters[order], np.linalg.inv(information[order]), costs[order], sigma)

    def _noise(self, errors: Array, unknowns: int) -> float:
        """From the start that fits best so far, so that the weights tighten as it settles."""
        count = errors.shape[1]
        measured = float(robust_sigma(errors).min())
        total = count * measured**2 + _EXPECTED_NOISE_WEIGHT * self.expected_sigma**2
        return float(np.sqrt(total / (max(count - unknowns, 0) + _EXPECTED_NOISE_WEIGHT)))

    def _stepped(self, parameters: Array, information: Array, gradient: Array) -> Array:
        stuck = (parameters <= self.floor) & (gradient < 0)
        stiffness = 1e-9 + 1e9 * stuck
        stiff = information * (1 + stiffness[:, None, :] * np.eye(parameters.shape[1]))
        step = np.linalg.solve(stiff, gradient[..., None])[..., 0]
        return np.asarray(np.maximum(parameters + step, self.floor))


def starts_on_circle(
    points: Array, distances: Array, squared_rises: Array, centre: int, sigma: float
) -> tuple[Array, Array]:
    """The two likeliest places for a point at `distances` from `points`, with their costs.

    They are sought on the circle of the reading `centre`. `points` is (cases, n, 2) and
    `squared_rises` (cases, n), and the places are (cases, 2, 2).
    """
    radius = np.sqrt(np.maximum(distances[centre] ** 2 - squared_rises[:, centre], sigma**2))
    places = points[:, centre, None] + radius[:, None, None] * _CIRCLE
    x, y = (places[:, :, None, axis] - points[:, None, :, axis] for axis in range(2))
    predicted = np.sqrt(x * x + y * y + squared_rises[:, None])
    width = sigma + 0.05 * distances[centre]
    costs = student_cost(((distances - predicted) / width) ** 2).sum(axis=2)
    dips = (costs <= np.roll(costs, 1, axis=1)) & (costs <= np.roll(costs, -1, axis=1))
    best = np.argmin(costs, axis=1)
    others = np.where(dips, costs, np.inf)
    cases = np.arange(len(points))
    others[cases, best] = np.inf
    opposite = (best + len(_CIRCLE) // 2) % len(_CIRCLE)
    second = np.where(np.isfinite(others.min(axis=1)), np.argmin(others, axis=1), opposite)
    chosen = cases[:, None], np.column_stack([best, second])
    return places[chosen], costs[chosen]


def inside(points: Array, bounds: tuple[float, ...] | None, margin: Array | float) -> Array:
    """Which points (n, 2) lie within the bounds' floor plan, give or take the margin."""
    if bounds is None:
        return np.ones(len(points), dtype=bool)
    outside = np.maximum(np.array(bounds[:2]) - points, points - np.array(bounds[3:5]))
    return np.asarray(outside.max(axis=1) <= margin)
