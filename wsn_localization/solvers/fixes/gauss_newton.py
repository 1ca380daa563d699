"""The positions that explain their readings best, by Gauss-Newton steps within a box."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.fixes.paths import Paths
from wsn_localization.solvers.fixes.small import dot, gram, inverse, times

_MOST_STEPS = 30
_SETTLED = 1e-4  # of the cost, as the gain that a step promises


def descend(paths: Paths, starts: Array, box: Array | None = None) -> tuple[Array, Array]:
    """The minima (d, n) that the starts lead to, and their sums of squared errors.

    `box` (2, d, 1) has the lowest and the highest corner. A start of NaN has an infinite cost.
    """
    found, costs = starts.copy(), np.full(paths.count, np.inf)
    active = np.arange(paths.count)
    points, cost, step = starts, costs.copy(), np.zeros_like(starts)
    for _ in range(_MOST_STEPS):
        trial = _confined(points + step, box)
        trial_cost, onward, gain = _step(paths, trial, box)
        better = trial_cost <= cost
        points, cost = np.where(better, trial, points), np.where(better, trial_cost, cost)
        step = np.where(better, onward, step / 4)
        going = np.where(better, gain > _SETTLED * cost + 1e-20, dot(step, step) > 1e-10)
        # The last step is too small to need checking.
        found[:, active], costs[active] = points + np.where(better & (gain >= 0), step, 0.0), cost
        left = np.flatnonzero(going)
        if not len(left):
            break
        if 2 * len(left) < len(active) and len(active) > 64:
            active, paths = active[left], paths.take(left)
            points, cost, step = points[:, left], cost[left], step[:, left]
    else:
        found[:, active] = points
    return _confined(found, box), costs


def _confined(points: Array, box: Array | None) -> Array:
    return points if box is None else np.minimum(np.maximum(points, box[0]), box[1])


def _step(paths: Paths, points: Array, box: Array | None) -> tuple[Array, Array, Array]:
    """The cost at the points, the step from there, and what it should take off the cost."""
    errors, slopes, distances = paths.linearized(points)
    pull = np.einsum("ikn,kn->in", slopes, errors)
    if box is not None:
        free = ~np.where(pull < 0, points <= box[0], points >= box[1])
        slopes, pull = slopes * free[:, None], pull * free
    # Readings that are too short bend the cost upwards. In the beacons' plane nothing else does.
    bend = np.maximum(-dot(errors, 1 / distances), 0.0) + 1e-7
    normal = gram(slopes)
    for axis in range(len(normal)):
        normal[axis, axis] += bend
    step = times(inverse(normal), pull)
    gain = dot(step, pull)
    longest = distances.max(axis=0)
    step *= longest / np.maximum(np.sqrt(dot(step, step)), longest)
    return dot(errors, errors), step, gain
