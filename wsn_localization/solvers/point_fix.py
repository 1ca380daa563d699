"""Finds a tag in 3-D with no first guess, from its latest readings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.priors import HELD, Prior
from wsn_localization.models.ranging import path_length, path_slopes
from wsn_localization.models.region import Region
from wsn_localization.solvers.sightings import (
    DECISIVE,
    Fitted,
    Fix,
    Sightings,
    best_apart,
    lattice,
    search_box,
)

_GRID_POINTS = 800
_STARTS = 8
# Past this share of its distance from the beacons, a position's uncertainty is no ellipsoid.
_WIDEST_ARC = 0.5


def fix_point(
    seen: Sightings, radio: Prior, noise: float, region: Region, guess_side: bool = False
) -> Fix:
    """With `guess_side`, of two places that fit, the one on the beacons' usual side is taken."""
    beacons = seen.paths[1].T

    def paths(point: Sequence[Array], scale: Array) -> tuple[Array, Sequence[Array]]:
        return path_slopes(point, list(beacons), scale)

    places, size = _candidates(seen, radio, region)
    costs = seen.rough_costs(
        lambda rows: path_length(list(places.T), list(beacons[:, rows, None])),
        radio,
        noise + size / 15,
    )
    costs += 1e6 * (region.depth(places) < -size / 15)
    sigmas = np.array([size, size, HELD if region.planar else size])
    fitted = Fitted(
        seen, paths, Prior(best_apart(places, costs, _STARTS, size / 6), sigmas), radio, noise
    )

    means, spreads = fitted.means, fitted.spreads(3)
    outside = -region.depth(means[:, :3])
    # Of a mirror pair that both lie near the region's edge, the one inside is meant.
    costs = fitted.minima.costs + np.where(outside > 2 * spreads, 2 * DECISIVE, outside > 0)
    if guess_side:
        heights = means[:, 2] * (1 if region.prefers_low else -1)
        alive = costs < costs.min() + DECISIVE
        costs += 2 * DECISIVE * (heights > heights[alive].min() + 0.5)
    best = int(np.argmin(costs))
    covariance, rival = fitted.blend(best, costs, means - means[best], 3)
    links, needed = len(fitted.link_sigmas), 3 - region.planar + (not len(seen.ranges))
    distance = np.median(path_length(list(means[best, :3]), list(beacons)))
    sharp = rival is None and links >= needed and bool(spreads[best] < _WIDEST_ARC * distance)
    misfits = fitted.misfits(best)
    sigma, bias = fitted.minima.sigma, fitted.bias(best)
    return Fix(means[best], covariance, sigma, rival, links, misfits, needed, sharp, bias)


def _candidates(seen: Sightings, radio: Prior, region: Region) -> tuple[Array, float]:
    """Places (n, 3) to start from, and the size of what they span."""
    ranges = seen.ranges
    if 2 * len(ranges) < len(seen.distances):
        low, high = search_box(seen.paths[1], region.box)
        places = low + (high - low) * lattice(_GRID_POINTS, 3)
        places[:, 2] *= not region.planar
        return places, float(np.max(high - low))
    # On the spheres of a short and of a middling range, since either may be wrong.
    order = ranges[np.argsort(seen.distances[ranges])]
    chosen = np.repeat(order[[len(order) // 8, len(order) // 2]], _GRID_POINTS // 2)
    centres = seen.beacons[chosen]
    radii = np.maximum((seen.distances[chosen] - radio.mean[1]) / radio.mean[0], 0.1)
    around, up = lattice(len(chosen), 2).T
    rises = -centres[:, 2] if region.planar else radii * (2 * up - 1)
    rings = np.sqrt(np.maximum(radii**2 - rises**2, 0.01)) * np.exp(2j * np.pi * around)
    return centres + np.column_stack([rings.real, rings.imag, rises]), 2 * float(radii.max())
