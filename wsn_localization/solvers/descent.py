"""Levenberg-Marquardt on the smoother's cost, and what the minimum says about the noise."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models import noise
from wsn_localization.solvers.bordered import Factorization, NormalEquations
from wsn_localization.solvers.drive import Keyframes
from wsn_localization.solvers.path_factors import Guess, Linearization, PathFactors

_LEAST_DAMPING = 1e-12
_PROBES = 12
_FEWEST_PAIRS = 8
_LONG_GAP = 2.5  # in link ages: little is left of the link error, and most of the lasting one
# The odometry's present levels count as this many redundant observations.
_ODOMETRY_INERTIA = 3.0
# The path absorbs part of a slow error, so the residuals never show all of it.
_LEAST_LINK_SHARE = 0.2**2


@dataclass(frozen=True)
class Minimum:
    guess: Guess
    factors: PathFactors
    linear: Linearization

    @cached_property
    def factorization(self) -> Factorization:
        frames = self.factors.frames
        return NormalEquations(self.linear.jacobian, frames.stop - frames.start).factor(1e-14)

    @cached_property
    def probe(self) -> tuple[Array, Array]:
        """Solve for pure noise. Gives the errors of the unknowns and the residuals that follow."""
        jacobian = self.linear.jacobian
        draws = np.random.default_rng(0).standard_normal((jacobian.shape[0], _PROBES))
        errors = self.factorization.solve(jacobian.T @ draws)
        return errors, draws - jacobian @ errors


def descend(factors: PathFactors, guess: Guess, iterations: int, tolerance: float) -> Minimum:
    """Stops when a step gains less than `tolerance`, in units of chi-squared."""
    frames, floor = factors.frames, factors.unknowns.floor
    count = frames.stop - frames.start
    linear, damping = factors.linearize(guess), _LEAST_DAMPING
    for _ in range(iterations):
        equations = NormalEquations(linear.jacobian, count)
        gradient = linear.jacobian.T @ linear.errors
        held = (guess.values <= floor) & (gradient[3 * count :] < 0) if factors.border else None
        while True:
            step = equations.factor(damping, held).solve(gradient)
            if damping > 1.0 or step @ gradient < tolerance / 4:
                return Minimum(guess, factors, linear)
            trial = guess.copy()
            trial.poses[frames] += step[: 3 * count].reshape(-1, 3)
            if factors.border:
                trial.values = np.maximum(trial.values + step[3 * count :], floor)
            tried = factors.linearize(trial)
            if tried.cost < linear.cost:
                break
            damping = max(30 * damping, 1e-7)
        gain = linear.cost - tried.cost
        guess, linear, damping = trial, tried, max(damping / 30, _LEAST_DAMPING)
        if gain < tolerance:
            break
    return Minimum(guess, factors, linear)


def learn_levels(minimum: Minimum, keyframes: Keyframes, levels: Array) -> Array:
    """Variance components: each level is scaled by its residuals over those of pure noise."""
    factors = minimum.factors
    _, residuals = minimum.probe
    rows = 3 * factors.odometry_parts.shape[1]
    real, expected = minimum.linear.errors**2, np.mean(residuals**2, axis=1)
    shift, heading, turn = factors.odometry_parts
    heading_share = heading / (heading + turn + 1e-30)
    shares = np.zeros((3, len(shift), 3))
    shares[noise.TRAVEL, :, :2] = 1.0
    shares[noise.HEADING, :, 2], shares[noise.TURN, :, 2] = heading_share, 1 - heading_share
    shares = shares.reshape(3, rows)
    ratios = (shares @ real[:rows] + _ODOMETRY_INERTIA) / (
        shares @ expected[:rows] + _ODOMETRY_INERTIA
    )
    learnt = levels.copy()
    learnt[noise.MOTION] *= ratios
    learnt[noise.RANGING] = range_levels(factors, minimum.guess, keyframes)
    return np.clip(learnt, noise.LOWEST_LEVELS, noise.HIGHEST_LEVELS)


def range_levels(factors: PathFactors, guess: Guess, keyframes: Keyframes) -> Array:
    """The white, link and lasting variances, from how residuals differ over short and long gaps."""
    errors = np.full(len(keyframes.distance) + 1, np.nan)
    own = errors[factors.ranges] = factors.range_errors(guess)
    total = max(noise.robust_sigma(own) ** 2, noise.LOWEST_LEVELS[noise.WHITE])

    def shared(age: float) -> float:
        """The variance that residuals this far apart have in common."""
        changes = own - errors[keyframes.earlier(age)[factors.ranges]]
        changes = changes[np.isfinite(changes)]
        if len(changes) < _FEWEST_PAIRS:
            return 0.0
        common = total - noise.robust_sigma(changes) ** 2 / 2
        return float(max(common - 2 * total / np.sqrt(len(changes)), 0.0))

    lasting = min(shared(_LONG_GAP) * np.exp(_LONG_GAP / noise.LASTING_SPAN), 0.5 * total)
    kept = max(float(np.exp(-np.median(keyframes.gap[factors.ranges]))), 0.5)
    link = float(np.clip((shared(0.0) - lasting) / kept, 0.0, 0.95 * total - lasting))
    least = _LEAST_LINK_SHARE * total
    levels = np.array([total - link - lasting, max(link, least), max(lasting, least / 4, link / 4)])
    return np.asarray(np.maximum(levels, noise.LOWEST_LEVELS[noise.RANGING]))
