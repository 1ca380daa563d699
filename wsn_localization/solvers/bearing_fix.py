"""Finds a robot's pose with no first guess, from bearings and any distances that go with them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from wsn_localization.core.geometry import Array, horizontal_variance, wrap
from wsn_localization.models.batch import combine
from wsn_localization.models.bearing import AIM_SIGMA, predict_bearing
from wsn_localization.models.motion import UNKNOWN_YAW_VARIANCE
from wsn_localization.models.noise import student_cost
from wsn_localization.models.priors import Prior
from wsn_localization.models.ranging import predict_range, tag_position
from wsn_localization.solvers.multistart import SmallProblem, inside
from wsn_localization.solvers.pose_fix import SHARP_YAW_SIGMA
from wsn_localization.solvers.sightings import (
    DECISIVE,
    LINK_SIGMA,
    Fix,
    Sightings,
    best_apart,
    lattice,
    search_box,
)

_GRID_POINTS = 240
_STARTS = 10
_ROUGHNESS = 5.0  # times as wide are the errors taken to be while starts are chosen
_MISFIT_SIGMAS = 3.5
_WIDEST = 1.0  # m; a position that is less sure lies on an arc


@dataclass(frozen=True)
class Angles:
    """Bearings, with their azimuths as the `distances` of `lines`.

    Where it is the robot's `own`, `yaws` counts from the yaw that is sought. Elsewhere it is that
    of the peer which saw the robot.
    """

    lines: Sightings
    own: Array
    yaws: Array
    sigmas: Array


def fix_with_bearings(
    seen: Sightings | None,
    angles: Angles,
    radio: Prior,
    noise: float,
    bounds: tuple[float, ...] | None,
) -> Fix:
    """Errors last, so all the readings of a link count as one. The radio keeps its prior."""
    links = angles.lines.links * 2 + angles.own
    if seen:
        links = np.r_[links, links.max() + 1 + seen.links]
    _, links, counts = np.unique(links, return_inverse=True, return_counts=True)
    share = np.minimum(2 / counts[links], 1.0)

    def model(poses: Array) -> tuple[Array, Array]:
        parts = [_bearing_rows(angles, poses)]
        if seen:
            parts.append(_distance_rows(seen, poses, radio, noise))
        return np.hstack([errors for errors, _ in parts]), np.hstack(
            [slopes for _, slopes in parts]
        )

    candidates, size = _candidates(seen, angles, radio, bounds)
    costs = student_cost((model(candidates)[0] / _ROUGHNESS) ** 2) @ share
    starts = best_apart(candidates, costs, _STARTS, size / 10)
    prior = np.array([size, size, UNKNOWN_YAW_VARIANCE**0.5])
    minima = SmallProblem(model, starts, prior, 0.1, extra_variance=1.0, share=share).solve(starts)

    spreads = np.sqrt(horizontal_variance(minima.covariances))
    costs = minima.costs + 2 * DECISIVE * ~inside(minima.parameters[:, :2], bounds, 2 * spreads)
    best = int(np.argmin(costs))
    pose, covariance = minima.parameters[best], minima.covariances[best]
    alive = minima.parameters[costs < costs[best] + DECISIVE]
    apart = np.hypot(*(alive - pose)[:, :2].T)
    undecided = apart.max() > max(4 * spreads[best], 0.5) or spreads[best] > _WIDEST
    covariance[2, 2] += np.max(wrap(alive[:, 2] - pose[2]) ** 2) / 2
    off = np.abs(model(pose[None])[0][0])
    misfits = sum(np.median(off[links == k]) > _MISFIT_SIGMAS for k in range(len(counts)))
    return Fix(
        mean=np.r_[pose, radio.mean],
        covariance=block_diag(covariance, radio.covariance),
        noise=noise,
        rival=alive[np.argmax(apart), :2] if undecided else None,
        links=len(counts),
        misfits=int(misfits),
        needed=3,
        sharp=not undecided and bool(covariance[2, 2] < SHARP_YAW_SIGMA**2),
    )


def _bearing_rows(angles: Angles, poses: Array) -> tuple[Array, Array]:
    """Errors (poses, n) in standard deviations, and the slopes of the predictions."""
    lines, (x, y, yaw) = angles.lines, poses.T[..., None]
    tag_x, tag_y = tag_position((x, y, yaw), list(lines.tags.T))
    facing = angles.yaws + np.where(angles.own, yaw, np.pi)
    predicted = predict_bearing((tag_x, tag_y), facing, list(lines.beacons.T))
    by_x, by_y = predicted.by_observer
    by_yaw = by_y * (tag_x - x) - by_x * (tag_y - y) - angles.own
    sideways = np.hypot(lines.path_sigmas, lines.beacon_sigmas) / np.maximum(
        predicted.distance, 1.0
    )
    sigmas = np.sqrt(angles.sigmas**2 + AIM_SIGMA**2 + sideways**2)
    slopes = np.stack([by_x, by_y, by_yaw], axis=-1)
    return wrap(lines.distances - predicted.value) / sigmas, slopes / sigmas[..., None]


def _distance_rows(
    seen: Sightings, poses: Array, radio: Prior, noise: float
) -> tuple[Array, Array]:
    tags, beacons = (list(ends.T) for ends in seen.paths[:2])
    predicted = predict_range(list(poses.T[..., None]), tags, beacons, *radio.mean)
    sigmas = np.sqrt(
        noise**2
        + LINK_SIGMA**2
        + (radio.sigma[0] * seen.distances) ** 2 / 4
        + seen.path_sigmas**2
        + seen.beacon_sigmas**2
    )
    slopes = combine(np.stack(predicted.by_pose, axis=-1).swapaxes(0, 1), seen.pairs).swapaxes(0, 1)
    errors = seen.distances - combine(predicted.value.T, seen.pairs).T
    return errors / sigmas, slopes / sigmas[:, None]


def _candidates(
    seen: Sightings | None, angles: Angles, radio: Prior, bounds: tuple[float, ...] | None
) -> tuple[Array, float]:
    """Poses on the circle of a late range or else all over, facing as a late bearing says."""
    lines, (first, second) = angles.lines, lattice(_GRID_POINTS, 2).T
    if seen and len(seen.ranges):
        row = seen.ranges[np.argmin(seen.path_sigmas[seen.ranges])]
        rise = seen.beacons[row, 2] - seen.tags[row, 2]
        distance = (seen.distances[row] - radio.mean[1]) / radio.mean[0]
        radius, around = np.sqrt(max(distance**2 - rise**2, 0.01)), 2 * np.pi * first
        places = seen.beacons[row, :2] + radius * np.column_stack([np.cos(around), np.sin(around)])
        size = 2 * float(radius) + 1.0
    else:
        low, high = search_box(lines.beacons, bounds)
        places = (low + (high - low) * np.column_stack([first, second, first]))[:, :2]
        size = float(np.max(high - low))
    yaws = 2 * np.pi * second
    if angles.own.any():
        row = np.argmin(np.where(angles.own, lines.path_sigmas, np.inf))
        facing = lines.distances[row] + angles.yaws[row]
        yaws = predict_bearing(list(places.T), facing, lines.beacons[row].tolist()).value
    return np.column_stack([places, yaws]), size
