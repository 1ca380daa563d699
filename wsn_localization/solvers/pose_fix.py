"""Finds a robot's pose with no first guess, from ranges taken along a short stretch of its path."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.geometry import Array, rotate, wrap
from wsn_localization.models.priors import Prior
from wsn_localization.models.ranging import predict_range
from wsn_localization.solvers.multistart import Minima, SmallProblem, inside, starts_on_circle

_YAWS = np.linspace(-np.pi, np.pi, 6, endpoint=False)
_UNKNOWN_YAW_SIGMA = np.pi / np.sqrt(3)
_SHARP_YAW_SIGMA = 0.2
# A minimum is ruled out when it costs this much more than the best.
_DECISIVE = 10.0
# What multipath, the lever arm and the tag's height may add to all of a link's readings.
_LINK_SIGMA = 0.12
_LINK_CHANGE = 1.5  # times the noise
_POSE_AND_RADIO = 5


@dataclass(frozen=True)
class Sightings:
    """Ranges, with where the tag was for each, in the frame of the pose that is sought.

    `tags` is (n, 3), and `beacons` (n, 3) with z counted from the robot's plane. `links` numbers
    the links from 0. `path_sigmas` and `beacon_sigmas` say how well both ends are known.
    """

    tags: Array
    beacons: Array
    distances: Array
    links: Array
    path_sigmas: Array
    beacon_sigmas: Array


@dataclass(frozen=True)
class PoseFix:
    """`mean` is x, y, yaw, range scale and offset. `covariance` also spans rival solutions.

    `rival` is another position that fits as well. `misfits` counts the links that do not fit.
    """

    mean: Array
    covariance: Array
    noise: float
    rival: Array | None
    links: int
    misfits: int

    @property
    def fits(self) -> bool:
        """Whether more links agree than two, which would agree on any ranges."""
        return self.misfits == 0 or self.links - self.misfits >= max(3, self.misfits + 1)

    @property
    def sharp(self) -> bool:
        """Whether a Kalman filter can start from here."""
        return self.rival is None and bool(self.covariance[2, 2] < _SHARP_YAW_SIGMA**2)


def fix_pose(
    seen: Sightings, radio: Prior, noise: float, bounds: tuple[float, ...] | None = None
) -> PoseFix:
    """Fit the pose, the radio and one heavy-tailed bias for each link, from starts all round."""
    count = int(seen.links.max()) + 1
    membership = np.eye(count)[seen.links]
    beacon_sigmas = (membership * seen.beacon_sigmas[:, None]).max(axis=0)
    link_sigmas = np.hypot(max(_LINK_SIGMA, noise / 2), beacon_sigmas)

    def model(parameters: Array) -> tuple[Array, Array]:
        x, y, yaw, scale, offset = parameters[:, :_POSE_AND_RADIO].T[..., None]
        offsets = offset + parameters[:, _POSE_AND_RADIO:] @ membership.T
        predicted = predict_range((x, y, yaw), seen.tags.T, seen.beacons.T, scale, offsets)
        jacobians = np.ones((*offsets.shape, parameters.shape[1]))
        jacobians[..., :4] = np.stack([*predicted.by_pose, predicted.by_scale], axis=-1)
        jacobians[..., _POSE_AND_RADIO:] = membership
        return seen.distances - predicted.value, jacobians

    poses = _starts(seen, radio, noise)
    starts = np.column_stack([poses, np.tile(np.r_[radio.mean, np.zeros(count)], (len(poses), 1))])
    reach = float(seen.distances.max()) + 1.0
    minima = SmallProblem(
        model,
        prior_mean=starts,
        prior_sigma=np.r_[reach, reach, _UNKNOWN_YAW_SIGMA, radio.sigma, link_sigmas],
        expected_sigma=noise,
        extra_variance=seen.path_sigmas**2,
        heavy=np.arange(starts.shape[1]) >= _POSE_AND_RADIO,
    ).solve(starts)
    # A link error that changes along the stretch looks like motion, and only length tells.
    length = np.ptp(seen.tags[:, :2], axis=0).max() + 1e-9
    minima.covariances[:, 2, 2] += (_LINK_CHANGE * max(minima.sigma, 0.03) / length) ** 2
    return _judge(minima, link_sigmas, bounds)


def _starts(seen: Sightings, radio: Prior, noise: float) -> Array:
    """For each yaw, the best places on the circles of the two nearest links."""
    distances = (seen.distances - radio.mean[1]) / radio.mean[0]
    few = np.unique(np.linspace(0, len(distances) - 1, 40).astype(int))
    centres = []
    for link in np.unique(seen.links):
        own = np.flatnonzero(seen.links == link)[-3:]
        centres.append(own[np.argsort(distances[own])[len(own) // 2]])
    starts = []
    for centre in sorted(centres, key=lambda index: distances[index])[:2]:
        used = np.r_[centre, few]
        points = seen.beacons[used, :2] - rotate(seen.tags[used, :2], _YAWS[:, None])
        rises = np.tile((seen.beacons[used, 2] - seen.tags[used, 2]) ** 2, (len(_YAWS), 1))
        places, _ = starts_on_circle(points, distances[used], rises, 0, noise)
        starts.append(np.column_stack([places.reshape(-1, 2), np.repeat(_YAWS, 2)]))
    return np.vstack(starts)


def _judge(minima: Minima, link_sigmas: Array, bounds: tuple[float, ...] | None) -> PoseFix:
    means = minima.parameters[:, :_POSE_AND_RADIO]
    covariances = minima.covariances[:, :_POSE_AND_RADIO, :_POSE_AND_RADIO]
    spreads = np.sqrt(covariances[:, 0, 0] + covariances[:, 1, 1])
    costs = minima.costs + 2 * _DECISIVE * ~inside(means[:, :2], bounds, 2 * spreads)
    best = int(np.argmin(costs))
    alive = costs < costs[best] + _DECISIVE

    gaps = means[alive] - means[best]
    gaps[:, 2] = wrap(gaps[:, 2])
    weights = np.exp((costs[best] - costs[alive]) / 4)
    covariance = covariances[best] + (gaps.T * weights) @ gaps / weights.sum()
    if covariance[2, 2] > _UNKNOWN_YAW_SIGMA**2:
        shrink = np.r_[1, 1, _UNKNOWN_YAW_SIGMA / np.sqrt(covariance[2, 2]), 1, 1]
        covariance *= np.outer(shrink, shrink)

    apart = np.hypot(gaps[:, 0], gaps[:, 1])
    undecided = apart.max() > max(4 * spreads[best], 1.0) or len(link_sigmas) == 1
    biases = minima.parameters[best, _POSE_AND_RADIO:]
    return PoseFix(
        mean=means[best],
        covariance=covariance,
        noise=minima.sigma,
        rival=means[alive][np.argmax(apart), :2] if undecided else None,
        links=len(biases),
        misfits=int(np.sum(np.abs(biases) > 3.5 * link_sigmas)),
    )
