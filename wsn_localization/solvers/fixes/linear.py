"""Linear least squares on the squared readings, for ranges and for time differences.

Each path says |x - b|^2 = (length + offset)^2. Less the mean of these equations, that is linear in
the position x and the offset. Along the direction that those say least about, such as up and down
under a ceiling, the mean itself gives a quadratic, whose two roots are the mirror images.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.fixes.paths import RANGE, Paths
from wsn_localization.solvers.fixes.small import dot, gram

_RANK = 1e-10  # of the largest eigenvalue
_RIDGE = 1e-10
# The linear solution serves where the beacons' depth is this share of the way to the roots.
_DEEP_ENOUGH = 0.3
_FLAT = 0.15  # m


class Linear(NamedTuple):
    """`roots` (2, d, n), and the linear solution `point` (d, n) where the beacons are deep enough.

    Both are NaN where the epoch has too few beacons.
    """

    roots: Array
    point: Array

    def near(self, guide: Array) -> Array:
        """The linear solution, or else the root on the side of `guide`."""
        first, second = self.roots
        root = np.where(dot(guide - (first + second) / 2, first - second) >= 0, first, second)
        return np.where(np.isnan(self.point), root, self.point)


def solve_linear(paths: Paths) -> Linear:
    """From an epoch's ranges, or from its time differences if those say more."""
    weights = paths.heard * (paths.groups == RANGE)
    if not len(paths.members):
        return _solve(paths, weights, paths.lengths, with_offset=False)
    arrival_weights, arrivals = _chained(paths)
    by_arrivals = _solve(paths, arrival_weights, arrivals, with_offset=True)
    if not weights.any():
        return by_arrivals
    by_ranges = _solve(paths, weights, paths.lengths, with_offset=False)
    better = weights.sum(axis=0) > arrival_weights.sum(axis=0) - 1.5
    better = np.isnan(by_arrivals.roots[0, 0]) | (better & ~np.isnan(by_ranges.roots[0, 0]))
    return Linear(*(np.where(better, *both) for both in zip(by_ranges, by_arrivals, strict=True)))


def _solve(paths: Paths, weights: Array, lengths: Array, with_offset: bool) -> Linear:
    size = paths.dimensions
    shares = weights / np.maximum(weights.sum(axis=0), 1e-9)
    # The offset is one more coordinate, whose square counts negatively.
    signs = np.r_[np.ones(size), [-1.0] * with_offset][:, None]
    rows = np.concatenate([paths.places, -lengths[None]]) if with_offset else paths.places
    centre = np.einsum("ikn,kn->in", rows, shares)
    rows = rows - centre[:, None]
    squares = (0.0 if with_offset else lengths**2) - paths.rises
    squares = squares - np.einsum("ikn,ikn->kn", rows * signs[:, None], rows)

    spreads, axes = _principal_axes(gram(rows * np.sqrt(shares)))
    ranked = spreads > _RANK * spreads[-1] + 1e-18
    moments = np.einsum("ikn,kn->in", rows, -0.5 * shares * squares)
    along = np.einsum("ijn,in->jn", axes, moments) / np.where(ranked, spreads, np.nan)
    foot = signs * np.einsum("ijn,jn->in", axes[:, 1:], along[1:])
    weakest = signs * axes[:, 0]

    a, b = dot(signs * weakest, weakest), dot(signs * weakest, foot)
    a = np.where(np.abs(a) < 1e-9, 1e-9, a)
    c = dot(signs * foot, foot) - dot(shares, squares)
    half_gap = np.sqrt(np.maximum(b * b - a * c, 0.0)) / np.abs(a)
    roots = np.array([foot + (sign * half_gap - b / a) * weakest for sign in (1, -1)])
    if with_offset:
        # Squaring also lets in a root whose distances are negative.
        roots = np.where(roots[:, size:] < 0, roots[::-1], roots)
        half_gap = np.abs(along[0] + b / a) * np.abs(a)
    deep = np.sqrt(np.abs(spreads[0])) > np.maximum(_DEEP_ENOUGH * half_gap, _FLAT)
    point = np.where(deep, foot + along[0] * weakest, np.nan)
    return Linear((roots + centre)[:, :size], (point + centre)[:size])


def _principal_axes(scatter: Array) -> tuple[Array, Array]:
    """Rising eigenvalues (d, n), and their vectors as columns. Most epochs repeat the last one."""
    new = np.r_[True, (scatter[..., 1:] != scatter[..., :-1]).any(axis=(0, 1))]
    spreads, axes = np.linalg.eigh(scatter[..., new].transpose(2, 0, 1))
    which = np.cumsum(new) - 1
    return np.take(spreads.T, which, axis=1), np.take(axes.transpose(1, 2, 0), which, axis=2)


def _chained(paths: Paths) -> tuple[Array, Array]:
    """Weights and lengths with one offset, from the largest set of groups that share beacons."""
    members = 1.0 * (paths.members > 0)
    if len(members) == 1:
        return members[0], paths.lengths
    arrived = members.sum(axis=0)
    twins = (paths.twins * arrived * arrived[:, None]).transpose(2, 0, 1)
    repeats = np.maximum(twins.sum(axis=2), 1.0)
    members = members.transpose(2, 0, 1)
    # Each group's offset is that which makes the paths to one beacon agree best.
    unlike = members - members @ (twins / repeats[:, None])
    normal, each = unlike @ members.transpose(0, 2, 1), np.eye(members.shape[1])
    # The offsets of linked groups can only move together, which is the null space of `normal`.
    linked = _RIDGE * np.linalg.inv(normal + _RIDGE * each) > 1e-4
    offsets = np.linalg.solve(normal + linked, unlike @ paths.lengths.T[..., None])
    reach = linked @ (members / repeats[:, None])
    weights = reach[np.arange(paths.count), reach.sum(axis=2).argmax(axis=1)]
    return weights.T, paths.lengths - (offsets * members).sum(axis=1).T
