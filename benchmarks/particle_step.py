"""Times a particle filter's TDOA step, ours beside Stone Soup's. Needs the `bench` extra.

A step predicts, weighs and resamples systematically. Both sides get the same first particles,
constant-velocity model, simulated time differences and function for the expected differences.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass
from datetime import datetime, timedelta
from importlib.metadata import version
from typing import Any

import numpy as np
from recordings import Cost, heading, parser_for, replay, row, run_script
from stonesoup.base import Property
from stonesoup.models.measurement.nonlinear import NonLinearGaussianMeasurement
from stonesoup.models.transition.linear import LinearGaussianTimeInvariantTransitionModel
from stonesoup.predictor.particle import ParticlePredictor
from stonesoup.resampler.particle import SystematicResampler
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import ParticleState
from stonesoup.updater.particle import ParticleUpdater

from wsn_localization.api import read_map
from wsn_localization.core.geometry import Array
from wsn_localization.evaluation.metrics import rms
from wsn_localization.filters.particles import ParticleFilter, Policy, square_root
from wsn_localization.models import coasting
from wsn_localization.models.ranging import path_length

RUN = "util-tdoa2-los"  # gives the anchors, and the readings for the whole tracker
PARTICLES, STEPS, TARGET = 2000, 1000, 8
INTERVAL, ARRIVAL_SIGMA, START_SIGMA = 0.02, 0.1, 0.3
F = coasting.steady_jacobian(INTERVAL)[:6, :6]
Q = coasting.exposure(INTERVAL).sum(axis=0)[:6, :6]
_SAME_ACCURACY = 0.1  # the share by which the RMSEs may differ
_STEPS_A_TURN = 50


@dataclass(frozen=True)
class Epoch:
    """The differences of `anchors` (m, 3) against the first of them."""

    anchors: Array
    values: Array


def differences(anchors: Array, states: Array) -> Array:
    distances = path_length(list(states[:3]), list(anchors.T[:, :, None]))
    distances[1:] -= distances[0]
    return np.asarray(distances[1:])


class Ours:
    def __init__(self, states: Array, R: Array) -> None:
        policy = Policy(PARTICLES, PARTICLES, threshold=np.inf, moves=False)
        self._cloud = ParticleFilter(states.copy(), policy, np.random.default_rng(1))
        self._root, self._whitening = square_root(Q), np.linalg.inv(np.linalg.cholesky(R))

    def step(self, epoch: Epoch) -> Array:
        def log_likelihood(states: Array) -> Array:
            errors = self._whitening @ (epoch.values - differences(epoch.anchors, states))
            return np.asarray(-0.5 * np.einsum("ij,ij->j", errors, errors))

        self._cloud.predict(F @ self._cloud.states, self._root)
        self._cloud.update(log_likelihood)
        return np.asarray(self._cloud.states[:3] @ self._cloud.weights)


class _TdoaModel(NonLinearGaussianMeasurement):
    """Stone Soup has no such model. Plain arrays spare it the cost of its own array class."""

    anchors: np.ndarray = Property(doc="The reference, and then the others")

    @property
    def ndim_meas(self) -> int:
        return len(self.anchors) - 1

    def function(self, state: Any, noise: bool = False, **options: Any) -> Array:
        return differences(self.anchors, np.asarray(state.state_vector))


class StoneSoup:
    def __init__(self, states: Array, R: Array) -> None:
        np.random.seed(1)  # noqa: NPY002  (its resampler draws from the global state)
        motion = LinearGaussianTimeInvariantTransitionModel(
            transition_matrix=F, covariance_matrix=Q, seed=1
        )
        self._model = _TdoaModel(ndim_state=6, mapping=(0, 1, 2), noise_covar=R, anchors=None)
        self._predictor = ParticlePredictor(motion)
        self._updater = ParticleUpdater(self._model, resampler=SystematicResampler())
        self._state = ParticleState(
            StateVectors(states.copy()),
            log_weight=np.full(PARTICLES, -np.log(PARTICLES)),
            timestamp=datetime(2000, 1, 1),
        )

    def step(self, epoch: Epoch) -> Array:
        now = self._state.timestamp + timedelta(seconds=INTERVAL)
        self._model.anchors = epoch.anchors
        prediction = self._predictor.predict(self._state, timestamp=now)
        detection = Detection(epoch.values, timestamp=now)
        self._state = self._updater.update(SingleHypothesis(prediction, detection))
        return np.asarray(np.asarray(self._state.state_vector)[:3].mean(axis=1))


def flight(anchors: Array, heard: int, rng: np.random.Generator) -> tuple[Array, list[Epoch]]:
    """A tag's positions on a wavy circle, and an epoch from `heard` anchors in turn at each."""
    angles = 0.5 * INTERVAL * np.arange(STEPS)
    path = np.column_stack([np.cos(angles), np.sin(angles), 0.3 * np.sin(2 * angles)])
    path += anchors.mean(axis=0)
    epochs = []
    for step, position in enumerate(path):
        used = np.roll(anchors, -step, axis=0)[:heard]
        arrivals = rng.normal(np.linalg.norm(used - position, axis=1), ARRIVAL_SIGMA)
        epochs.append(Epoch(used, arrivals[1:, None] - arrivals[0]))
    return path, epochs


def compare(anchors: Array, heard: int) -> None:
    rng = np.random.default_rng(0)
    truth, epochs = flight(anchors, heard, rng)
    states = rng.normal(np.r_[truth[0], 0, 0, 0][:, None], START_SIGMA, (6, PARTICLES))
    R = ARRIVAL_SIGMA**2 * (np.eye(heard - 1) + 1)
    filters: list[Ours | StoneSoup] = [Ours(states, R), StoneSoup(states, R)]
    costs, paths = (Cost(), Cost()), np.empty((2, STEPS, 3))
    # They take turns, so that a busy spell of the machine slows both.
    for first in range(0, STEPS, _STEPS_A_TURN):
        turn = slice(first, first + _STEPS_A_TURN)
        for each, cost, path in zip(filters, costs, paths, strict=True):
            with cost.counting():
                path[turn] = [each.step(epoch) for epoch in epochs[turn]]
    errors = [rms(np.linalg.norm(path - truth, axis=1)) for path in paths]
    for name, cost, error in zip(("ours", "Stone Soup"), costs, errors, strict=True):
        times = (f"{1e3 * seconds / STEPS:.3f} ms" for seconds in (cost.wall, cost.cpu))
        row(str(heard - 1), name, *times, f"{error:.3f} m")
    if abs(errors[0] / errors[1] - 1) > _SAME_ACCURACY:
        sys.exit("error: the two differ in accuracy, so their times do not compare")
    ours, peer = costs
    gains = f"{peer.wall / ours.wall:.1f}x", f"{peer.cpu / ours.cpu:.1f}x"
    row(str(heard - 1), f"speed-up (target {TARGET}x)", *gains, "")


def main() -> None:
    folder = parser_for(__doc__).parse_args().runs / RUN
    beacons = read_map(folder / "beacons.csv").beacons.values()
    anchors = np.array([each.position for each in beacons])
    print(f"One step of {PARTICLES} particles, beside Stone Soup {version('stonesoup')}:\n")
    heading("Differences a step", "Filter", "Wall time", "CPU time", "RMSE")
    for heard in 2, len(anchors):
        compare(anchors, heard)
    done = replay(folder, {"method": "pf"})
    wall, cpu = (1e3 * seconds / done.readings for seconds in (done.cost.wall, done.cost.cpu))
    print(
        f"\nNot the same work: on {RUN}, the whole tracker with method=pf takes {wall:.3f} ms of\n"
        f"wall time and {cpu:.3f} ms of CPU time a reading. It also learns the noise, adapts its\n"
        "count of particles, and takes several readings in a step."
    )


if __name__ == "__main__":
    run_script(main)
