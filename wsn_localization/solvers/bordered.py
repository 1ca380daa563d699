"""Normal equations that are banded along a path, with a small dense border."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from wsn_localization.core.geometry import Array

_POSE = 3
_BAND = 2 * _POSE


@dataclass(frozen=True)
class NormalEquations:
    """An information matrix [[A, B], [B', C]], whose first columns are a chain of poses.

    `band` is A's lower half by diagonals, `border` is B and `corner` is C.
    """

    band: Array
    border: Array
    corner: Array

    @classmethod
    def of_matrix(cls, information: sparse.spmatrix, poses: int) -> NormalEquations:
        size, width = _POSE * poses, information.shape[1]
        product = information.tocoo()
        rows, columns, values = product.row, product.col, product.data
        band = np.zeros((_BAND, size))
        lower = (rows < size) & (columns <= rows)
        band[rows[lower] - columns[lower], columns[lower]] = values[lower]
        border = np.zeros((width, width - size))
        right = columns >= size
        border[rows[right], columns[right] - size] = values[right]
        return cls(band, border[:size], border[size:])

    @classmethod
    def of_blocks(cls, blocks: Array, border: Array, corner: Array) -> NormalEquations:
        """`blocks` (poses, 6, 3) has each pose's columns of A, from the diagonal down."""
        band = np.zeros((_BAND, len(border)))
        for column in range(_POSE):
            band[: _BAND - column, column::_POSE] = blocks[:, column:, column].T
        return cls(band, border, corner)

    def __sub__(self, other: NormalEquations) -> NormalEquations:
        border, corner = self.border - other.border, self.corner - other.corner
        return NormalEquations(self.band - other.band, border, corner)

    def factor(self, damping: float = 0.0, held: Array | None = None) -> Factorization:
        """With the diagonal raised by `damping` times itself, and `held` border unknowns stiff."""
        band, corner = self.band.copy(), self.corner.copy()
        band[0] *= 1 + damping
        corner.flat[:: len(corner) + 1] *= 1 + damping + (0 if held is None else 1e9 * held)
        return Factorization(band, self.border, corner)


class Factorization:
    """Eliminates the poses, which leaves the border's `information` C - B' inv(A) B."""

    def __init__(self, band: Array, border: Array, corner: Array) -> None:
        self._lower, failed = lapack.dpbtrf(band, lower=True)
        if failed:
            raise np.linalg.LinAlgError("the path's information is not positive definite")
        self._half = border  # inv(L) B, where A = L L'
        self.information = corner
        self._scale = 1 / np.sqrt(corner.diagonal())
        if border.size:
            self._half = self._forward(border)
            self.information = corner - self._half.T @ self._half

    @cached_property
    def border_covariance(self) -> Array:
        return self._solve_border(np.eye(len(self.information)))

    def solve(self, right: Array) -> Array:
        size = len(self._half)
        path = self._forward(right[:size])
        border = self._solve_border(right[size:] - self._half.T @ path)
        return np.concatenate([self._backward(path - self._half @ border), border])

    def pose_covariances(self) -> Array:
        """Each pose's 3 x 3 block of the inverse, by Takahashi's backward recursion."""
        count = self._lower.shape[1] // _POSE
        columns = np.zeros((count, _BAND, _POSE))
        for column in range(_POSE):
            columns[:, column:, column] = self._lower[: _BAND - column, column::_POSE].T
        inverses = np.linalg.inv(columns[:, :_POSE])
        blocks = np.swapaxes(inverses, 1, 2) @ inverses
        gains = columns[:, _POSE:] @ inverses
        for k in range(count - 2, -1, -1):
            blocks[k] += gains[k].T @ blocks[k + 1] @ gains[k]
        pulled = self._backward(self._half).reshape(count, _POSE, -1)
        return np.asarray(blocks + pulled @ self.border_covariance @ np.swapaxes(pulled, 1, 2))

    def last_pose_and_border_covariance(self) -> Array:
        last = np.zeros((len(self._half), _POSE))
        last[-_POSE:] = np.eye(_POSE)
        root = self._forward(last)[-_POSE:]
        spread = np.vstack([-root.T @ self._half[-_POSE:], np.eye(len(self.border_covariance))])
        covariance = spread @ self.border_covariance @ spread.T
        covariance[:_POSE, :_POSE] += root.T @ root
        return np.asarray((covariance + covariance.T) / 2)

    def _solve_border(self, right: Array) -> Array:
        if not right.size:
            return right
        scale = self._scale
        scaled = self.information * np.outer(scale, scale) + 1e-13 * np.eye(len(scale))
        return np.asarray((np.linalg.solve(scaled, (right.T * scale).T).T * scale).T)

    def _forward(self, right: Array) -> Array:
        return self._triangular(right, "N")

    def _backward(self, right: Array) -> Array:
        return self._triangular(right, "T")

    def _triangular(self, right: Array, transposed: str) -> Array:
        if not right.size:
            return right
        solved, _ = lapack.dtbtrs(self._lower, right.reshape(len(right), -1), "L", transposed)
        return np.asarray(solved.reshape(right.shape))
