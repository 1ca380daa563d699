"""Normal equations of several paths that meet only in a shared border."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.bordered import Factorization, NormalEquations

_MOST_GRADIENT_STEPS = 200
_CLOSE_ENOUGH = 1e-3  # chi-squared


class EliminatedPath(Factorization):
    """What one path says about its part of the border, once its poses are eliminated."""

    def __init__(self, equations: NormalEquations, damping: float) -> None:
        band = equations.band.copy()
        band[0] *= 1 + damping
        corner = equations.corner + damping * np.diag(np.diag(equations.corner))
        super().__init__(band, equations.border, corner)
        self.size = len(equations.border)

    def border_right(self, right: Array) -> Array:
        return np.asarray(right[self.size :] - self._half.T @ self._forward(right[: self.size]))

    def path_step(self, right: Array, border_step: Array) -> Array:
        return self._backward(self._forward(right[: self.size]) - self._half @ border_step)

    def _solve_border(self, right: Array) -> Array:
        return np.asarray(self.border_covariance @ right)


class FleetFactorization:
    """The paths' Schur complements add up, so the cost grows with the sum of their lengths.

    `columns` says where each path's border lies in the shared one, and `prior` is the information
    on that from elsewhere. Each of the `paths` then gives its poses' covariances in the whole.
    """

    def __init__(
        self,
        equations: Sequence[NormalEquations],
        columns: Sequence[Array],
        prior: Array,
        damping: float = 1e-14,
    ) -> None:
        self.paths = [EliminatedPath(each, damping) for each in equations]
        self._columns = columns
        information = prior.copy()
        for path, own in zip(self.paths, columns, strict=True):
            information[np.ix_(own, own)] += path.information
        scale = 1 / np.sqrt(np.diag(information))
        scale = np.outer(scale, scale)
        covariance = np.linalg.inv(information * scale + 1e-13 * np.eye(len(scale))) * scale
        self.covariance = (covariance + covariance.T) / 2
        for path, own in zip(self.paths, columns, strict=True):
            path.border_covariance = self.covariance[np.ix_(own, own)]

    def solve(self, rights: Sequence[Array], prior_right: Array) -> tuple[list[Array], Array]:
        """Each of `rights` is over a path and its border. Gives the paths' and the shared step."""
        parts = list(zip(self.paths, rights, self._columns, strict=True))
        total = prior_right.copy()
        for path, right, own in parts:
            total[own] += path.border_right(right)
        shared = self.covariance @ total
        return [path.path_step(right, shared[own]) for path, right, own in parts], shared

    def with_rows(self, step: Array, jacobian: sparse.csr_matrix, errors: Array) -> Array:
        """Corrects a step, over all paths and then the border, for rows that join the paths.

        Those would fill the bands, so conjugate gradients take them, preconditioned by the rest.
        """
        left = jacobian.T @ (errors - jacobian @ step)
        direction, pushed, before = np.zeros(len(step)), np.zeros(len(step)), np.inf
        for _ in range(_MOST_GRADIENT_STEPS):
            solved = self._solve_flat(left)
            size = left @ solved
            if size < _CLOSE_ENOUGH:
                break
            # `pushed` is the rest's information times the direction.
            direction, pushed = solved + size / before * direction, left + size / before * pushed
            product = pushed + jacobian.T @ (jacobian @ direction)
            length = size / (direction @ product)
            step, left, before = step + length * direction, left - length * product, size
        return step

    def _solve_flat(self, right: Array) -> Array:
        *paths, shared = np.split(right, np.cumsum([path.size for path in self.paths]))
        rights = [np.r_[a, np.zeros(len(own))] for a, own in zip(paths, self._columns, strict=True)]
        steps, shared = self.solve(rights, shared)
        return np.concatenate([*steps, shared])
