"""Fixes in closed form from three ranges, as in Jia et al. (2015), section 6.

At a known height, two ranges do what three do in space. `chosen` (d, t, n) names the slots of t
such sets for each epoch. `guide` (d, n) only says on which side of a set's beacons the tag is.
"""

from __future__ import annotations

import itertools

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.fixes.paths import Paths
from wsn_localization.solvers.fixes.small import cross, dot

MOST_BEACONS = 8  # whose 56 triples are tried
_APART = 0.4  # of the farthest that any beacon is from those picked
_WORST = 1e12  # the squared GDOP of a tag in its beacons' plane


def cayley_menger(paths: Paths, guide: Array) -> Array:
    """From the nearest three beacons that do not lie on one line."""
    chosen = _spread_out(paths, paths.dimensions)
    return trilaterate(paths, chosen[:, None], guide)[0][:, 0]


def least_gdop(paths: Paths, guide: Array) -> Array:
    """From the three beacons whose GDOP is least."""
    points, squared_gdops = trilaterate(paths, _all_sets(paths), guide)
    return np.asarray(points[:, squared_gdops.argmin(axis=0), np.arange(paths.count)])


def gdop_weighted(paths: Paths, guide: Array) -> Array:
    """GWEM: the mean of all triples' fixes, each weighted by 1 / GDOP^2."""
    points, squared_gdops = trilaterate(paths, _all_sets(paths), guide)
    weights = 1 / squared_gdops
    total = weights.sum(axis=0)
    sums = np.einsum("itn,tn->in", np.nan_to_num(points), weights)
    return np.asarray(sums / np.where(total > 0, total, np.nan))


def trilaterate(paths: Paths, chosen: Array, guide: Array) -> tuple[Array, Array]:
    """Each set's fix (d, t, n), and its squared GDOP. NaN and infinity for a set that has none.

    With the edges v from the first beacon and the tag at p, the Cayley-Menger bideterminants are
    those of the products v.v and v.p, which the distances alone give. Their ratios place the foot
    of p among the beacons, and the simplex's volume over its base gives the height above that.
    """
    epochs = np.arange(paths.count)
    corners = np.moveaxis(paths.places[:, chosen, epochs], 1, 0)
    lengths = paths.lengths[chosen, epochs]
    squares = np.maximum(lengths**2 - paths.rises[chosen, epochs], 0.0)
    edges = corners[1:] - corners[0]
    sizes = np.array([dot(edge, edge) for edge in edges])
    products = (squares[0] + sizes - squares[1:]) / 2
    if len(edges) == 1:
        base, minors, normal = sizes[0], products, np.array([-edges[0, 1], edges[0, 0]])
    else:
        shared, normal = dot(*edges), cross(*edges)
        base, minors = dot(normal, normal), sizes[::-1] * products - shared * products[::-1]
    usable = paths.heard[chosen, epochs].all(axis=0) & (base > 1e-10 * sizes.prod(axis=0) + 1e-18)
    base = np.where(usable, base, np.nan)
    # Ranges that fall short of meeting leave the tag at the foot.
    volume = np.maximum(squares[0] * base - dot(minors, products), 0.0)
    side = np.where(dot(guide[:, None] - corners[0], normal) < 0, -1.0, 1.0)
    offset = (dot(minors[:, None], edges) + side * np.sqrt(volume) * normal) / base

    # GDOP^2 = trace (J'J)^-1, which for a square J is its squared cofactors over its determinant's.
    gaps = [offset, *(offset - edges)]
    faces = gaps[::-1] if len(gaps) == 2 else [cross(gaps[k - 2], gaps[k - 1]) for k in range(3)]
    cofactors = dot(lengths**2, np.array([dot(face, face) for face in faces]))
    squared_gdops = np.minimum((cofactors + 1e-18) / (volume + 1e-30), _WORST)
    return corners[0] + offset, np.where(usable, squared_gdops, np.inf)


def _all_sets(paths: Paths) -> Array:
    slots = np.tile(np.arange(len(paths.heard))[:, None], paths.count)
    if len(slots) > MOST_BEACONS:
        slots = _spread_out(paths, MOST_BEACONS)
    sets = np.array(list(itertools.combinations(range(len(slots)), paths.dimensions)))
    return np.asarray(slots[sets.T])


def _spread_out(paths: Paths, count: int) -> Array:
    """The slots (count, n) of the nearest beacons, of which the first d span a line or a plane."""
    epochs = np.arange(paths.count)
    nearness = np.where(paths.heard > 0, paths.lengths, 1e18)
    picked = [nearness.argmin(axis=0)]
    gaps = (paths.places - paths.places[:, picked[0], epochs][:, None]) * paths.heard
    for turn in range(1, count):
        nearness[picked[-1], epochs] = np.inf
        apart = dot(gaps, gaps) * (turn < paths.dimensions)
        apart = np.minimum(apart, paths.lengths[picked[0], epochs] ** 2 + 1.0)
        too_close = apart < _APART**2 * apart.max(axis=0)
        picked.append((nearness + 1e9 * too_close).argmin(axis=0))
        edge = gaps[:, picked[-1], epochs][:, None]
        gaps = gaps - edge * dot(gaps, edge) / (dot(edge, edge) + 1e-18)
    return np.array(picked)
