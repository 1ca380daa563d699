"""Levenberg-Marquardt on all of a fleet's paths, sensors and beacons at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import Range
from wsn_localization.models import noise
from wsn_localization.models.priors import radio_prior
from wsn_localization.solvers.bordered import Factorization, NormalEquations
from wsn_localization.solvers.descent import Minimum
from wsn_localization.solvers.fleet_equations import FleetFactorization
from wsn_localization.solvers.fleet_problem import FleetGuess, FleetPrior, FleetProblem
from wsn_localization.solvers.path_factors import PathFactors
from wsn_localization.solvers.peer_factors import PeerFactors

_ITERATIONS = 30
_LEAST_DAMPING = 1e-12
# A range is far from linear in the height of a low beacon, so steps are kept to about this.
_HEIGHT_STEP = 0.5
_LIMIT_SIGMA = 0.05
_WIDE_RANGES = np.where(np.arange(len(noise.LEVEL_NAMES)) < noise.WHITE, 1.0, 25.0)


@dataclass(frozen=True)
class MemberMinimum(Minimum):
    """One robot's part of a fleet's minimum, with the covariances that it has in the whole."""

    in_the_fleet: Factorization

    @cached_property
    def factorization(self) -> Factorization:
        return self.in_the_fleet


class FleetPoint:
    """The fleet's cost, linearized at a guess. Its covariances take no credit for `peers`."""

    def __init__(
        self,
        problem: FleetProblem,
        guess: FleetGuess,
        factors: list[PathFactors],
        prior: FleetPrior,
        peers: PeerFactors | None = None,
    ) -> None:
        self.problem, self.guess, self.factors, self._prior = problem, guess, factors, prior
        self._linear = [f.linearize(problem.guess_of(guess, k)) for k, f in enumerate(factors)]
        self._columns = [member.columns for member in problem.members]
        errors, self._overshoot = prior.mean - guess.values, prior.overshoot(guess.values)
        pull, push = prior.information @ errors, self._overshoot / _LIMIT_SIGMA**2
        self._prior_gradient = pull + push
        self.cost = sum(each.cost for each in self._linear)
        self.cost += float(errors @ pull + self._overshoot @ push)
        self.peers, self._peer_rows = peers, peers.linearize(guess) if peers else None
        self.cost += self._peer_rows.cost if self._peer_rows else 0.0

    @cached_property
    def factorization(self) -> FleetFactorization:
        return FleetFactorization(self._equations, self._columns, self._prior.information)

    def member(self, index: int) -> MemberMinimum:
        guess, path = self.problem.guess_of(self.guess, index), self.factorization.paths[index]
        return MemberMinimum(guess, self.factors[index], self._linear[index], path)

    def at(self, guess: FleetGuess) -> FleetPoint:
        return FleetPoint(self.problem, guess, self.factors, self._prior, self.peers)

    def stepped(self, damping: float) -> FleetPoint:
        information = self._prior.information + np.diag((self._overshoot != 0) / _LIMIT_SIGMA**2)
        heights = self.problem.beacons[:, 2]
        information[heights, heights] += _HEIGHT_STEP**-2 * (1 + 1e4 * damping)
        factorization = FleetFactorization(self._equations, self._columns, information, damping)
        gradients = [linear.normal_equations[1] for linear in self._linear]
        steps, shared = factorization.solve(gradients, self._prior_gradient)
        if rows := self._peer_rows:
            flat = factorization.with_rows(np.hstack([*steps, shared]), rows.jacobian, rows.errors)
            *steps, shared = np.split(flat, np.cumsum([len(step) for step in steps]))
        paths = [a + b.reshape(-1, 3) for a, b in zip(self.guess.paths, steps, strict=True)]
        return self.at(FleetGuess(paths, self.guess.values + shared))

    @property
    def _equations(self) -> list[NormalEquations]:
        return [linear.normal_equations[0] for linear in self._linear]


def descend_fleet(point: FleetPoint, tolerance: float) -> FleetPoint:
    """Stops when a step changes the cost by less than `tolerance`, in units of chi-squared."""
    damping = _LEAST_DAMPING
    for _ in range(_ITERATIONS):
        tried = point.stepped(damping)
        gain = point.cost - tried.cost
        if gain > 0:
            point, damping = tried, max(damping / 30, _LEAST_DAMPING)
        else:
            damping = max(30 * damping, 1e-7)
        if abs(gain) < tolerance or damping > 1.0:
            break
    return point


def solve_fleet(
    problem: FleetProblem,
    guess: FleetGuess,
    beacons: Array,
    tolerance: float = 0.3,
    from_afar: bool = False,
) -> FleetPoint:
    """`from_afar` begins with a wide loss, which pulls together drives that do not agree yet."""
    for widened in (_WIDE_RANGES, 1.0) if from_afar else (1.0,):
        factors = problem.factors(guess, beacons, widened)
        point = descend_fleet(FleetPoint(problem, guess, factors, problem.prior(guess)), tolerance)
        guess = point.guess
    return point


def relearn(point: FleetPoint, beacons: Array, tolerance: float = 0.3) -> FleetPoint:
    """Learn each member's noise levels from its residuals, and solve again with them."""
    for index, member in enumerate(point.problem.members):
        if len(point.factors[index].readings):
            member.learn(point.member(index))
    return solve_fleet(point.problem, point.guess, beacons, tolerance)


def with_peers(point: FleetPoint, ranges: Sequence[Range]) -> FleetPoint:
    """The minimum once those of these ranges count too that lie between its members."""
    problem, guess = point.problem, point.guess.copy()
    peers = PeerFactors(problem, ranges, len(guess.values))
    if not peers:
        return point
    prior, radio = problem.prior(guess), radio_prior(problem.settings, None)
    means, sigmas = (np.tile(each, len(problem.members)) for each in (radio.mean, radio.sigma))
    information = linalg.block_diag(prior.information, np.diag(sigmas**-2.0))
    prior = replace(prior, mean=np.r_[prior.mean, means], information=information)
    guess.values = np.r_[guess.values, means]
    for tolerance in (0.3, 0.03):
        peers.learn(guess)
        point = descend_fleet(FleetPoint(problem, guess, point.factors, prior, peers), tolerance)
        guess = point.guess
    return point
