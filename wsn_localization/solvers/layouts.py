"""Geometry that the solvers of whole layouts share."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array


def classical_scaling(distances: Array) -> Array:
    """Points (n, n) that are about these distances apart, with the widest axis last."""
    squared = distances**2
    squared -= squared.mean(axis=0)
    values, vectors = np.linalg.eigh((squared.mean(axis=1, keepdims=True) - squared) / 2)
    return np.asarray(vectors * np.sqrt(np.abs(values)))


def crossings(centre: Array, radius: Array, base: Array, other: Array, limit: float = 1.0) -> Array:
    """Where circles meet those of the `other` radii about `centre` + `base`, all as x + iy.

    The two sides follow each other on the last axis. A `limit` below 1 keeps them off the base.
    """
    apart = np.abs(base)
    cosine = (radius**2 + apart**2 - other**2) / (2 * radius * apart)
    turn, arm = np.exp(1j * np.arccos(np.clip(cosine, -limit, limit))), radius * base / apart
    return np.concatenate([centre + arm * turn, centre + arm / turn], axis=-1)


def rigid_moves(arms: Array) -> Array:
    """How x0, y0, x1… change (2n, 3) as points (n, 2) shift in x and y, and turn about 0."""
    x, y = arms.T
    return np.column_stack([np.tile(np.eye(2), (len(x), 1)), np.column_stack([-y, x]).ravel()])


def outer(vectors: Array) -> Array:
    """Each vector (..., d) times its transpose."""
    return np.asarray(vectors[..., :, None] * vectors[..., None, :])
