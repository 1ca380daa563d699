"""Normal equations that are banded along a path, with a small dense border."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from wsn_localization.core.geometry import Array

_POSE = 3
_BAND = 2 * _POSE


class NormalEquations:
    """An information matrix [[A, B], [B', C]], whose first columns are a chain of poses."""

    def __init__(self, information: sparse.spmatrix, poses: int) -> None:
        size, width = _POSE * poses, information.shape[1]
        product = information.tocoo()
        rows, columns, values = product.row, product.col, product.data
        self.band = np.zeros((_BAND, size))
        lower = (rows < size) & (columns <= rows)
        self.band[rows[lower] - columns[lower], columns[lower]] = values[lower]
        border = np.zeros((width, width - size))
        right = columns >= size
        border[rows[right], columns[right] - size] = values[right]
        self.border, self.corner = border[:size], border[size:]

    def factor(self, damping: float = 0.0, held: Array | None = None) -> Factorization:
        """With the diagonal raised by `damping` times itself, and `held` border unknowns stiff."""
        band, corner = self.band.copy(), self.corner.copy()
        band[0] *= 1 + damping
        corner[np.diag_indices_from(corner)] *= 1 + damping + (0 if held is None else 1e9 * held)
        return Factorization(band, self.border, corner)


class Factorization:
    """Eliminates the poses, which leaves the Schur complement C - B' inv(A) B."""

    def __init__(self, band: Array, border: Array, corner: Array) -> None:
        self._lower = linalg.cholesky_banded(band, lower=True, check_finite=False)
        self._border = border
        self._pulled = self._solve_path(border) if border.size else border
        schur = corner - border.T @ self._pulled
        scale = 1 / np.sqrt(np.diag(corner))
        scale = np.outer(scale, scale)
        self.border_covariance = np.linalg.inv(schur * scale + 1e-13 * np.eye(len(scale))) * scale

    def solve(self, right: Array) -> Array:
        size = self._lower.shape[1]
        path = self._solve_path(right[:size])
        border = self.border_covariance @ (right[size:] - self._border.T @ path)
        return np.concatenate([path - self._pulled @ border, border])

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
        pulled = self._pulled.reshape(count, _POSE, -1)
        return np.asarray(blocks + pulled @ self.border_covariance @ np.swapaxes(pulled, 1, 2))

    def last_pose_and_border_covariance(self) -> Array:
        size = self._lower.shape[1]
        wanted = _POSE + len(self.border_covariance)
        units = np.vstack([np.zeros((size - _POSE, wanted)), np.eye(wanted)])
        covariance = self.solve(units)[size - _POSE :]
        return np.asarray((covariance + covariance.T) / 2)

    def _solve_path(self, right: Array) -> Array:
        return np.asarray(linalg.cho_solve_banded((self._lower, True), right, check_finite=False))
