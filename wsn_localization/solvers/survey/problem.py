"""The robust likelihood of a survey: a walk's ranges, those between beacons, and priors.

A range is scale * distance + offset. The walk's places are eliminated, each on its own.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.noise import range_loss
from wsn_localization.models.priors import HELD
from wsn_localization.models.ranging import MIN_SQUARED_RISE
from wsn_localization.solvers.survey.readings import Pairs, Walk

WALK_OFFSET, PAIR_OFFSET, STRETCH = range(3)
# How far a beacon whose height is not known is taken to be off the level of the others.
LEVEL_SIGMA = 0.6
CLEAR_OFFSET = 3.0  # sigmas
_LONG_FREEDOM = 1.0
LOOSE = 1e-7  # the information that keeps a direction without readings from running off


@dataclass(frozen=True)
class Layout:
    """`beacons` (n, 3) over the plane of the walk's `places` (m, 2), and the radios' errors.

    A walk that leaves its plane has places (m, 3).
    """

    beacons: Array
    places: Array = field(default_factory=lambda: np.zeros((0, 2)))
    radio: Array = field(default_factory=lambda: np.zeros(3))


@dataclass(frozen=True)
class SurveyProblem:
    """`mean` and `sigma` (n, 3) are the beacons' priors. One that is `level` keeps its height.

    The noises are sigmas, and `share` is what one of the walk's ranges counts for. With `readings`,
    each pair is a Gaussian with that bias and precision.
    """

    walk: Walk
    pairs: Pairs
    mean: Array
    sigma: Array
    level: Array
    radio_sigma: Array = field(default_factory=lambda: np.full(3, HELD))
    walk_noise: float = 0.1
    pair_noise: float = 0.1
    share: float = 1.0
    blocked_share: float = 0.0
    readings: tuple[Array, Array] | None = None

    @classmethod
    def free(cls, walk: Walk, pairs: Pairs) -> SurveyProblem:
        """With no priors. Beacons that the walk does not hear are level."""
        shape = walk.ranges.shape[1], 3
        level = np.asarray(~walk.heard.any(axis=0))
        return cls(walk, pairs, np.zeros(shape), np.full(shape, np.inf), level)

    def pair_sigmas(self) -> Array:
        """An unknown difference of height, h, makes a pair read h^2 / 2d long."""
        pairs = self.pairs
        squared_height = LEVEL_SIGMA**2 * self.level[pairs.ends].sum(axis=1)
        tilt = squared_height / (2 * np.maximum(pairs.distance, LEVEL_SIGMA))
        return np.asarray(np.sqrt(self.pair_noise**2 + pairs.variance + 2 * tilt**2))

    def pair_costs(self, errors: Array, which: Array | slice = slice(None)) -> Array:
        return range_loss(errors / self.pair_sigmas()[which], _LONG_FREEDOM)[0]

    def walk_costs(self, errors: Array) -> Array:
        return self.share * range_loss(errors / self.walk_noise, _LONG_FREEDOM)[0]


class Fit:
    """A problem at one layout: its errors and cost, and its normal equations on demand.

    The unknowns are x, y and the height of each beacon, and then the radio's. Under a walk in a
    plane the height is squared, since that of a beacon in the plane has no gradient.
    """

    def __init__(self, problem: SurveyProblem, layout: Layout) -> None:
        self.problem, self.layout = problem, layout
        beacons, radio, ends = layout.beacons, layout.radio, problem.pairs.ends
        self._scale = scale = 1 + radio[STRETCH]
        self._spans = beacons[ends[:, 0]] - beacons[ends[:, 1]]
        self._lengths = np.sqrt(np.sum(self._spans**2, axis=1) + 1e-12)
        self.pair_errors = problem.pairs.distance - scale * self._lengths - radio[PAIR_OFFSET]
        sigmas = problem.pair_sigmas()
        costs, weights = range_loss(self.pair_errors / sigmas, _LONG_FREEDOM)
        self.pair_weights, self._biases = weights / sigmas**2, np.zeros(len(sigmas))
        if problem.readings:
            self._biases, self.pair_weights = problem.readings
            costs = self.pair_weights * (self.pair_errors - self._biases) ** 2
        self._prior_sigmas = np.r_[problem.sigma.ravel(), problem.radio_sigma]
        self.prior_errors = np.r_[(problem.mean - beacons).ravel(), -radio]
        self.cost = float(costs.sum() + np.sum((self.prior_errors / self._prior_sigmas) ** 2))
        self.walk_errors = self.walk_weights = np.zeros(problem.walk.ranges.shape)
        self._squared = ~problem.level & (len(problem.walk) > 0 and layout.places.shape[1] == 2)
        if len(problem.walk):
            places = np.pad(layout.places, ((0, 0), (0, 3 - layout.places.shape[1])))
            self._rays = beacons - places[:, None]
            self._reaches = np.sqrt(np.einsum("pbk,pbk->pb", self._rays, self._rays) + 1e-12)
            heard = problem.walk.heard
            errors = problem.walk.ranges - scale * self._reaches - radio[WALK_OFFSET]
            self.walk_errors = np.where(heard, errors, 0.0)
            costs, weights = range_loss(self.walk_errors / problem.walk_noise, _LONG_FREEDOM)
            self.walk_weights = heard * weights * (problem.share / problem.walk_noise**2)
            self.cost += problem.share * float(costs.sum())

    def linearize(self) -> None:
        """Sets `information`, that of the unknowns once the places are eliminated."""
        problem, count = self.problem, len(self.layout.beacons)
        # How each coordinate moves with its unknown.
        chain = np.ones((count, 3))
        chain[self._squared, 2] = 1 / (2 * self.layout.beacons[self._squared, 2])
        chain[problem.level, 2] = 0.0
        self.chain = np.r_[chain.ravel(), np.ones(3)]
        rows = np.arange(len(problem.pairs))[:, None]
        slopes = np.zeros((len(rows), 3 * count + 3))
        units = self._scale * self._spans / self._lengths[:, None]
        for end, sign in zip(problem.pairs.ends.T, (1, -1), strict=True):
            slopes[rows, 3 * end[:, None] + np.arange(3)] = sign * units
        slopes[:, PAIR_OFFSET - 3], slopes[:, STRETCH - 3] = 1.0, self._lengths
        self.pair_slopes = slopes * self.chain
        self.information = (self.pair_slopes.T * self.pair_weights) @ self.pair_slopes
        self._diagonal = np.diag_indices(len(self.chain))
        self.information[self._diagonal] += (self.chain / self._prior_sigmas) ** 2 + LOOSE
        if len(problem.walk):
            self._add_walk(chain)

    def _add_walk(self, chain: Array) -> None:
        weights, places, count = self.walk_weights, len(self.problem.walk), len(chain)
        units = self._scale * self._rays / self._reaches[..., None]
        self.place_slopes = by_place = -units[..., : self.layout.places.shape[1]]
        radio = np.stack([np.ones_like(weights), np.zeros_like(weights), self._reaches], axis=2)
        self._walk_slopes = slopes = np.concatenate([units * chain, radio], axis=2)
        blocks = (slopes * weights[..., None]).transpose(1, 2, 0) @ slopes.transpose(1, 0, 2)
        self._columns = np.column_stack(
            [np.arange(3 * count).reshape(-1, 3), np.tile(3 * count + np.arange(3), (count, 1))]
        )
        np.add.at(self.information, (self._columns[..., None], self._columns[:, None]), blocks)
        weighted = (by_place * weights[..., None]).swapaxes(1, 2)
        own = weighted @ by_place
        # Where the beacons are in a line with a place, the ranges' curvature holds it.
        bend = np.sum(weights * np.abs(self.walk_errors) / self._reaches, axis=1) / 4 + 1e-3
        self.place_covariances = np.linalg.inv(own + bend[:, None, None] * np.eye(own.shape[1]))
        by_beacon = (weighted[..., None] * slopes[:, None, :, :3]).reshape(places, -1, 3 * count)
        ties = np.concatenate([by_beacon, weighted @ radio], axis=2)
        self._pulls = (self.place_covariances @ ties).reshape(-1, len(self.chain))
        self.information -= ties.reshape(self._pulls.shape).T @ self._pulls

    def gradient(self, walk: Array, pairs: Array, priors: Array) -> tuple[Array, Array]:
        """That of the unknowns and that of the places, for errors with a last axis of cases."""
        total = (self.pair_slopes.T * self.pair_weights) @ pairs
        total += (self.chain / self._prior_sigmas**2)[:, None] * priors
        if not len(self.problem.walk):
            return total, np.zeros((0, 2, pairs.shape[-1]))
        weighted = self.walk_weights[..., None] * walk
        own = self._walk_slopes.transpose(1, 2, 0) @ weighted.swapaxes(0, 1)
        np.add.at(total, self._columns, own)
        places = self.place_slopes.swapaxes(1, 2) @ weighted
        return total - self._pulls.T @ places.reshape(-1, walk.shape[-1]), places

    def descended(self, iterations: int = 30, tolerance: float = 0.01) -> Fit:
        """Levenberg-Marquardt, until a step gains less than `tolerance` in chi-squared."""
        fit, damping = self, 1e-6
        for _ in range(iterations):
            fit.linearize()
            errors = fit.walk_errors, fit.pair_errors - fit._biases, fit.prior_errors
            gradients = fit.gradient(*(each[..., None] for each in errors))
            while not (tried := fit._stepped(*gradients, damping)).cost < fit.cost:
                damping = max(20 * damping, 1e-4)
                if damping > 100:
                    return fit
            gain, fit, damping = fit.cost - tried.cost, tried, max(damping / 20, 1e-10)
            if gain < tolerance and damping < 1e-3:
                break
        return fit

    def with_problem(self, **changes: object) -> Fit:
        return Fit(replace(self.problem, **changes), self.layout)  # type: ignore[arg-type]

    def _stepped(self, gradient: Array, place_gradient: Array, damping: float) -> Fit:
        layout, squared = self.layout, self._squared
        rises = layout.beacons[:, 2]
        floored = squared & (rises**2 <= 1.01 * MIN_SQUARED_RISE) & (gradient[2:-3:3, 0] < 0)
        stiffness = np.full(len(gradient), damping)
        stiffness[2:-3:3] += 1e9 * floored
        information = self.information.copy()
        information[self._diagonal] *= 1 + stiffness
        step = np.linalg.solve(information, gradient)
        beacons = layout.beacons + step[:-3].reshape(-1, 3)
        heights = np.sqrt(np.maximum(rises**2 + step[2:-3:3, 0], MIN_SQUARED_RISE))
        beacons[squared, 2] = np.copysign(heights, rises)[squared]
        places = layout.places
        if len(places):
            own = (self.place_covariances @ place_gradient)[..., 0] / (1 + damping)
            places = places + own - (self._pulls @ step).reshape(places.shape)
        return Fit(self.problem, Layout(beacons, places, layout.radio + step[-3:, 0]))
