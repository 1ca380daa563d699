"""Finds a robot's pose with no first guess, from readings along a short stretch of its path."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.geometry import Array, rotate, wrap
from wsn_localization.models.motion import UNKNOWN_YAW_VARIANCE
from wsn_localization.models.priors import Prior
from wsn_localization.models.ranging import path_length, predict_range
from wsn_localization.solvers.multistart import inside, starts_on_circle
from wsn_localization.solvers.sightings import (
    DECISIVE,
    Fitted,
    Fix,
    Sightings,
    best_apart,
    lattice,
    limit_yaw_variance,
    search_box,
)

_YAWS = np.linspace(-np.pi, np.pi, 6, endpoint=False)
SHARP_YAW_SIGMA = 0.2
_LINK_CHANGE = 1.5  # times the noise
_GRID_POINTS = 300


def fix_pose(
    seen: Sightings, radio: Prior, noise: float, bounds: tuple[float, ...] | None = None
) -> Fix:
    tags, beacons = (list(ends.T) for ends in seen.paths[:2])

    def paths(pose: Sequence[Array], scale: Array) -> tuple[Array, Sequence[Array]]:
        predicted = predict_range(pose, tags, beacons, scale, 0.0)
        return predicted.by_scale, predicted.by_pose

    if 2 * len(seen.ranges) >= len(seen.distances):
        poses, reach = _on_circles(seen, radio, noise), float(seen.distances.max()) + 1.0
    else:
        poses, reach = _on_grid(seen, radio, noise, bounds)
    starts = Prior(poses, np.array([reach, reach, UNKNOWN_YAW_VARIANCE**0.5]))
    fitted = Fitted(seen, paths, starts, radio, noise)
    # A link error that changes along the stretch looks like motion, and only length tells.
    length = np.ptp(seen.tags[:, :2], axis=0).max() + 1e-9
    fitted.covariances[:, 2, 2] += (_LINK_CHANGE * max(fitted.minima.sigma, 0.03) / length) ** 2
    return _judge(fitted, bounds, needed=2 if len(seen.ranges) else 3)


def _on_circles(seen: Sightings, radio: Prior, noise: float) -> Array:
    """For each yaw, the best places on the circles of the two nearest links."""
    distances, ranges = (seen.distances - radio.mean[1]) / radio.mean[0], seen.ranges
    few = ranges[np.unique(np.linspace(0, len(ranges) - 1, 40).astype(int))]
    centres = []
    for link in np.unique(seen.links[ranges]):
        own = ranges[seen.links[ranges] == link][-3:]
        centres.append(own[np.argsort(distances[own])[len(own) // 2]])
    starts = []
    for centre in sorted(centres, key=lambda index: distances[index])[:2]:
        used = np.r_[centre, few]
        points = seen.beacons[used, :2] - rotate(seen.tags[used, :2], _YAWS[:, None])
        rises = np.tile((seen.beacons[used, 2] - seen.tags[used, 2]) ** 2, (len(_YAWS), 1))
        places, _ = starts_on_circle(points, distances[used], rises, 0, noise)
        starts.append(np.column_stack([places.reshape(-1, 2), np.repeat(_YAWS, 2)]))
    return np.vstack(starts)


def _on_grid(
    seen: Sightings, radio: Prior, noise: float, bounds: tuple[float, ...] | None
) -> tuple[Array, float]:
    """For each yaw, the best places among the beacons. Also gives the size of that area."""
    tags, beacons, _ = seen.paths
    low, high = search_box(beacons, bounds)[:, :2]
    places, size = low + (high - low) * lattice(_GRID_POINTS, 2), float(np.max(high - low))
    starts = []
    for yaw in _YAWS:
        ends = (beacons - np.column_stack([rotate(tags[:, :2], yaw), tags[:, 2]])).T[..., None]

        def lengths(paths: Array, ends: Array = ends) -> Array:
            return np.asarray(path_length((*places.T, 0.0), list(ends[:, paths])))

        costs = seen.rough_costs(lengths, radio, noise + size / _GRID_POINTS**0.5)
        starts += [(*place, yaw) for place in best_apart(places, costs, 3, size / 5)]
    return np.array(starts), size


def _judge(fitted: Fitted, bounds: tuple[float, ...] | None, needed: int) -> Fix:
    means = fitted.means
    allowed = inside(means[:, :2], bounds, 2 * fitted.spreads(2))
    costs = fitted.minima.costs + 2 * DECISIVE * ~allowed
    best = int(np.argmin(costs))
    gaps = means - means[best]
    gaps[:, 2] = wrap(gaps[:, 2])
    covariance, rival = fitted.blend(best, costs, gaps, 2)
    limit_yaw_variance(covariance)
    sharp = rival is None and bool(covariance[2, 2] < SHARP_YAW_SIGMA**2)
    links, misfits = len(fitted.link_sigmas), fitted.misfits(best)
    sigma, bias = fitted.minima.sigma, fitted.bias(best)
    return Fix(means[best], covariance, sigma, rival, links, misfits, needed, sharp, bias)
