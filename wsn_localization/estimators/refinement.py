"""The calibrator's batch solves, as plain values that another process can run."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Progress, Residuals, Trajectory
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.map_check import check_map, misfit_doubts, restless_doubts
from wsn_localization.estimators.mirror_check import settle
from wsn_localization.estimators.unit_check import unit_doubts
from wsn_localization.models.ranging import is_nearly_linear
from wsn_localization.solvers.descent import Minimum
from wsn_localization.solvers.drive import Drive
from wsn_localization.solvers.smoothed_path import smoothed_path, smoothed_residuals
from wsn_localization.solvers.smoother import Smoother
from wsn_localization.solvers.solution import Solution

_ENOUGH_BEACONS = 3


@dataclass
class Refined:
    """`generation` says which drive it is for, and `starts_filter` that a filter can go on.

    `trusted` is the given map with the beacons that the drive contradicts put right. `settled` is
    a given survey, once the drive has told it from its mirror image.
    """

    generation: int
    final: bool
    trusted: BeaconMap
    settled: BeaconMap | None = None
    solution: Solution | None = None
    starts_filter: bool = False
    last: bool = False
    warnings: list[str] = field(default_factory=list)
    path: Trajectory = field(default_factory=lambda: Trajectory.of([]))
    residuals: dict[str, Residuals] = field(default_factory=dict)


@dataclass(frozen=True)
class Refinement:
    """Solves a whole drive, or with `earliest` only until a filter could take over.

    Where that is depends on the data alone, not on when it is asked. A `final` one also checks the
    given map. Without `solves` it goes no further, unless that finds beacons out of place. So does
    the `last` one before the drive is let go, but it only warns where a final one raises.
    """

    generation: int
    drive: Drive
    given: BeaconMap
    settings: Settings
    solves: bool
    earliest: bool
    final: bool
    last: bool = False

    def __call__(
        self, path_times: Array | None = None, progress: Progress | None = None
    ) -> Refined:
        """With `path_times`, a whole solve also gives the path."""
        refined = Refined(self.generation, self.final, self.given, last=self.last)
        try:
            if self.given.may_be_mirrored:
                refined.trusted = refined.settled = settle(self.drive, self.given, self.settings)
            if self.final or self.last:
                checked = check_map(self.drive, refined.trusted, self.settings)
                refined.trusted, refined.warnings = checked
            if self.solves or refined.trusted != self.given:
                self._solve(refined, path_times, progress)
        except EstimationError as error:
            if self.final:
                hints = refined.warnings + unit_doubts(self.drive)
                raise EstimationError("; ".join([str(error), *hints])) from error
            if self.last:
                refined.warnings.append(str(error))
        return refined

    def _solve(self, refined: Refined, times: Array | None, progress: Progress | None) -> None:
        smoother = Smoother(self.drive, refined.trusted, self.settings)
        count = len(smoother.keyframes)
        for minimum in smoother.grow():
            if progress:
                progress(0.7 * smoother.end / count)
            if self.earliest and minimum and smoother.anchored and smoother.end < count:
                solution = smoother.solution(minimum)
                if _is_sharp(solution, smoother, minimum):
                    refined.solution, refined.starts_filter = solution, True
                    return
        minimum = smoother.finish()
        refined.solution = smoother.solution(minimum)
        located = bool(refined.solution.located.any())
        refined.starts_filter = located and not self.earliest
        if self.final and smoother.unknowns.given.any() and not refined.warnings:
            refined.warnings += misfit_doubts(refined.solution)
        if self.final and (refined.warnings or not located):
            refined.warnings += unit_doubts(self.drive)
        if times is not None:
            refined.path = smoothed_path(minimum, smoother.keyframes, times)
        if self.final or self.last:
            refined.residuals = smoothed_residuals(minimum, smoother.keyframes)
            refined.warnings += restless_doubts(refined.residuals)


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
    P, heights, tag = solution.covariance, 3 + beacons[:, 2], 3 + solution.unknowns.levers[0, 2]
    variances += given * (P[heights, heights] - 2 * P[heights, tag] + P[tag, tag])
    gaps = solution.values[beacons[:, None, :2]] - minimum.guess.poses[: smoother.end, :2]
    distances = np.linalg.norm(gaps, axis=2).mean(axis=1)
    return bool(np.all(is_nearly_linear(variances, distances, minimum.factors.sigmas.min())))
