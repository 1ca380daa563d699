"""What an epoch's readings say as a whole: the places that fit, the noise, and a bad beacon."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.noise import chi_square_quantile
from wsn_localization.solvers.fixes.gauss_newton import descend
from wsn_localization.solvers.fixes.linear import Linear, solve_linear
from wsn_localization.solvers.fixes.paths import Paths

USUAL_NOISE = 0.1  # m, until residuals say otherwise
_UNLIKELY = 3.3  # standard normal deviates: one sound epoch in 2000 is searched for a bad beacon
_MOST_SUSPECTS, _MOST_LEFT_OUT = 8, 2
_NUDGE = 1e-7  # m; midway between two mirror images the cost is level


class Fit(NamedTuple):
    """Two minima (2, d, n) with their `costs`, the better one first. They may be the same."""

    paths: Paths
    linear: Linear
    minima: Array
    costs: Array

    def variances(self) -> Array:
        """What each epoch that has readings to spare says of the noise, true in the median."""
        telling = (self.paths.spare > 0) & np.isfinite(self.costs[0])
        return np.asarray(self.costs[0, telling] / _chi_square(self.paths.spare[telling], 0.0))


def fit(paths: Paths, box: Array | None) -> Fit:
    linear = solve_linear(paths)
    starts, both = linear.roots, np.tile(np.arange(paths.count), 2)
    merged = (starts[0] == starts[1]).all(axis=0)
    starts = np.where(merged & ~np.isnan(linear.point), [starts[0], linear.point], starts)
    # Pairs that do not link up have no linear solution, and may still fix a position.
    centre = (paths.places * paths.heard).sum(axis=1) / np.maximum(paths.heard.sum(axis=0), 1)
    aside = np.array([1.0, -1.0])[:, None, None] * np.array([[0.3], [0.5], [1.0]])[: len(centre)]
    unlinked = np.where((paths.spare > 0) & (len(paths.members) > 1), centre + aside, np.nan)
    starts = np.where(np.isnan(starts), unlinked, starts + _NUDGE * merged * aside)
    points, costs = descend(paths.take(both), np.hstack(list(starts)), box)
    minima, costs = np.array(np.hsplit(points, 2)), costs.reshape(2, -1)
    swap = costs[1] < costs[0]
    return Fit(paths, linear, np.where(swap, minima[::-1], minima), np.sort(costs, axis=0))


def without_outliers(found: Fit, noise: float, box: Array | None) -> Fit:
    """Where the readings disagree by far more than `noise`, leaves out the beacon to blame."""
    for _ in range(_MOST_LEFT_OUT):
        paths = found.paths
        misfit = (paths.spare > 1) & ~_fits(found, noise) & np.isfinite(found.costs[0])
        epochs = np.flatnonzero(misfit)
        if not len(epochs):
            break
        kept, mended, better = _blame(paths.take(epochs), found.minima[0][:, epochs], noise, box)
        if not kept.any():
            break
        heard = paths.heard.copy()
        heard[:, epochs[kept]] = mended.paths.heard[:, better]
        parts = [each.copy() for each in (*found.linear, found.minima, found.costs)]
        for part, new in zip(parts, (*mended.linear, mended.minima, mended.costs), strict=True):
            part[..., epochs[kept]] = new[..., better]
        found = Fit(paths.keeping(heard), Linear(*parts[:2]), *parts[2:])
    return found


def _blame(
    paths: Paths, points: Array, noise: float, box: Array | None
) -> tuple[Array, Fit, Array]:
    """Which epochs have a culprit, the fits without each suspect, and those without the culprit."""
    errors = np.abs(paths.linearized(points)[0])
    first_of_its_beacon = paths.twins.argmax(axis=0) == np.arange(len(errors))[:, None]
    blame = np.where(first_of_its_beacon, (paths.twins * errors).max(axis=1), -1.0) * paths.heard
    slots = np.argsort(-blame, axis=0)[:_MOST_SUSPECTS]
    epochs = np.arange(paths.count)
    copies = paths.take(np.tile(epochs, len(slots)))
    trials = fit(copies.keeping(copies.beacons != paths.beacons[slots, epochs].ravel()), box)
    spare = trials.paths.spare.reshape(slots.shape)
    misfits = trials.costs[0].reshape(slots.shape) / _chi_square(spare, _UNLIKELY)
    misfits[(spare < 1) | (blame[slots, epochs] <= 0)] = np.inf
    best = misfits.argmin(axis=0)
    # With one reading to spare, the wrong beacon's absence often fits as well.
    alone = (misfits < noise**2).sum(axis=0) == 1
    clear = np.isfinite(misfits[best, epochs]) & (alone | (spare[best, epochs] > 1))
    return clear, trials, (best * paths.count + epochs)[clear]


def _fits(found: Fit, noise: float) -> Array:
    return np.asarray(found.costs[0] < noise**2 * _chi_square(found.paths.spare, _UNLIKELY))


def _chi_square(freedom: Array, deviates: float) -> Array:
    return np.asarray(chi_square_quantile(np.maximum(freedom, 1), deviates))


def learn_noise(variances: Array, usual: float = USUAL_NOISE, least: float = 1e-4) -> float:
    """The sigma of a path, from `Fit.variances`. A few epochs lean on the `usual` one."""
    if not len(variances):
        return usual
    share = 1 / (1 + len(variances) ** 2 / 4)
    learnt = max(float(np.median(variances)), least**2) ** 0.5
    return float(max(learnt ** (1 - share) * usual**share, least))
