"""Turns a fit into each method's positions, with the side chosen and a covariance."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.fixes import triples
from wsn_localization.solvers.fixes.fitting import Fit
from wsn_localization.solvers.fixes.paths import RANGE, Paths
from wsn_localization.solvers.fixes.sides import Sides
from wsn_localization.solvers.fixes.small import dot, gram, inverse, outer, times, trace

# Each is given the fit, and the minimum on the chosen side.
SOLVERS: dict[str, Callable[[Fit, Array], Array]] = {
    "ls": lambda found, best: found.linear.near(best),
    "ml": lambda found, best: best,
    "cm": lambda found, best: triples.cayley_menger(found.paths, best),
    "best3": lambda found, best: triples.least_gdop(found.paths, best),
    "gwem": lambda found, best: triples.gdop_weighted(found.paths, best),
}
TAKE_DIFFERENCES = ("ls", "ml")

_DECISIVE = 14.0  # variances of cost, for odds of a thousand to one
_SAME_PLACE = 16.0  # a squared Mahalanobis distance
_TRUST = 12.0  # spare readings that the noise of all epochs counts for, against one epoch's own
_LASTING = 0.5  # the share of a path's variance that other paths to its beacon have too
_WORST_GDOP = 1e3


class Hint(NamedTuple):
    """The tag is known to be within `radius` of `point` (d, 1)."""

    point: Array
    radius: float


class Located(NamedTuple):
    """`points` (d, n) and `covariances` (d, d, n) are NaN where there is no fix.

    That includes the `ambiguous` epochs, whose two places are the fit's minima. `sided` marks those
    where the settings chose between two.
    """

    points: Array
    covariances: Array
    gdops: Array
    ambiguous: Array
    sided: Array


def locate(
    found: Fit, method: str, noise: float, sides: Sides, hint: Hint | None = None
) -> Located:
    paths, (first, second) = found.paths, found.minima
    spare, costs = np.maximum(paths.spare, 0), np.minimum(found.costs, 1e30)
    variances = (_TRUST * noise**2 + costs[0]) / (_TRUST + spare)
    shape, gdops = _unit_covariance(paths, first, variances)

    gap, excess = first - second, (costs[1] - costs[0]) / variances
    rivalled = (excess < _DECISIVE) & (dot(gap, gap) > variances / 10)
    apart = rivalled & (dot(gap, times(inverse(shape), gap)) > _SAME_PLACE * variances)
    verdicts = sides.verdicts(found.minima) * rivalled
    sided = apart & (verdicts != 0)
    if hint is not None:
        off = np.linalg.norm(found.minima - hint.point, axis=1)
        clear = (off.min(axis=0) < hint.radius) & (off.max(axis=0) > 2 * hint.radius)
        verdicts = np.where(clear & apart & ~sided, np.sign(off[1] - off[0]), verdicts)
    best = np.asarray(np.where(verdicts < 0, second, first))
    if (verdicts < 0).any():
        shape, gdops = _unit_covariance(paths, best, variances)

    points = SOLVERS[method](found, best)
    if sides.box is not None:
        points = np.clip(points, *sides.box)
    # The likeliest place is off by its covariance, and another method by its way from there too.
    covariances = variances * shape + outer(points - best)
    doubt = (rivalled & (verdicts == 0)) / (1 + np.exp(np.minimum(excess, 50.0) / 2))
    covariances += doubt * outer(np.nan_to_num(gap))
    solved = (gdops < _WORST_GDOP) & (paths.spare >= 0)
    ambiguous = solved & apart & (verdicts == 0)
    blank = np.where(solved & ~ambiguous & ~np.isnan(points[0]), 0.0, np.nan)
    gdops = np.where(solved, gdops, np.inf)
    return Located(points + blank, covariances + blank, gdops, ambiguous, sided & solved)


def _unit_covariance(paths: Paths, points: Array, variances: Array) -> tuple[Array, Array]:
    """The covariance for paths of unit variance, and the GDOP."""
    _, slopes, distances = paths.linearized(points)
    normal = gram(slopes) + 1e-9 * np.eye(len(slopes))[..., None]
    shape = inverse(normal)
    # In the beacons' plane the readings have no slope across it, but they bend: a move m adds
    # m^2 / 2r to each. What a shift of the tag cannot take up of that shows, and bounds the move.
    bends = paths.centred(paths.heard / (2 * np.maximum(distances, 0.1)))
    shift = np.einsum("ikn,kn->in", slopes, bends)
    weakest = shape / trace(shape)
    held = inverse(normal + weakest * trace(normal))
    shown = np.maximum(dot(bends, bends) - dot(shift, times(held, shift)), 0.0)
    gain = np.maximum(np.sqrt(variances * shown) - 1 / trace(shape), 0.0)
    shape = inverse(normal + gain * weakest)
    gdops = np.sqrt(np.abs(trace(shape)))
    if len(paths.members) > 1 or (len(paths.members) and (paths.groups == RANGE).any()):
        gains = np.einsum("ijn,jkn->ikn", shape, slopes)
        summed = np.einsum("iln,kln->ikn", gains, paths.twins) - gains
        shape = shape + _LASTING * np.einsum("ikn,jkn->ijn", summed, gains)
    return shape, gdops
