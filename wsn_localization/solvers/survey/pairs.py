"""Lays out beacons from the distances between some of them, of which some read long.

Classical scaling of the shortest paths gives rough layouts (Shang et al. 2003). The best is then
tried with beacons flipped and parts folded over, which mends it and finds its rivals.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path

from wsn_localization.core.geometry import Array
from wsn_localization.models.noise import robust_sigma
from wsn_localization.solvers.layouts import classical_scaling, crossings
from wsn_localization.solvers.survey.problem import PAIR_OFFSET, STRETCH, Fit, Layout, SurveyProblem
from wsn_localization.solvers.survey.readings import Pairs

# A layout that costs this much more than the best is ruled out.
DECISIVE = 10.0
_WORTH_A_DESCENT = 25.0
_ROUNDS, _TRIALS = 8, 16
_MOST_CIRCLES = 6
_LEAST_NOISE = 1e-3
_BLOCKED = 4.0  # sigmas
_SHRINKAGE = 1.2  # a robust fit leaves smaller errors than least squares


def graph_of(pairs: Pairs, count: int) -> Array:
    graph = np.zeros((count, count))
    graph[pairs.ends[:, 0], pairs.ends[:, 1]] = np.maximum(pairs.distance, 1e-3)
    return np.asarray(np.maximum(graph, graph.T))


def scaled(pairs: Pairs, count: int, dimensions: int, rng: np.random.Generator | None) -> Array:
    """A rough layout (count, 3) of a connected graph. With `rng`, a different one each time."""
    if rng is not None:
        pairs = replace(pairs, distance=pairs.distance * rng.lognormal(0.0, 0.15, len(pairs)))
    paths = shortest_path(graph_of(pairs, count), directed=False)
    paths = np.minimum(paths, 2 * paths[np.isfinite(paths)].max())
    points = classical_scaling(paths)[:, ::-1][:, :dimensions]
    # Beacons with the same neighbours would start, and stay, in one spot.
    points = points + (rng or np.random.default_rng(0)).normal(0.0, 1e-3, points.shape)
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def annealed(problem: SurveyProblem, layout: Layout) -> Fit:
    """Robust weights would give up on the pairs that a rough start misses, so they come last."""
    rough = 0.1 * float(np.median(problem.pairs.distance))
    for noise in np.geomspace(max(rough, problem.pair_noise), problem.pair_noise, 3)[:-1]:
        layout = Fit(replace(problem, pair_noise=noise), layout).descended(12, 0.1).layout
    return Fit(problem, layout).descended(20, 0.05)


def searched(fits: list[Fit], rng: np.random.Generator) -> list[Fit]:
    """These minima and those that flips lead to, best first, without the ones ruled out."""
    for _ in range(_ROUNDS):
        best = min(fits, key=lambda each: each.cost)
        for beacons in _flips(best, rng):
            fits.append(
                Fit(best.problem, replace(best.layout, beacons=beacons)).descended(15, 0.05)
            )
        if min(each.cost for each in fits) > best.cost - 0.5:
            break
    fits.sort(key=lambda each: each.cost)
    return [each for each in fits if each.cost < fits[0].cost + DECISIVE]


def redundancies(fit: Fit) -> Array:
    """The share of each pair's error that the layout cannot absorb."""
    fit.linearize()
    spread = np.linalg.solve(fit.information, fit.pair_slopes.T).T
    return np.asarray(np.clip(1 - fit.pair_weights * np.sum(spread * fit.pair_slopes, 1), 0, 1))


def with_learnt_noise(fit: Fit) -> Fit:
    """The noise is scaled until the median error, which blocked pairs hardly move, suits it."""
    for _ in range(8):
        noise, spare = fit.problem.pair_noise, redundancies(fit)
        errors = fit.pair_errors / fit.problem.pair_sigmas() / np.sqrt(spare + 1e-9)
        checked = (spare > 0.1) & (errors < _BLOCKED)
        if spare[checked].sum() < 2.0:
            break
        learnt = max(_SHRINKAGE * noise * float(robust_sigma(errors[checked])), _LEAST_NOISE)
        fit = fit.with_problem(pair_noise=learnt).descended(15, 1e-4)
        if abs(learnt / noise - 1) < 0.05:
            break
    return fit


def reflected(points: Array, a: Array, b: Array) -> Array:
    """Points x + iy, across the line through a and b."""
    along = b - a + 1e-12
    return np.asarray(a + along * np.conj((points - a) / along))


def _flips(fit: Fit, rng: np.random.Generator) -> list[Array]:
    """The most promising layouts in which one beacon, or all beyond a line, are elsewhere."""
    problem, beacons = fit.problem, fit.layout.beacons
    places, ends = beacons[:, :2] @ [1, 1j], problem.pairs.ends
    radio = fit.layout.radio
    lengths = (problem.pairs.distance - radio[PAIR_OFFSET]) / (1 + radio[STRETCH])
    rises = np.diff(beacons[ends, 2])[:, 0]
    radii = np.sqrt(np.maximum(lengths**2 - rises**2, 1e-6))
    # A descent takes up a part of the misfit, so the trials are judged leniently.
    lenient = replace(problem, pair_noise=2 * problem.pair_noise + 0.05)

    def costs(trials: Array) -> Array:
        spans = np.hypot(np.abs(trials[..., ends[:, 0]] - trials[..., ends[:, 1]]), rises)
        priors = (np.stack([trials.real, trials.imag], -1) - problem.mean[:, :2]) ** 2
        priors /= problem.sigma[:, :2] ** 2 + lenient.pair_noise**2
        return np.asarray(lenient.pair_costs(lengths - spans).sum(-1) + priors.sum(axis=(-1, -2)))

    trials = [_folds(places, ends, rng)]
    for beacon in range(len(places)):
        own = np.flatnonzero((ends == beacon).any(axis=1))
        own = rng.permutation(own)[:_MOST_CIRCLES]
        spots = _crossings(places[ends[own].sum(axis=1) - beacon], radii[own])
        spots = spots[np.abs(spots - places[beacon]) > 3 * lenient.pair_noise]
        moved = np.tile(places, (len(spots), 1))
        moved[:, beacon] = spots
        trials.append(moved[np.argsort(costs(moved))[:1]])
    tried = np.vstack(trials)
    tried = tried[np.abs(tried - places).max(axis=1) > 3 * lenient.pair_noise]
    extra = costs(tried) - costs(places)
    order = np.argsort(extra)[: max(_TRIALS, int(np.sum(extra < DECISIVE / 2)))]
    tried = tried[order[extra[order] < _WORTH_A_DESCENT]]
    return [np.column_stack([each.real, each.imag, beacons[:, 2]]) for each in tried]


def _crossings(centres: Array, radii: Array) -> Array:
    first, second = np.array(list(combinations(range(len(centres)), 2)), int).reshape(-1, 2).T
    base = centres[second] - centres[first] + 1e-9
    return crossings(centres[first], radii[first], base, radii[second])


def _folds(places: Array, ends: Array, rng: np.random.Generator) -> Array:
    """Each side of a pair's line, and each part that hangs on the pair alone, folded over it."""
    linked = graph_of(Pairs(ends, np.ones(len(ends))), len(places)) > 0
    folds = [places]
    for a, b in rng.permutation(ends)[:300].tolist():
        beyond = ((places - places[a]) * np.conj(places[b] - places[a])).imag > 0
        rest = linked.copy()
        rest[[a, b]] = rest[:, [a, b]] = False
        count, part = connected_components(rest, directed=False)
        parts = [beyond, ~beyond][:: 1 if 2 * beyond.sum() < len(places) else -1][:1]
        if count > 3:
            parts += [part == k for k in range(count) if k != np.bincount(part).argmax()]
        folds += [np.where(p, reflected(places, places[a], places[b]), places) for p in parts]
    return np.array(folds)
