"""The likelihood of a node's place, given its looks of one kind.

    reading = slope * geometry(place) + design @ terms + error

The slope and the terms are Gaussian and enter linearly, so they are integrated out exactly.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_triangular

from wsn_localization.core.geometry import Array
from wsn_localization.models.looks import Kind, Looks, geometry, gradient, turned_back
from wsn_localization.solvers.node_errors import Errors, Misfit
from wsn_localization.solvers.node_terms import Gaussian

_FREE = 10.0  # m by which a fit could have moved the node


class Channel:
    """`terms` has the slope first. Until there is a `misfit`, no look is known for an outlier."""

    def __init__(
        self, looks: Looks, design: Array, terms: Gaussian, errors: Errors, misfit: Misfit | None
    ) -> None:
        self.looks, self.design, self.terms, self._errors = looks, design, terms, errors
        self._searching = misfit is None and looks.kind is not Kind.STRENGTH
        self._values = looks.values - design @ terms.mean[1:]
        self.noise = (
            errors.covariance(misfit) if misfit else errors.sigma**2 * errors.correlation(looks)
        )
        # How many looks' worth each one is, where it must be taken as if on its own.
        self.worth = 1 / errors.correlation(looks).sum(axis=1)
        S = terms.covariance
        self._with_slope = S[1:, 0] / S[0, 0]
        self._rest = S[1:, 1:] - np.outer(self._with_slope, S[0, 1:])
        root = np.linalg.cholesky(self.noise + design @ self._rest @ design.T)
        self._whiten = solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False).T

    def log_likelihood(self, places: Array) -> Array:
        residuals, shapes = self._compare(places)
        if self._searching:
            sigmas = self._errors.sigma / 2
            if self.looks.kind is Kind.RANGE:
                sigmas += 2 * np.sqrt(self.terms.covariance[0, 0]) * np.median(self._values)
            return np.asarray(-2 * np.log1p((residuals / sigmas) ** 2 / 3) @ self.worth)
        white = residuals @ self._whiten
        squares = np.einsum("ij,ij->i", white, white)
        if self.looks.kind.is_angle:
            return np.asarray(-squares / 2)
        slopes, precisions = self._slopes(white, shapes)
        return np.asarray(-(squares - precisions * slopes**2 + np.log(precisions)) / 2)

    def posterior(self, places: Array) -> Gaussian:
        """The terms, given that the node is at any one of these places."""
        if self._searching:
            return self.terms
        shifts, by_slope, precisions, gain = self._shifts(places)
        spread = shifts - shifts.mean(axis=0)
        covariance = (spread.T @ spread + (by_slope.T / precisions) @ by_slope) / len(places)
        covariance[1:, 1:] += self._rest - gain.T @ self.design @ self._rest
        return Gaussian(self.terms.mean + shifts.mean(axis=0), covariance)

    def misfit(self, place: Array) -> Misfit:
        looks = self.looks
        [residuals], [shape] = self._compare(place[None])
        terms = self.posterior(place[None]).mean
        shift = terms - self.terms.mean
        residuals = residuals - self.design @ shift[1:] - shift[0] * shape
        slopes = terms[0] * gradient(looks.kind, looks.at, place)
        pose_variances = np.einsum("ni,nij,nj->n", slopes, looks.covariances, slopes)
        by_terms = np.column_stack([shape, self.design]) @ np.linalg.cholesky(self.terms.covariance)
        return Misfit(
            looks,
            residuals,
            np.linalg.norm(looks.at - place, axis=1),
            pose_variances + looks.yaw_variances,
            np.column_stack([_FREE * slopes, by_terms]),
        )

    def offsets(self, places: Array) -> Array:
        """What the terms add to each look. For an array that is minus its yaw."""
        if self.looks.kind is not Kind.ARRAY:
            return np.asarray(self.design @ self.posterior(places).mean[1:])
        turns = self._turns(self._values - geometry(Kind.ARRAY, self.looks.at, places[:, None]))
        turns = turns[:, 0] + self.terms.mean[1] + self._shifts(places)[0][:, 1]
        return np.full(len(self._values), np.angle(np.exp(1j * turns).sum()))

    def _compare(self, places: Array) -> tuple[Array, Array]:
        """The residuals (places, looks) at the terms' means, and their growth with the slope."""
        shapes = geometry(self.looks.kind, self.looks.at, places[:, None])
        if not self.looks.kind.is_angle:
            return self._values - self.terms.mean[0] * shapes, shapes
        residuals = self._values - shapes
        if self.looks.kind is Kind.ARRAY:
            residuals -= self._turns(residuals)
        return turned_back(residuals), np.broadcast_to(0.0, shapes.shape)

    def _turns(self, residuals: Array) -> Array:
        """An array may face anywhere, so at each place it is first turned to fit."""
        weights = 1 / self.noise.diagonal()
        return np.asarray(np.angle(np.exp(1j * residuals) @ weights))[:, None]

    def _slopes(self, white: Array, shapes: Array) -> tuple[Array, Array]:
        """At each place, the slope's likeliest shift and its precision."""
        effects = (shapes + self.design @ self._with_slope) @ self._whiten
        precisions = 1 / self.terms.covariance[0, 0] + np.einsum("ij,ij->i", effects, effects)
        return np.einsum("ij,ij->i", effects, white) / precisions, precisions

    def _shifts(self, places: Array) -> tuple[Array, Array, Array, Array]:
        """At each place: the terms' shift, its growth with the slope, and the slope's precision.

        Last comes the gain from residuals to the other terms.
        """
        residuals, shapes = self._compare(places)
        slopes, precisions = self._slopes(residuals @ self._whiten, shapes)
        gain = self._whiten @ (self._whiten.T @ self.design @ self._rest)
        others = self._with_slope - (shapes + self.design @ self._with_slope) @ gain
        by_slope = np.column_stack([np.ones(len(places)), others])
        shifts = slopes[:, None] * by_slope
        shifts[:, 1:] += residuals @ gain
        return shifts, by_slope, precisions, gain
