"""Finds the beacons, and the places of a tag that was carried among them at one height."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.noise import robust_sigma
from wsn_localization.models.ranging import MIN_SQUARED_RISE
from wsn_localization.solvers.placement import Placement, place_beacon
from wsn_localization.solvers.survey.pairs import annealed, scaled, searched
from wsn_localization.solvers.survey.problem import STRETCH, WALK_OFFSET, Fit, Layout, SurveyProblem
from wsn_localization.solvers.survey.readings import Pairs, Walk
from wsn_localization.solvers.survey.triples import survey_triangles

_LEAST_NOISE = 1e-3
_SEATS = np.r_[0, np.exp(2j * np.pi * np.arange(4) / 4)]


def closed_form(walk: Walk, weighted: bool, level: bool) -> Array | None:
    """The beacons (n, 3) by the Cayley-Menger survey. NaN for one that no triangle holds."""
    rows, squared_rises = survey_triangles(walk.ranges, weighted, level)
    held = np.isfinite(squared_rises)
    if not held.any():
        return None
    beacons = np.full((len(held), 3), np.nan)
    beacons[held] = _laid_out(Pairs.of(rows).among(held), int(held.sum()))
    beacons[:, 2] = np.sqrt(np.maximum(squared_rises, MIN_SQUARED_RISE))
    return beacons


def rough_starts(walk: Walk) -> list[Array]:
    """Beacons from bounds on their distances: no difference of ranges exceeds one, and no sum is
    below it. These hold where noise or a short walk leaves the closed form without an answer."""
    count = walk.ranges.shape[1]
    nearest = np.where(walk.heard, walk.ranges, np.inf).min(axis=0)
    rises = np.full(count, 0.7 * np.quantile(nearest[np.isfinite(nearest)], 0.25))
    flat = np.sqrt(np.maximum(walk.ranges**2 - rises**2, 0.0))
    bounds = []
    for a, b in np.argwhere(np.triu(walk.heard.T.astype(int) @ walk.heard, 1) > 2).tolist():
        first, second = flat[walk.heard[:, a] & walk.heard[:, b]][:, [a, b]].T
        low, high = np.quantile(np.abs(first - second), 0.98), np.quantile(first + second, 0.02)
        bounds.append((a, b, low, high))
    ends, (low, high) = np.array(bounds).reshape(-1, 4)[:, :2], np.reshape(bounds, (-1, 4)).T[2:]
    starts = []
    for distance in (high, (low + high) / 2) if bounds else ():
        pairs = Pairs(ends.astype(int), distance + 1e-3, ((high - low) / 4) ** 2)
        starts.append(np.column_stack([_laid_out(pairs, count)[:, :2], rises]))
    return starts


def polished(problem: SurveyProblem, starts: list[Array]) -> Fit:
    """The best minimum that these beacons lead to, with the walk's noise learnt."""
    fits = []
    for beacons in starts:
        fit = with_places(problem, beacons)
        for _ in range(3):
            fit = _with_noise(fit).descended(10, 0.1)
        fits.append(_with_noise(fit))
    noise = min(each.problem.walk_noise for each in fits)
    fit = min((each.with_problem(walk_noise=noise) for each in fits), key=lambda each: each.cost)
    for _ in range(4):
        before = fit = _with_noise(fit).descended()
        fit = _reseated(_replaced(fit)).descended()
        if fit.cost > before.cost - 1.0:
            break
    return _with_noise(_with_noise(fit).descended()).descended(60, 1e-4)


def with_places(problem: SurveyProblem, beacons: Array) -> Fit:
    """The places that suit these beacons. Those that are NaN are placed from the others."""
    walk, known = problem.walk, np.isfinite(beacons).all(axis=1)
    beacons = np.where(known[:, None], beacons, np.nanmean(beacons, axis=0))
    weights = walk.heard * np.where(known, 1.0, 1e-6) / np.nan_to_num(walk.ranges, nan=1.0) ** 2
    centres = (weights @ beacons[:, :2]) / weights.sum(axis=1, keepdims=True)
    trusted = replace(problem, walk=Walk(walk.t, np.where(known, walk.ranges, np.nan)))
    fit = _reseated(Fit(replace(trusted, walk_noise=0.5), Layout(beacons, centres)))
    fit = _with_noise(Fit(problem, fit.layout))
    return fit if known.all() else _reseated(_replaced(fit))


def placements(fit: Fit) -> dict[int, Placement]:
    """Where the walk, taken as rigid, puts each beacon that it heard."""
    problem, layout, found = fit.problem, fit.layout, {}
    distances = _distances(fit)
    for beacon in np.flatnonzero(problem.walk.heard.any(axis=0)).tolist():
        own = problem.walk.heard[:, beacon]
        shares = np.full(own.sum(), problem.share)
        sigma = max(problem.walk_noise, 0.01)
        found[beacon] = place_beacon(
            layout.places[own], distances[own, beacon], shares, sigma, None
        )
    return found


def _laid_out(pairs: Pairs, count: int) -> Array:
    """Two distances leave a beacon's side open (equation 7), and the further ones settle it."""
    problem = SurveyProblem.free(Walk.none(count), pairs)
    # The distances are horizontal already.
    sigma = np.where(np.arange(3) == 2, 1e-3, problem.sigma)
    problem = replace(problem, level=~problem.level, sigma=sigma, pair_noise=0.05)
    fit = annealed(problem, Layout(scaled(pairs, count, 2, None)))
    return searched([fit], np.random.default_rng(0))[0].descended(30, 1e-9).layout.beacons


def _distances(fit: Fit) -> Array:
    radio = fit.layout.radio
    return np.asarray((fit.problem.walk.ranges - radio[WALK_OFFSET]) / (1 + radio[STRETCH]))


def residual_noise(fit: Fit) -> float:
    """The sigma of the walk's ranges, allowing for what the places and the beacons absorb."""
    heard = fit.problem.walk.heard
    counts = heard.sum(axis=1, keepdims=True)
    spare = np.maximum(counts - fit.layout.places.shape[1], 0)
    kept = heard & (spare > 0)
    if not kept.any():
        return np.inf
    errors = (fit.walk_errors * np.sqrt(counts / np.maximum(spare, 1)))[kept]
    # The median alone reads low, since a place absorbs some ranges whole.
    errors = errors[np.abs(errors) <= 6 * robust_sigma(errors)]
    left = max(1 - 3 * (heard.any(axis=0).sum() - 1) / spare.sum(), 0.1)
    return max(float(np.sqrt(np.mean(errors**2) / left)), _LEAST_NOISE)


def _with_noise(fit: Fit) -> Fit:
    return fit.with_problem(walk_noise=residual_noise(fit))


def _replaced(fit: Fit) -> Fit:
    """With each beacon moved to where the walk puts it, if that is better."""
    for beacon, placement in placements(fit).items():
        beacons = fit.layout.beacons.copy()
        rise = np.sqrt(max(placement.best[2], MIN_SQUARED_RISE))
        beacons[beacon] = *placement.best[:2], np.copysign(rise, beacons[beacon, 2])
        tried = Fit(fit.problem, replace(fit.layout, beacons=beacons))
        fit = tried if tried.cost < fit.cost else fit
    return fit


def _reseated(fit: Fit) -> Fit:
    """With each place sought anew from a few seats around it."""
    problem, layout, heard = fit.problem, fit.layout, fit.problem.walk.heard
    distances = np.nan_to_num(_distances(fit))
    nearest = np.where(heard, distances, distances.max()).min(axis=1)
    seats = layout.places @ [1, 1j] + _SEATS[:, None] * nearest
    beacons, rises = layout.beacons[:, :2] @ [1, 1j], layout.beacons[:, 2]

    def misfits(seats: Array) -> tuple[Array, Array]:
        rays = seats[..., None] - beacons
        reaches = np.sqrt(rays.real**2 + rays.imag**2 + rises**2 + 1e-12)
        return heard * (distances - reaches), rays / reaches

    for slack in np.geomspace(0.3, 0.01, 8):
        errors, units = misfits(seats)
        weights = heard / (1 + errors**2 / (2 * problem.walk_noise + slack * distances) ** 2)
        # Gauss-Newton in complex numbers: a step + b conj(step) = g.
        a = np.sum(weights * np.abs(units) ** 2, axis=2) / 2 + slack / 10
        b, g = np.sum(weights * units**2, axis=2) / 2, np.sum(weights * errors * units, axis=2)
        seats = seats + (a * g - b * g.conj()) / (a**2 - np.abs(b) ** 2)
    seats = np.vstack([layout.places @ [1, 1j], seats])
    best = problem.walk_costs(misfits(seats)[0]).sum(axis=2).argmin(axis=0)
    chosen = seats[best, np.arange(len(best))]
    return Fit(problem, replace(layout, places=np.column_stack([chosen.real, chosen.imag])))
