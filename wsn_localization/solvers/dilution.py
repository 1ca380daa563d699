"""The geometric dilution of precision: a position's error over that of one path."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.fixes.small import gram, inverse, trace


def directions(points: Array, beacons: Array, dimensions: int) -> Array:
    """The slopes (d, m, n) of the distances from points (n, 3) to beacons (m, 3)."""
    gaps = points.T[:, None] - beacons.T[..., None]
    return np.asarray(gaps[:dimensions] / (np.linalg.norm(gaps, axis=0) + 1e-12))


def information(slopes: Array, ranged: Array, arrived: Array) -> Array:
    """Fisher's (d, d, n) for paths of unit variance.

    Each mask (m, n) marks beacons: those with a range, and those whose arrivals share an offset.
    """
    return np.asarray(gram(slopes * ranged) + gram(less_offset(slopes, arrived)))


def less_offset(slopes: Array, arrived: Array) -> Array:
    """What is left of the arrivals' slopes once their shared offset is fitted."""
    mean = (slopes * arrived).sum(axis=1, keepdims=True) / np.maximum(arrived.sum(axis=0), 1)
    return np.asarray((slopes - mean) * arrived)


def gdop(fisher: Array) -> Array:
    """Infinite where the beacons leave the position free."""
    return np.asarray(np.nan_to_num(np.sqrt(np.abs(trace(inverse(fisher)))), nan=np.inf))
