"""Surveys beacons from the ranges between them: level if that explains them, and else in 3-D."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.priors import HELD
from wsn_localization.solvers.survey.pairs import (
    annealed,
    scaled,
    searched,
    with_learnt_noise,
)
from wsn_localization.solvers.survey.problem import (
    CLEAR_OFFSET,
    LOOSE,
    PAIR_OFFSET,
    Fit,
    Layout,
    SurveyProblem,
)
from wsn_localization.solvers.survey.readings import Pairs, Walk

_STARTS = 12
_HEIGHT_SPREAD = 1.5  # m about their mean, for beacons that are not level
_SPARE_PAIRS = 3
_PAIRS_ALIKE = 0.01  # m of offset that beacons at slightly different heights can fake
_CLEAR_EVIDENCE = 10.0


def survey_network(
    pairs: Pairs, heights: Array, offset_sigma: float, rng: np.random.Generator
) -> list[Fit]:
    """The minima that are not ruled out, best first. Level beacons stay at these `heights`."""
    count = len(heights)
    problem = SurveyProblem.free(Walk.none(count), pairs)
    fits = []
    for attempt in range(_STARTS):
        beacons = scaled(pairs, count, 2, rng if attempt else None)
        beacons[:, 2] = heights
        fits.append(annealed(problem, Layout(beacons)))
    # A free offset would let a folded start shrink or swell to fit, so it comes last.
    fits = searched(fits, rng)
    fits = _again(fits, _with_clear_offset(fits[0], offset_sigma), rng)
    if len(pairs) >= 3 * count - 6 + _SPARE_PAIRS:
        solid = _in_three_dimensions(fits[0], rng)
        if _surprise(solid[0]) < _surprise(fits[0]) - _CLEAR_EVIDENCE:
            return solid
    return fits


def _with_clear_offset(fit: Fit, sigma: float) -> Fit:
    """Blocked paths and a larger layout pass for an offset, so only a clear one is taken."""
    free = fit.with_problem(radio_sigma=np.array([HELD, max(sigma, HELD), HELD]))
    free = with_learnt_noise(free.descended())
    held = with_learnt_noise(fit.descended())
    # An offset that fits by chance also makes the noise look small, so both fits have a say in it.
    noise = np.sqrt(free.problem.pair_noise * max(free.problem.pair_noise, held.problem.pair_noise))
    judged = free.with_problem(pair_noise=noise)
    judged.linearize()
    variance = np.diag(np.linalg.inv(judged.information))[PAIR_OFFSET - 3]
    if free.layout.radio[PAIR_OFFSET] ** 2 > CLEAR_OFFSET**2 * (variance + _PAIRS_ALIKE**2):
        return free
    return held


def _again(fits: list[Fit], best: Fit, rng: np.random.Generator) -> list[Fit]:
    """The search once more, with the noise that was learnt."""
    fits = searched([best, *(Fit(best.problem, f.layout).descended(15) for f in fits[1:12])], rng)
    return [fits[0].descended(40, 1e-8), *fits[1:]]


def _in_three_dimensions(flat: Fit, rng: np.random.Generator) -> list[Fit]:
    """The prior on the heights also turns the layout so that it is as flat as it can be."""
    count = len(flat.layout.beacons)
    sigma = np.tile([np.inf, np.inf, _HEIGHT_SPREAD], (count, 1))
    problem = replace(flat.problem, sigma=sigma, level=np.zeros(count, dtype=bool))
    problem = replace(problem, pair_noise=min(problem.pair_noise, 0.1))
    firm = replace(problem, radio_sigma=np.full(3, HELD))
    best = annealed(firm, Layout(scaled(problem.pairs, count, 3, None)))
    for attempt in range(_STARTS):
        beacons = (best if attempt % 3 else flat).layout.beacons.copy()
        beacons[:, 2] = beacons[:, 2] * rng.choice([-1, 1, 1], count) + rng.normal(0, 0.7, count)
        best = min(best, annealed(firm, Layout(beacons)), key=lambda each: each.cost)
    return _again([], with_learnt_noise(Fit(problem, best.layout).descended()), rng)


def _surprise(fit: Fit) -> float:
    """Minus twice the log of the evidence for a model, by Laplace's approximation."""
    fit.linearize()
    problem = fit.problem
    heights = np.where(problem.level, 1 / LOOSE, problem.sigma[:, 2] ** 2)
    volume = np.linalg.slogdet(fit.information)[1] + np.log(heights).sum()
    return float(fit.cost + 2 * np.log(problem.pair_sigmas()).sum() + volume)
