"""Levenberg-Marquardt on the smoother's cost."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.bordered import Factorization
from wsn_localization.solvers.path_factors import Guess, PathFactors
from wsn_localization.solvers.path_rows import Linearization

_LEAST_DAMPING = 1e-12
_PROBES = 12


@dataclass(frozen=True)
class Minimum:
    guess: Guess
    factors: PathFactors
    linear: Linearization

    @property
    def cost(self) -> float:
        return self.linear.cost

    @cached_property
    def factorization(self) -> Factorization:
        return self.linear.normal_equations[0].factor(1e-14)

    @cached_property
    def probe(self) -> tuple[Array, Array]:
        """Solve for pure noise. Gives the errors of the unknowns and the residuals that follow."""
        jacobian = self.linear.jacobian
        draws = np.random.default_rng(0).standard_normal((jacobian.shape[0], _PROBES))
        errors = self.factorization.solve(self.linear.gradient(draws))
        return errors, draws - jacobian @ errors


def descend(factors: PathFactors, guess: Guess, iterations: int, tolerance: float) -> Minimum:
    """Stops when a step gains less than `tolerance`, in units of chi-squared."""
    frames, floor = factors.frames, factors.unknowns.floor
    count = frames.stop - frames.start
    linear, damping = factors.linearize(guess), _LEAST_DAMPING
    for _ in range(iterations):
        equations, gradient = linear.normal_equations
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
