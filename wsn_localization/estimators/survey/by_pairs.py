"""The map that ranges between the beacons give, alone or added to a map."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import connected_components

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.survey.findings import (
    Findings,
    Surveyed,
    shape_sigmas,
    sharp,
)
from wsn_localization.estimators.survey.frame import UNKNOWN_HEIGHT, Known, choose_frame
from wsn_localization.estimators.survey.log import Recorded
from wsn_localization.models.priors import HELD
from wsn_localization.solvers.layouts import outer
from wsn_localization.solvers.placement import mirrored
from wsn_localization.solvers.rigidity import FREE, UNIQUE, localizability
from wsn_localization.solvers.survey.blocking import blocking_cost, weighed
from wsn_localization.solvers.survey.errors import beacon_errors
from wsn_localization.solvers.survey.network import survey_network
from wsn_localization.solvers.survey.pairs import graph_of
from wsn_localization.solvers.survey.problem import PAIR_OFFSET, STRETCH, Fit
from wsn_localization.solvers.survey.readings import Pairs, pairs_from
from wsn_localization.solvers.survey.seating import HANDED, laid_on, seats
from wsn_localization.solvers.unknowns import side_of_new_beacons

# A rival place is a flip from this far away, in metres and in sigmas. A nearer one widens sigma.
_FLIP, _FLIP_SIGMAS = 1.0, 5.0
_BLOCKED = 4.0  # sigmas
_LEAST_DETOUR = 0.3  # m
_STRUTS = 4
_USUAL_RISE = 2.0  # m; a start for whatever learns the heights later
_RULED_OUT = 9.0
_UNSEEN_OFFSET = 0.08  # m; a larger one mostly shows
_TOO_FEW = (
    "too few pairs of beacons range to each other: it takes a triangle to start from, "
    "and three ranges for each further beacon"
)


def survey_by_pairs(recorded: Recorded, given: BeaconMap, settings: Settings) -> Surveyed:
    pairs, names = _connected(recorded, given, settings)
    known = Known.of(names, given, settings)
    stated = known.mean[known.has_height, 2]
    plane = settings.height or 0.0
    guess = plane + _USUAL_RISE * side_of_new_beacons(settings, plane)
    level = float(np.median(stated)) if len(stated) else guess
    heights = np.where(known.has_height, known.mean[:, 2], level)
    braced = Pairs.of(np.vstack([pairs.rows(), _struts(known, heights)]))
    rng = np.random.default_rng(settings.seed)
    minima = survey_network(braced, heights, settings.range_offset_sigma, rng)
    fit, rivals, costs = _ranked(minima)
    rigid, unique = _by_the_graph(braced, known, fit.layout.beacons)

    frame = choose_frame(names, fit.layout.beacons, unique | known.mask, given, settings, 0.1)
    fit = Fit(replace(fit.problem, pairs=pairs), frame.seat.layout(fit.layout))
    fit, has_height = _tied_to(frame.known, fit, level, settings)
    places, draws, gaps = fit.layout.beacons, *_errors(fit, unique, settings)
    graph = graph_of(pairs, len(names))
    reaches = graph.sum(axis=1) / np.maximum((graph > 0).sum(axis=1), 1) + 10 * known.mask
    firm = sharp(draws[:, :2], places, unique, reaches)
    mirrors, extra = _flips(places, shape_sigmas(draws[:, :2], places, firm), rivals, costs)
    for k in np.flatnonzero(rigid & ~unique).tolist():
        mirrors.setdefault(k, mirrored(places[k], places[graph[k] > 0, :2]))
    mirrors = {k: place for k, place in mirrors.items() if rigid[k] and not frame.known.mask[k]}
    located = firm & ~np.isin(np.arange(len(names)), list(mirrors))
    if located.sum() < 3:
        raise EstimationError("the ranges between the beacons fit several maps: add more pairs")

    height_sigmas = np.where(has_height, np.std(draws[:, 2], axis=1), UNKNOWN_HEIGHT)
    tied = frame.known.mask.sum() > 1
    found = Findings(
        names, places, draws[:, :2], extra + outer(gaps), height_sigmas, located, mirrors, tied
    )
    beacon_map = replace(given, beacons=found.beacons(given, settings), origin=frame.origin)
    warnings = frame.warnings + _doubts(fit, names, located & ~has_height)
    noise = np.median(fit.problem.pair_sigmas())
    learnt = {"pair_offset": fit.layout.radio[PAIR_OFFSET], "pair_noise": noise}
    return Surveyed(beacon_map, warnings, {name: float(value) for name, value in learnt.items()})


def _errors(fit: Fit, unique: Array, settings: Settings) -> tuple[Array, Array]:
    """Draws about the mean layout, which doubts each path, and how far that is from this one."""
    mean, places = weighed(fit), fit.layout.beacons
    offset_sigma = 0.0
    if fit.problem.radio_sigma[PAIR_OFFSET] == HELD:
        offset_sigma = min(settings.range_offset_sigma, _UNSEEN_OFFSET)
    draws = beacon_errors(mean, offset_sigma, unique)
    return draws, (laid_on(mean.layout.beacons, places) - places)[:, :2]


def _connected(recorded: Recorded, given: BeaconMap, settings: Settings) -> tuple[Pairs, list[str]]:
    """The largest group, or that of the given beacons. Ranges are in the given map's metres."""
    names = sorted(given.located().keys() | set(recorded.beacons))
    rows = recorded.between.copy()
    rows[:, :2] = np.array([names.index(each) for each in recorded.beacons])[
        rows[:, :2].astype(int)
    ]
    rows[:, 2] /= given.radio.range_scale if given.radio else 1.0
    pairs, known = pairs_from(rows), Known.of(names, given, settings).mask
    linked = (graph_of(pairs, len(names)) > 0) | np.outer(known, known)
    group = connected_components(linked, directed=False)[1]
    kept = group == (group[np.argmax(known)] if known.any() else np.bincount(group).argmax())
    if not len(pairs.among(kept)):
        raise EstimationError("no beacon of the given map ranges to another: check its ids")
    if kept.sum() < 3:
        raise EstimationError(_TOO_FEW)
    return pairs.among(kept), [name for name, own in zip(names, kept, strict=True) if own]


def _ranked(minima: list[Fit]) -> tuple[Fit, list[Fit], Array]:
    """The best by how paths are blocked, its rivals, and how much more each of them costs."""
    learnt = weighed(minima[0]).problem
    sigmas, share = learnt.pair_sigmas(), learnt.blocked_share
    costs = np.array([blocking_cost(each.pair_errors, sigmas, share) for each in minima])
    best, *others = np.argsort(costs)[: np.sum(costs < costs.min() + _RULED_OUT)].tolist()
    return minima[best], [minima[k] for k in others], costs[others] - costs[best]


def _struts(known: Known, heights: Array) -> Array:
    """Pairs that hold the given beacons in their shape while the others are sought."""
    own = np.flatnonzero(known.mask)
    if len(own) < 2:
        return np.zeros((0, 4))
    places, slack = np.column_stack([known.mean[own, :2], heights[own]]), known.slack()
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    order = np.argsort(distances, axis=1)[:, 1:]
    chosen = {
        (min(a, b), max(a, b))
        for a, others in enumerate(order.tolist())
        for b in others[:_STRUTS] + others[-_STRUTS:]
    }
    rows = [(own[a], own[b], distances[a, b], slack[a] * slack[b]) for a, b in sorted(chosen)]
    return np.array(rows)


def _by_the_graph(pairs: Pairs, known: Known, places: Array) -> tuple[Array, Array]:
    """Which beacons cannot move, and which cannot flip either, beside the best-held triangle."""
    linked = graph_of(pairs, len(places)) > 0
    worth = linked.sum(axis=1) + len(places) * known.mask
    triangles = [
        (a, b, c)
        for a in np.argsort(-worth, kind="stable")[:20].tolist()
        for b, c in combinations(np.flatnonzero(linked[a]).tolist(), 2)
        if linked[b, c]
    ]
    if not triangles:
        raise EstimationError(_TOO_FEW)
    corners = (0.0, 0.0, 0.0), (1.0, 0.1, 0.0), (0.3, 0.9, 0.0)
    base = max(triangles, key=lambda each: worth[list(each)].sum())
    anchors = dict(zip(map(str, base), corners, strict=True))
    members = [str(k) for k in range(len(places))]
    found = localizability(anchors, members, [(str(a), str(b)) for a, b in pairs.ends.tolist()])
    verdicts = np.array([found[name] for name in members])
    return (verdicts != FREE) | known.mask, (verdicts == UNIQUE) | known.mask


def _tied_to(known: Known, fit: Fit, level: float, settings: Settings) -> tuple[Fit, Array]:
    """The fit with the given beacons as priors, and whose height is then known."""
    problem, beacons, stated = fit.problem, fit.layout.beacons.copy(), known.has_height
    has_height = stated.copy()
    mean, sigma = known.mean.copy(), known.sigma.copy()
    mean[~stated, 2], sigma[~stated, 2] = level, problem.sigma[~stated, 2]
    if not problem.level.any():
        beacons[:, 2] += level - np.mean(beacons[stated if stated.any() else ~stated, 2])
        if stated.sum() > 3:
            slack = known.among(stated).slack()
            (cost, seat), (other, _) = seats(beacons[stated], known.mean[stated], slack)
            beacons = seat(beacons)
            # Ranges cannot tell up from down, unless the given beacons are at several heights.
            has_height |= other > cost + HANDED
    radio_sigma = problem.radio_sigma.copy()
    if known.mask.sum() > 1:
        radio_sigma[STRETCH] = max(settings.range_scale_sigma, HELD)
    is_level = problem.level & ~stated
    problem = replace(problem, mean=mean, sigma=sigma, radio_sigma=radio_sigma, level=is_level)
    return Fit(problem, replace(fit.layout, beacons=beacons)).descended(40, 1e-6), has_height


def _flips(
    places: Array, sigmas: Array, rivals: list[Fit], costs: Array
) -> tuple[dict[int, Array], Array]:
    """Each beacon's best rival place that is far away, and the scatter of those that are near."""
    mirrors: dict[int, Array] = {}
    scatter = np.zeros((len(places), 2, 2))
    for rival, cost in zip(rivals, costs.tolist(), strict=True):
        other = laid_on(rival.layout.beacons, places)
        other[:, 2] = places[:, 2]
        gaps = (other - places)[:, :2]
        far = np.linalg.norm(gaps, axis=1) > np.maximum(_FLIP, _FLIP_SIGMAS * sigmas)
        for k in np.flatnonzero(far).tolist():
            mirrors.setdefault(k, other[k])
        own = outer(gaps * ~far[:, None]) / (1 + np.exp(min(cost, 50.0) / 2))
        wider = np.trace(own - scatter, axis1=1, axis2=2) > 0
        scatter[wider] = own[wider]
    return mirrors, scatter


def _doubts(fit: Fit, names: list[str], without_height: Array) -> list[str]:
    doubts = []
    errors = fit.pair_errors
    # A blocked pair's readings also scatter, which widens its own sigma.
    least = max(_BLOCKED * fit.problem.pair_noise, _LEAST_DETOUR)
    blocked = np.flatnonzero(errors > np.maximum(least, _BLOCKED / 2 * fit.problem.pair_sigmas()))
    if len(blocked):
        worst = fit.problem.pairs.ends[blocked[np.argsort(-errors[blocked])][:5]].tolist()
        listed = ", ".join(f"{names[a]!r} to {names[b]!r}" for a, b in worst)
        doubts.append(
            f"{len(blocked)} of {len(errors)} pairs read up to {errors.max():.1f} m long, and are "
            f"taken as blocked: {listed}{', ...' * (len(blocked) > 5)}"
        )
    if without_height.any():
        doubts.append(
            f"the heights of {without_height.sum()} beacons are not known, since ranges between "
            "beacons do not show where the floor is: a walk or a drive gives them"
        )
    return doubts
