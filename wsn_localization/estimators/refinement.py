"""The calibrator's batch solves, as plain values that another process can run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.settings import Settings
from wsn_localization.models.ranging import is_nearly_linear
from wsn_localization.solvers.descent import Minimum
from wsn_localization.solvers.drive import Drive
from wsn_localization.solvers.smoother import Smoother
from wsn_localization.solvers.solution import Solution

_ENOUGH_BEACONS = 3


@dataclass(frozen=True)
class Refined:
    """`generation` says which drive it is for, and `starts_filter` that a filter can go on."""

    generation: int
    solution: Solution | None
    starts_filter: bool
    final: bool


@dataclass(frozen=True)
class Refinement:
    """Solves a whole drive, or with `earliest` only until a filter could take over.

    Where that is depends on the data alone, not on when it is asked.
    """

    generation: int
    drive: Drive | None  # None where a running filter needs no solve
    given: BeaconMap
    settings: Settings
    earliest: bool
    final: bool

    def __call__(self) -> Refined:
        try:
            if self.drive:
                return Refined(self.generation, *self._solve(self.drive), self.final)
        except EstimationError:
            if self.final:
                raise
        return Refined(self.generation, None, False, self.final)

    def _solve(self, drive: Drive) -> tuple[Solution, bool]:
        smoother = Smoother(drive, self.given, self.settings)
        for minimum in smoother.grow():
            growing = smoother.anchored and smoother.end < len(smoother.keyframes)
            if self.earliest and minimum and growing:
                solution = smoother.solution(minimum)
                if _is_sharp(solution, smoother, minimum):
                    return solution, True
        solution = smoother.solution(smoother.finish())
        return solution, not self.earliest and bool(solution.located.any())


def _is_sharp(solution: Solution, smoother: Smoother, minimum: Minimum) -> bool:
    """Whether enough beacons are located, each well enough to linearize a range to it."""
    heard = smoother.heard() > 0
    beacons = solution.unknowns.beacons[solution.located & heard]
    if len(beacons) < max(min(_ENOUGH_BEACONS, int(heard.sum())), 1):
        return False
    rays = solution.values[beacons[:, :2]] - solution.pose[:2]
    jacobian = np.zeros((len(beacons), 2, len(solution.covariance)))
    jacobian[:, :, :2] = -np.eye(2)
    jacobian[np.arange(len(beacons))[:, None], [0, 1], 3 + beacons[:, :2]] = 1.0
    # A turn of all beacons about the robot changes no reading.
    turn = rays[:, ::-1] * [-1, 1] / np.linalg.norm(rays)
    jacobian -= turn[..., None] * np.tensordot(turn, jacobian)
    variances = np.sum(jacobian @ solution.covariance * jacobian, axis=(1, 2))
    # The height of a new beacon is squared, and readings are nearly linear in that.
    given = solution.unknowns.given[solution.located & heard]
    variances += given * np.diag(solution.covariance)[3 + beacons[:, 2]]
    gaps = solution.values[beacons[:, None, :2]] - minimum.guess.poses[: smoother.end, :2]
    distances = np.linalg.norm(gaps, axis=2).mean(axis=1)
    return bool(np.all(is_nearly_linear(variances, distances, minimum.factors.sigmas.min())))
