"""Fits a place to a few readings with no first guess: what a pose fix and a point fix share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.batch import combine
from wsn_localization.models.motion import UNKNOWN_YAW_VARIANCE
from wsn_localization.models.noise import student_cost
from wsn_localization.models.priors import Prior
from wsn_localization.solvers.multistart import Minima, SmallProblem

# A minimum is ruled out when it costs this much more than the best.
DECISIVE = 10.0
# What multipath, the lever arm and the tag's height may add to all of a link's readings.
LINK_SIGMA = 0.12
_PLACE_AND_RADIO = 5
_SCORED_READINGS = 40

# From three unknowns and the scale, each (starts, 1): each path's length, and the derivatives of
# the scaled length by the three.
Paths = Callable[[Sequence[Array], Array], tuple[Array, Sequence[Array]]]


@dataclass(frozen=True)
class Sightings:
    """Readings, with where the tag was for each, in the frame of the pose that is sought.

    `tags` is (n, 3), and `beacons` (n, 3) with z counted from the robot's plane. `links` numbers
    the links from 0. `path_sigmas` and `beacon_sigmas` say how well both ends are known. A row is
    a time difference where `reference_links` is not -1, against its row of `references` (n, 3).
    """

    tags: Array
    beacons: Array
    distances: Array
    links: Array
    path_sigmas: Array
    beacon_sigmas: Array
    references: Array | None = None
    reference_links: Array | None = None

    @cached_property
    def pairs(self) -> Array:
        return np.flatnonzero([] if self.reference_links is None else self.reference_links >= 0)

    @cached_property
    def ranges(self) -> Array:
        return np.delete(np.arange(len(self.distances)), self.pairs)

    @cached_property
    def paths(self) -> tuple[Array, Array, Array]:
        """The tag, the beacon and the link of each path, in the order that `combine` takes."""
        pairs = self.pairs
        if self.references is None or self.reference_links is None:
            return self.tags, self.beacons, self.links
        return (
            np.vstack([self.tags, self.tags[pairs]]),
            np.vstack([self.beacons, self.references[pairs]]),
            np.r_[self.links, self.reference_links[pairs]],
        )

    def paths_of(self, rows: Array) -> tuple[Array, Array]:
        """Which `paths` some readings have, and the `pairs` among those readings."""
        pairs = np.flatnonzero(np.isin(rows, self.pairs))
        return np.r_[rows, len(self.distances) + np.searchsorted(self.pairs, rows[pairs])], pairs

    def rough_costs(self, lengths: Callable[[Array], Array], radio: Prior, width: float) -> Array:
        """How badly each of many places fits. `lengths` gives (paths, places) for some paths."""
        rows = np.unique(np.linspace(0, len(self.distances) - 1, _SCORED_READINGS).astype(int))
        paths, pairs = self.paths_of(rows)
        expected = combine(radio.mean[0] * lengths(paths) + radio.mean[1], pairs)
        return np.asarray(
            student_cost(((self.distances[rows, None] - expected) / width) ** 2).sum(0)
        )


@dataclass(frozen=True)
class Fix:
    """`mean` is x, y, the yaw or z, and the range scale and offset.

    `covariance` also spans rival solutions, and `rival` is another position that fits as well.
    `misfits` counts the links that do not fit, and any `needed` of them would fit somewhere.
    `sharp` says that a Kalman filter can start from here. `bias` is a link's usual error.
    """

    mean: Array
    covariance: Array
    noise: float
    rival: Array | None
    links: int
    misfits: int
    needed: int
    sharp: bool
    bias: float = 0.0

    @property
    def fits(self) -> bool:
        return self.misfits == 0 or self.links - self.misfits > max(self.needed, self.misfits)


class Fitted:
    """Three unknowns, the radio and one heavy-tailed bias for each link, fitted from each start."""

    def __init__(
        self, seen: Sightings, paths: Paths, starts: Prior, radio: Prior, noise: float
    ) -> None:
        count = int(seen.paths[2].max()) + 1
        membership = np.eye(count)[seen.paths[2]]
        beacon_sigmas = (membership[: len(seen.links)] * seen.beacon_sigmas[:, None]).max(axis=0)
        self.link_sigmas = np.hypot(max(LINK_SIGMA, noise / 2), beacon_sigmas)
        self._most_noise = max(3 * noise, 1.0, float(np.ptp(seen.paths[1], axis=0).max()) / 3)

        def model(parameters: Array) -> tuple[Array, Array]:
            *unknowns, scale, offset = parameters[:, :_PLACE_AND_RADIO].T[..., None]
            lengths, slopes = paths(unknowns, scale)
            values = scale * lengths + offset + parameters[:, _PLACE_AND_RADIO:] @ membership.T
            jacobians = np.ones((*values.shape, parameters.shape[1]))
            jacobians[..., :4] = np.stack([*slopes, lengths], axis=-1)
            jacobians[..., _PLACE_AND_RADIO:] = membership
            jacobians = combine(jacobians.swapaxes(0, 1), seen.pairs).swapaxes(0, 1)
            return seen.distances - combine(values.T, seen.pairs).T, jacobians

        rest = np.tile(np.r_[radio.mean, np.zeros(count)], (len(starts.mean), 1))
        first = np.column_stack([starts.mean, rest])
        self.minima: Minima = SmallProblem(
            model,
            prior_mean=first,
            prior_sigma=np.r_[starts.sigma, radio.sigma, self.link_sigmas],
            expected_sigma=noise,
            extra_variance=seen.path_sigmas**2,
            heavy=np.arange(first.shape[1]) >= _PLACE_AND_RADIO,
            strict=7,
        ).solve(first)
        self.means = self.minima.parameters[:, :_PLACE_AND_RADIO]
        self.covariances = self.minima.covariances[:, :_PLACE_AND_RADIO, :_PLACE_AND_RADIO]

    def spreads(self, dimensions: int) -> Array:
        return np.asarray(np.sqrt(sum(self.covariances[:, k, k] for k in range(dimensions))))

    def blend(
        self, best: int, costs: Array, gaps: Array, dimensions: int
    ) -> tuple[Array, Array | None]:
        """The covariance over all minima that are not ruled out, and the farthest if it is far."""
        alive = costs < costs[best] + DECISIVE
        gaps, weights = gaps[alive], np.exp((costs[best] - costs[alive]) / 4)
        covariance = self.covariances[best] + (gaps.T * weights) @ gaps / weights.sum()
        apart = np.linalg.norm(gaps[:, :dimensions], axis=1)
        undecided = apart.max() > max(4 * self.spreads(dimensions)[best], 1.0)
        undecided |= len(self.link_sigmas) == 1
        return covariance, self.means[alive][np.argmax(apart), :dimensions] if undecided else None

    def bias(self, best: int) -> float:
        return float(np.abs(self.minima.parameters[best, _PLACE_AND_RADIO:]).mean())

    def misfits(self, best: int) -> int:
        biases = self.minima.parameters[best, _PLACE_AND_RADIO:]
        # With enough noise, anything would fit.
        if self.minima.sigma > self._most_noise:
            return len(biases)
        return int(np.sum(np.abs(biases) > 3.5 * self.link_sigmas))


def limit_yaw_variance(covariance: Array) -> None:
    """In place, so that the third unknown is no less sure than any yaw at all."""
    if covariance[2, 2] > UNKNOWN_YAW_VARIANCE:
        shrink = np.ones(len(covariance))
        shrink[2] = np.sqrt(UNKNOWN_YAW_VARIANCE / covariance[2, 2])
        covariance *= np.outer(shrink, shrink)


def search_box(beacons: Array, bounds: Array | tuple[float, ...] | None) -> Array:
    """The corners (2, 3) between which time differences are searched: far off, they say little."""
    low, high = beacons.min(axis=0), beacons.max(axis=0)
    margin = 0.3 * float(np.max(high - low)) + 0.5
    box = np.array([low - margin, high + margin])
    if bounds is None:
        return box
    corners = np.reshape(bounds, (2, 3))
    within = np.clip(box, *corners)
    return np.asarray(np.where(within[1] > within[0], within, corners))


def lattice(count: int, dimensions: int) -> Array:
    """Points that fill the unit square or cube evenly, by Roberts' additive recurrence."""
    ratio = {2: 1.324717957244746, 3: 1.220744084605759}[dimensions]
    steps = ratio ** -np.arange(1.0, dimensions + 1)
    return np.asarray((0.5 + np.arange(count)[:, None] * steps) % 1.0)


def best_apart(places: Array, costs: Array, count: int, gap: float) -> Array:
    """The cheapest places that are at least `gap` from each other."""
    costs, chosen = costs.copy(), list[Array]()
    while len(chosen) < count and np.isfinite(costs.min()):
        chosen.append(places[np.argmin(costs)])
        costs[np.linalg.norm(places - chosen[-1], axis=1) <= gap] = np.inf
    return np.array(chosen)
