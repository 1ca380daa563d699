"""Whether a walk can decide a map, and if not, why."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import linalg

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.survey.problem import Fit, Layout
from wsn_localization.solvers.survey.readings import FEWEST_BEACONS, Walk, white_noise
from wsn_localization.solvers.survey.triples import FEWEST_PLACES
from wsn_localization.solvers.survey.walk import residual_noise

_ADVICE = "walk a spiral, or a loop that you then cross both ways"
ON_A_LINE = f"the walk follows one line, which cannot decide the map: {_ADVICE}"
ON_A_CONIC = (
    "the walk follows one circle, another conic or just two lines, which cannot decide the map: "
    f"{_ADVICE}"
)
BEACONS_IN_A_ROW = (
    "the beacons stand in one row, so no walk can decide their distances: "
    "mount one off that row, or calibrate by a drive"
)
_SHORTEST_WAY = 0.3  # m
# Nine places in ten of a walk along a curve are within this many sigmas of it.
_ON_THE_CURVE = 3.0
_LEAST_WOBBLE = 0.02  # m; no tag is carried more exactly
_CLEARLY_BETTER, _CLEAR_CLIMB = 0.8, 0.2


def lack_of_motion(walk: Walk) -> str | None:
    if len(walk) <= FEWEST_PLACES:
        return (
            f"too few beacons or readings: the tag heard {FEWEST_BEACONS} beacons at once in "
            f"{len(walk)} places, and a survey needs more than {FEWEST_PLACES}"
        )
    series = [d[np.isfinite(d)] for d in walk.ranges.T if np.isfinite(d).sum() > FEWEST_PLACES]
    if not any(has_moved(d, min(white_noise(d), 0.1)) for d in series):
        return f"the tag stood still, which cannot decide the map: {_ADVICE}"
    return None


def has_moved(ranges: Array, noise: float) -> bool:
    """Whether a link's ranges change by more than noise and multipath explain."""
    low, high = np.quantile(ranges, [0.03, 0.97])
    return bool(high - low > _SHORTEST_WAY + 6 * noise)


def lack_of_shape(fit: Fit) -> str | None:
    """If the places lie on a conic, a stretched map with other heights fits the ranges as well."""
    fit.linearize()
    places = fit.layout.places - fit.layout.places.mean(axis=0)
    size = np.sqrt(np.mean(places**2)) + 1e-9
    covariances = fit.place_covariances * fit.problem.share + _LEAST_WOBBLE**2 * np.eye(2)
    x, y = places.T / size
    zero, one = np.zeros(len(x)), np.ones(len(x))
    terms = np.array([x, y, x * x, x * y, y * y]).T
    slopes = np.array([[one, zero, 2 * x, y, zero], [zero, one, zero, x, 2 * y]]).transpose(2, 0, 1)
    noises = slopes.swapaxes(1, 2) @ covariances @ slopes / size**2
    if _distance_from_curve(terms[:, :2], noises[:, :2, :2]) < _ON_THE_CURVE:
        return ON_A_LINE
    on_a_conic = _distance_from_curve(terms, noises) < _ON_THE_CURVE
    if _beacons_in_a_row(fit):
        # A straight walk gives the same ranges as one along a conic, under beacons in a row.
        return ON_A_LINE if on_a_conic else BEACONS_IN_A_ROW
    return ON_A_CONIC if on_a_conic else None


def _beacons_in_a_row(fit: Fit) -> bool:
    """Seen from above. Each place is then free to make up for a stretch of the row."""
    beacons = fit.layout.beacons[:, :2]
    across, along = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(beacons.T, bias=True))))
    return bool(across < _ON_THE_CURVE * fit.problem.walk_noise + 0.02 * along)


def change_of_height(fit: Fit) -> str | None:
    """Whether places that may rise and fall explain the ranges clearly better."""
    problem, layout = fit.problem, fit.layout
    if np.median(problem.walk.heard.sum(axis=1)) <= FEWEST_BEACONS:
        return None
    # A climb lengthens the ranges to the beacons below, and shortens those to the ones above.
    pattern = np.linalg.svd(np.tanh(fit.walk_errors / problem.walk_noise / 2), False)[2][0]
    places = np.pad(layout.places, ((0, 0), (0, 1)))
    fits = []
    for sides in (np.ones(len(pattern)), np.sign(pattern)):
        beacons = layout.beacons.copy()
        beacons[:, 2] = sides * np.maximum(np.abs(beacons[:, 2]), 0.3)
        free = replace(problem, sigma=np.full(problem.sigma.shape, np.inf))
        fits.append(Fit(free, Layout(beacons, places, layout.radio)).descended(25, 0.1))
    best = min(fits, key=lambda each: each.cost)
    best.linearize()
    centred = best.layout.places - np.median(best.layout.places, axis=0)
    up = np.linalg.svd(centred, full_matrices=False)[2][2]
    low, high = np.quantile(centred @ up, [0.16, 0.84])
    blur = np.median(best.place_covariances @ up @ up) * problem.share
    blur *= (residual_noise(best) / problem.walk_noise) ** 2
    climb = np.sqrt(max(((high - low) / 2) ** 2 - blur, 0.0))
    if residual_noise(best) > _CLEARLY_BETTER * problem.walk_noise or climb < _CLEAR_CLIMB:
        return None
    # Among beacons at the tag's own height, any range that reads long passes for a climb.
    if np.abs(layout.beacons[:, 2]).max() < 2 * climb:
        return None
    return (
        f"the tag was not carried at one height: it rose and fell by about {climb:.1f} m either "
        "way. Carry it on a pole or a cart"
    )


def _distance_from_curve(terms: Array, noises: Array) -> float:
    """In sigmas, from the curve of these terms that fits best (Taubin 1991), for 9 places in 10."""
    weights = 1 / np.trace(noises, axis1=1, axis2=2)
    for _ in range(5):
        centred = terms - np.average(terms, axis=0, weights=weights)
        scatter, noise = (centred.T * weights) @ centred, np.tensordot(weights, noises, 1)
        curve = linalg.eigh(scatter, noise + 1e-12 * np.trace(noise) * np.eye(len(noise)))[1][:, 0]
        variances = np.abs(noises @ curve @ curve) + 1e-30
        squared = (centred @ curve) ** 2 / variances
        weights = 1 / (variances + 0.1 * np.median(variances)) / (1 + squared / 25)
    return float(np.sqrt(np.quantile(squared, 0.9)))
