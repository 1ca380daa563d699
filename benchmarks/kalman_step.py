"""Times a Kalman step beside filterpy's: one prediction and one update, with the same numbers.

Both are handed the same ready Jacobians, so this is the filter alone. Only the first states move,
as in the tracker, where the rest are the radio's errors.
"""

from __future__ import annotations

import sys
from functools import partial
from importlib.metadata import version

import numpy as np
from filterpy.kalman import KalmanFilter
from recordings import heading, in_turns, row

from wsn_localization.core.geometry import Array
from wsn_localization.filters.kalman import Expansion, ExtendedKalmanFilter
from wsn_localization.filters.state import GaussianState
from wsn_localization.models.motion import SIZE
from wsn_localization.models.noise import LEVEL_NAMES

STEPS, ROUNDS = 500, 7
# The beacons and the readings in a step. Each beacon brings an offset and two link errors.
CASES = ((1, 1), (4, 1), (4, 4), (8, 1), (8, 8), (16, 16))
_RADIO_AND_LEVER = 5


class Problem:
    def __init__(self, beacons: int, readings: int) -> None:
        rng = np.random.default_rng(0)
        self.size = SIZE + _RADIO_AND_LEVER + 3 * beacons
        self.F = np.linalg.qr(rng.standard_normal((SIZE, SIZE)))[0]
        self.Q, self.R = 0.01 * np.eye(SIZE), 0.1 * np.eye(readings)
        self.H = rng.standard_normal((STEPS, readings, self.size))
        self.z = rng.standard_normal((STEPS, readings))


def ours(problem: Problem, levels: int) -> Array:
    state = GaussianState(levels)
    state.add("all", np.zeros(problem.size), np.eye(problem.size))
    kalman, F, variances = ExtendedKalmanFilter(state), problem.F, problem.R.diagonal()
    Q, R = (np.array([each] + [each / max(levels, 1)] * levels) for each in (problem.Q, problem.R))
    for H, z in zip(problem.H, problem.z, strict=True):
        kalman.predict(Expansion(F.dot(state.x[:SIZE]), F), Q)
        kalman.update(kalman.innovation(z, Expansion(H.dot(state.x), H), variances), R)
    return np.vstack([state.x, state.P])


def with_filterpy(problem: Problem) -> Array:
    kalman = KalmanFilter(problem.size, len(problem.R))
    kalman.x, kalman.R, kalman.Q = np.zeros(problem.size), problem.R, 0 * kalman.Q
    kalman.F[:SIZE, :SIZE], kalman.Q[:SIZE, :SIZE] = problem.F, problem.Q
    for H, z in zip(problem.H, problem.z, strict=True):
        kalman.predict()
        kalman.H = H
        kalman.update(z)
    return np.vstack([kalman.x, kalman.P])


def main() -> None:
    print(f"Beside filterpy {version('filterpy')}, in microseconds of CPU time for a step.")
    print("`Learning` also carries the derivatives from which the tracker learns its noise.\n")
    heading("States", "Readings", "Ours", "filterpy", "Ours over it", "Ours, learning")
    for beacons, readings in CASES:
        problem = Problem(beacons, readings)
        works = {
            "ours": partial(ours, problem, 0),
            "filterpy": partial(with_filterpy, problem),
            "learning": partial(ours, problem, len(LEVEL_NAMES)),
        }
        seconds, results = in_turns(works, ROUNDS)
        if not np.allclose(results["ours"], results["filterpy"], atol=1e-6):
            sys.exit("error: the two filters disagree")
        own, peer, learning = (f"{1e6 * each / STEPS:.0f}" for each in seconds.values())
        share = f"{seconds['ours'] / seconds['filterpy']:.2f}"
        row(str(problem.size), str(readings), own, peer, share, learning)


if __name__ == "__main__":
    main()
