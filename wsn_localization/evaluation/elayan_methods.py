"""The filters that Elayan and Shubair (2016) compare, in their plain form: the state is x and y."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import Tdoa
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.tracker import Tracker
from wsn_localization.evaluation.elayan_trial import (
    ARRIVAL_VARIANCE,
    PROCESS_VARIANCE,
    SPEEDS,
    START_SIGMA,
    Measured,
)
from wsn_localization.filters.kalman import Expansion, ExtendedKalmanFilter
from wsn_localization.filters.particles import ParticleFilter, Policy
from wsn_localization.filters.state import GaussianState
from wsn_localization.filters.unscented import UnscentedKalmanFilter
from wsn_localization.models.ranging import path_length, path_slopes

# From the paper's Table 1.
PARTICLES, THRESHOLD = 50, 10

# What a step at an unknown speed and heading adds to each axis: half the mean squared speed.
STEP_VARIANCE = (SPEEDS[0] ** 2 + SPEEDS[0] * SPEEDS[1] + SPEEDS[1] ** 2) / 6

_KALMAN = {"ekf": ExtendedKalmanFilter, "ukf": UnscentedKalmanFilter}


@dataclass(frozen=True)
class Method:
    """`kind` is ekf, ukf or pf. `factors` multiply the true process and arrival variances."""

    kind: str
    odometry: bool
    particles: int = PARTICLES
    factors: tuple[float, float] = (1.0, 1.0)


def follow(measured: Measured, method: Method, seed: int) -> Array:
    """The estimated position after each step."""
    moves = measured.odometry * method.odometry
    process = method.factors[0] * (PROCESS_VARIANCE + STEP_VARIANCE * (not method.odometry))
    R = method.factors[1] * ARRIVAL_VARIANCE * (np.eye(len(measured.anchors) - 1) + 1)
    if method.kind in _KALMAN:
        return np.array(list(_by_kalman(measured, moves, process, R, _KALMAN[method.kind])))
    rng = np.random.default_rng([seed, 2])
    return np.array(list(_by_particles(measured, moves, process, R, method.particles, rng)))


def follow_by_default(measured: Measured) -> Array:
    """The same from the tracker, given the differences alone. NaN while it has no position."""
    places = measured.anchors.tolist()
    beacons = {str(k): Beacon(str(k), (x, y, 0.0)) for k, (x, y) in enumerate(places)}
    tracker = Tracker(BeaconMap(beacons), Settings(height=0.0, late_window=0.0))
    path = np.full((len(measured.differences), 2), np.nan)
    for step, epoch in enumerate(measured.differences.tolist()):
        for anchor, difference in enumerate(epoch, start=1):
            tracker.add(Tdoa(float(step), "node", str(anchor), "0", difference))
        if estimate := tracker.estimate(float(step)):
            path[step] = estimate.x, estimate.y
    return path


def _by_kalman(
    measured: Measured, moves: Array, process: float, R: Array, kind: type[ExtendedKalmanFilter]
) -> Iterator[Array]:
    state, identity = GaussianState(), np.eye(2)
    state.add("position", measured.start, START_SIGMA**2 * identity)
    kalman, over = kind(state), partial(_differences, measured.anchors)
    for move, epoch in zip(moves, measured.differences, strict=True):
        motion = Expansion(state.x + move, identity, partial(np.add, move[:, None]), 2)
        kalman.predict(motion, process * identity[None])
        distances, slopes = path_slopes((*state.x, 0.0), (*measured.anchors.T, 0.0), 1.0)
        H = np.column_stack(slopes[:2])
        expected = Expansion(distances[1:] - distances[0], H[1:] - H[0], over, 2)
        kalman.update(kalman.innovation(epoch, expected, R.diagonal()), R[None])
        yield state.x.copy()


def _by_particles(
    measured: Measured, moves: Array, process: float, R: Array, count: int, rng: np.random.Generator
) -> Iterator[Array]:
    states = rng.normal(measured.start[:, None], START_SIGMA, (2, count))
    # It resamples here and not in `update`, so that the mean is taken before that adds its noise.
    cloud = ParticleFilter(states, Policy(count, count, "residual", 0.0, moves=False), rng)
    root, whitening = process**0.5 * np.eye(2), np.linalg.inv(np.linalg.cholesky(R))

    def log_likelihood(epoch: Array, states: Array) -> Array:
        errors = whitening @ (epoch[:, None] - _differences(measured.anchors, states))
        return np.asarray(-0.5 * (errors * errors).sum(axis=0))

    for move, epoch in zip(moves, measured.differences, strict=True):
        cloud.predict(cloud.states + move[:, None], root)
        cloud.update(partial(log_likelihood, epoch))
        yield cloud.states @ cloud.weights
        if cloud.effective() < count * THRESHOLD / PARTICLES:
            cloud.resample()


def _differences(anchors: Array, positions: Array) -> Array:
    distances = path_length((*positions, 0.0), (*anchors.T[:, :, None], 0.0))
    return np.asarray(distances[1:] - distances[0])
