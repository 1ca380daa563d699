"""Fits all members of a snapshot at once, by maximum likelihood or by least squares."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from wsn_localization.core.geometry import Array, horizontal_variance
from wsn_localization.models.noise import student_cost, student_weight
from wsn_localization.solvers.network_starts import draw_layouts, mirrored, reseated, scaled_layout
from wsn_localization.solvers.sightings import DECISIVE
from wsn_localization.solvers.snapshot import (
    Located,
    Snapshot,
    outer,
    overshoot,
    own_blocks,
)

# How many layouts are refined, and out of how many: with a guess for every member, and without.
_SEARCH, _FIRST_SEARCH = (10, 60), (40, 1000)
_SEATS = 4
_ITERATIONS = 20
_SETTLED = 0.2  # a step this small, in the sharpest reading's sigmas, ends the descent
_WALL_SIGMA = 0.02  # m
_GROSS = 3.5  # sigmas
_RIVAL = 3.0  # sigmas between two places that count as different


class NetworkFit:
    """The minima of the weighted Student-t cost that many starts lead to, best first.

    `guess` is one more start, with NaN where there is none. `unique` marks the members that the
    graph fixes: the others get a search of their own, so that their rival places are found.
    """

    def __init__(
        self, snapshot: Snapshot, guess: Array, unique: Array, rng: np.random.Generator
    ) -> None:
        self.snapshot = snapshot
        # A direction that no reading holds is known to about the length of a link.
        self._loose = np.eye(2 * snapshot.count) / snapshot.radii.max() ** 2
        unplaced = np.full(snapshot.count, np.nan, complex)
        effort = _FIRST_SEARCH if np.isnan(guess).any() else _SEARCH
        starts = [draw_layouts(snapshot, unplaced, *effort, rng)]
        starts.append(draw_layouts(snapshot, guess, 1, 1, rng))
        # This one is too rough for robust weights, which would give up on the links that it misses.
        starts.append(self._descend(scaled_layout(snapshot)[None], 1 / snapshot.variances))
        self._keep(self._descend(np.vstack(starts)))
        starts = [reseated(snapshot, self.best, _SEATS)]
        if not unique.all():
            held = np.where(unique, self.best, unplaced)
            starts.append(draw_layouts(snapshot, held, *_SEARCH, rng))
        self._keep(np.vstack([self._minima, self._descend(np.vstack(starts))]))
        self._keep(np.vstack([self._minima, mirrored(snapshot, self._minima)]))
        self.errors, self._jacobian = snapshot.linearized(self.best)
        self._squared = self.errors**2 / snapshot.variances

    @property
    def best(self) -> Array:
        return np.asarray(self._minima[0])

    @property
    def outliers(self) -> Array:
        return np.asarray(self._squared > _GROSS**2)

    @property
    def redundancies(self) -> Array:
        """The share of each reading's variance that is left in its error after the fit."""
        leverage = np.sum(self._jacobian @ self._covariance * self._jacobian, axis=1)
        return np.asarray(1 - leverage * self._weights)

    def likeliest(self) -> Located:
        return self._among_rivals(self.best, self._covariance)

    def least_squares(self) -> Located:
        """The fit in which all readings weigh the same, but for the gross outliers."""
        weights = np.where(self.outliers, self._weights, 1 / self.snapshot.variances.mean())
        places = self._descend(self.best[None], weights)[0]
        jacobian = self.snapshot.linearized(places)[1]
        weighted = jacobian.T * weights
        inverse = np.linalg.inv(weighted @ jacobian + self._loose)
        noise = np.maximum(self.snapshot.variances, self.outliers * self.errors**2)
        scatter = (weighted * noise) @ weighted.T + self._loose
        return self._among_rivals(places, inverse @ scatter @ inverse)

    @cached_property
    def _weights(self) -> Array:
        return np.asarray(np.minimum(student_weight(self._squared), 1) / self.snapshot.variances)

    @cached_property
    def _covariance(self) -> Array:
        return np.linalg.inv((self._jacobian.T * self._weights) @ self._jacobian + self._loose)

    def _among_rivals(self, places: Array, covariance: Array) -> Located:
        """A member with rivals is put between them, with a covariance that holds them all."""
        covariances = own_blocks(covariance)
        gaps = self._minima - self.best
        far = np.abs(gaps) ** 2 > _RIVAL**2 * np.linalg.eigvalsh(covariances)[:, 0]
        # How often the search found a place says nothing of its odds, so copies share a weight.
        copies = np.abs(gaps[:, None] - gaps) ** 2 <= _RIVAL**2 * self.snapshot.variances.min()
        weights = np.exp((self._costs[0] - self._costs[:, None]) / 2) / copies.sum(axis=1)
        weights /= weights.sum(axis=0)
        shift = (weights * gaps * far).sum(axis=0)
        between = (weights[..., None, None] * outer(gaps * far - shift)).sum(axis=0)
        torn = horizontal_variance(between) > horizontal_variance(covariances)
        return Located(places + shift, covariances + between, torn)

    def _keep(self, minima: Array) -> None:
        snapshot = self.snapshot
        costs = student_cost(snapshot.linearized(minima)[0] ** 2 / snapshot.variances).sum(axis=1)
        costs += (np.abs(overshoot(minima, snapshot.box) / _WALL_SIGMA) ** 2).sum(axis=1)
        order = np.argsort(costs, kind="stable")[: np.sum(costs <= costs.min() + DECISIVE)]
        self._minima, self._costs = minima[order], costs[order]

    def _descend(self, starts: Array, fixed_weights: Array | None = None) -> Array:
        """Gauss-Newton from each start (starts, members), reweighted unless weights are given."""
        snapshot, places, active = self.snapshot, starts.copy(), np.arange(len(starts))
        identity, sigma = np.eye(2 * snapshot.count), snapshot.variances.min() ** 0.5
        for iteration in range(_ITERATIONS):
            errors, jacobians = snapshot.linearized(places[active])
            weights = fixed_weights
            if weights is None:
                weights = student_weight(errors**2 / snapshot.variances) / snapshot.variances
            weighted = jacobians.swapaxes(1, 2) * weights[..., None, :]
            outside = overshoot(places[active], snapshot.box).view(float)
            # Where circles miss each other, their curvature keeps the steps from swinging across.
            bend = (weights * np.abs(errors) / snapshot.radii) @ np.abs(snapshot.incidence)
            stiffness = (outside != 0) / _WALL_SIGMA**2 + np.repeat(bend, 2, axis=1) / 2
            information = weighted @ jacobians + self._loose + stiffness[..., None] * identity
            gradient = weighted @ errors[..., None] - outside[..., None] / _WALL_SIGMA**2
            steps = np.ascontiguousarray(np.linalg.solve(information, gradient)[..., 0])
            places[active] += steps.view(complex)
            active = active[np.abs(steps).max(axis=1) > _SETTLED * sigma * (iteration > 1)]
            if not len(active):
                break
        return places
