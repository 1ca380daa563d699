"""How wrong a survey may be: errors that radios make are drawn, and passed through the fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models import noise
from wsn_localization.solvers.layouts import rigid_moves
from wsn_localization.solvers.survey.problem import LOOSE, Fit

_DRAWS = 300
_SWAY = 0.03  # m by which a carried tag's height varies
# The fit absorbs part of a slow error, so the residuals never show all of it.
_LEAST_SLOW_SHARE = 0.15


@dataclass(frozen=True)
class Errors:
    """Draws of the beacons' x, y and height unknown (n, 3, draws), and of the radio's errors."""

    beacons: Array
    radio: Array


def slow_share(fit: Fit) -> float:
    """The part of the variance of the walk's residuals that the next place's share."""
    errors = np.clip(fit.walk_errors / fit.problem.walk_noise, -3, 3)
    # Interpolation ties neighbours together even where the noise is white.
    common = np.sum(errors[2:] * errors[:-2]) / (np.sum(errors**2) + 1e-12)
    return float(np.clip(common / np.exp(-2 * np.median(_ages(fit))) ** 0.5, _LEAST_SLOW_SHARE, 1))


def share_of_a_range(fit: Fit) -> float:
    """What one of the walk's ranges is worth, given the errors that persist on its link."""
    levels = noise.START_LEVELS.copy()
    slow = slow_share(fit)
    levels[noise.RANGING] = 1 - slow, 0.75 * slow, 0.25 * slow
    return float(noise.share_of_a_reading(levels, np.median(_ages(fit))))


def draw_errors(fit: Fit, offset_sigma: float) -> Errors:
    """`offset_sigma` is that of an offset of all ranges, which the fit may have left out."""
    rng, problem = np.random.default_rng(0), fit.problem
    fit.linearize()
    count = len(problem.mean)
    delays = rng.normal(0.0, noise.BEACON_OFFSET_SIGMA, (count, _DRAWS))
    pairs = rng.standard_normal((len(problem.pairs), _DRAWS)) / np.sqrt(fit.pair_weights)[:, None]
    offsets = rng.normal(0.0, offset_sigma, _DRAWS)
    pairs += delays[problem.pairs.ends].sum(axis=1) + offsets
    walk = np.zeros((0, count, _DRAWS))
    if len(problem.walk):
        walk = _walk_errors(fit, rng) + delays + offsets
    sigmas = np.r_[problem.sigma.ravel(), problem.radio_sigma]
    priors = np.nan_to_num(sigmas, posinf=0.0)[:, None] * rng.standard_normal((len(sigmas), _DRAWS))
    gradient = fit.gradient(walk, pairs, priors)[0]
    # A direction that no reading holds must not pass for an exact one.
    gradient += LOOSE**0.5 * rng.standard_normal(gradient.shape)
    draws = np.linalg.solve(fit.information, gradient)
    return Errors(draws[:-3].reshape(count, 3, -1), draws[-3:])


def beacon_errors(fit: Fit, offset_sigma: float, firm: Array) -> Array:
    """The beacons' draws. Unless priors hold the frame, the `firm` beacons do."""
    draws = draw_errors(fit, offset_sigma).beacons
    if np.isfinite(fit.problem.sigma[:, 0]).sum() < 2 and firm.any():
        draws[:, :2] = without_shift_and_turn(draws[:, :2], fit.layout.beacons, firm)
    return draws


def without_shift_and_turn(draws: Array, beacons: Array, among: Array) -> Array:
    """Draws of x and y (n, 2, draws), less the motion that fits those of the beacons `among`."""
    moves = rigid_moves(beacons[:, :2] - beacons[among, :2].mean(axis=0))
    flat, rows = draws.reshape(len(moves), -1), np.repeat(among, 2)
    return np.asarray(flat - moves @ np.linalg.pinv(moves[rows]) @ flat[rows]).reshape(draws.shape)


def _ages(fit: Fit) -> Array:
    """The `link_age` from each place to the next."""
    steps = np.linalg.norm(np.diff(fit.layout.places, axis=0), axis=1)
    return np.asarray(steps + 0.1 * np.abs(np.diff(fit.problem.walk.t)))


def _walk_errors(fit: Fit, rng: np.random.Generator) -> Array:
    problem, slow = fit.problem, slow_share(fit)
    places, count = problem.walk.ranges.shape
    errors = rng.standard_normal((places, count, _DRAWS), dtype=np.float32)
    errors *= problem.walk_noise * np.sqrt(1.5 * (1 - slow))
    ages = np.r_[np.inf, _ages(fit)]
    rises = fit.layout.beacons[:, 2] / np.nan_to_num(problem.walk.ranges, nan=np.inf)
    sigma = problem.walk_noise * np.sqrt(slow)
    link, lasting, sway = np.zeros((count, _DRAWS)), np.zeros((count, _DRAWS)), np.zeros(_DRAWS)
    for place, age in enumerate(ages.tolist()):
        for state, span in ((link, 1.0), (lasting, noise.LASTING_SPAN), (sway, noise.LASTING_SPAN)):
            kept = np.exp(-age / span)
            state *= kept
            state += np.sqrt(1 - kept**2) * rng.standard_normal(state.shape)
        errors[place] += sigma * (link + 0.7 * lasting) + _SWAY * rises[place, :, None] * sway
    return errors
