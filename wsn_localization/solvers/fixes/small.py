"""Vectors (d, ...) and matrices (d, d, ...) of size 2 or 3, by the thousand.

LAPACK would spend most of its time on being called, and would raise at one singular matrix.
"""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array

_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])
_SINGULAR = 1e-15


def dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("i...,i...->...", first, second))


def cross(first: Array, second: Array) -> Array:
    return np.asarray(first[_NEXT] * second[_LAST] - first[_LAST] * second[_NEXT])


def outer(vectors: Array) -> Array:
    return np.asarray(vectors[:, None] * vectors)


def times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("ij...,j...->i...", matrices, vectors))


def trace(matrices: Array) -> Array:
    return np.asarray(np.einsum("ii...->...", matrices))


def gram(slopes: Array) -> Array:
    """J'J, from slopes (d, k, n)."""
    return np.asarray(np.einsum("ikn,jkn->ijn", slopes, slopes))


def inverse(matrices: Array) -> Array:
    """Of symmetric matrices with no negative eigenvalue. NaN for a singular one."""
    if len(matrices) == 2:
        (a, b), (_, d) = matrices
        adjugate = np.array([[d, -b], [-b, a]])
    else:
        (a, b, c), (_, d, e), (_, _, f) = matrices
        ab, ac, bc = c * e - b * f, b * e - c * d, b * c - a * e
        adjugate = np.array(
            [[d * f - e * e, ab, ac], [ab, a * f - c * c, bc], [ac, bc, a * d - b * b]]
        )
    determinant = dot(matrices[0], adjugate[0])
    regular = determinant > _SINGULAR * trace(matrices) ** len(matrices) + 1e-200
    return np.asarray(adjugate / np.where(regular, determinant, np.nan))
