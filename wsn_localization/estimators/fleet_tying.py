"""Ties robots into one map, each through the beacons that it shares with the map so far."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Progress
from wsn_localization.core.geometry import ORIGIN, Array, Pose, best_fit, compose, invert, rotate
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.fleet_health import misfits
from wsn_localization.estimators.fleet_map import fleet_map
from wsn_localization.estimators.map_making import with_given
from wsn_localization.models import noise
from wsn_localization.solvers.drive import Drive
from wsn_localization.solvers.extension import extend
from wsn_localization.solvers.fleet_descent import solve_fleet
from wsn_localization.solvers.fleet_mirrors import admit_together
from wsn_localization.solvers.fleet_problem import FleetProblem
from wsn_localization.solvers.growing import Growing
from wsn_localization.solvers.smoother import Smoother

# Robots that share this many beacons with the map go first. Fewer than two never place one.
_FIRMLY_SHARED, _FEWEST_SHARED = 3, 2
# A map of the fleet's own lies on the given one within these sigmas, metres and share of its size.
_SIGMAS, _SLACK, _STRETCH = 4.0, 0.3, 0.1
_FAR_NOISIER = 4.0
_FAR = 1e6


def tie_fleet(
    drives: Mapping[str, Drive], given: BeaconMap, settings: Settings, progress: Progress
) -> FleetProblem | None:
    """The group of robots that locates most beacons. With a given map, it is in that frame."""
    order = best_first(drives)
    ordered = {name: drives[name] for name in order}
    groups = [_Group(ordered, given, settings, progress)]
    groups[0].grow_in_the_given_frame()
    for seed in order:
        if not any(seed in group.tied for group in groups):
            groups.append(_Group(ordered, given, settings, progress))
            groups[-1].grow_from(seed)
    usable = [g for g in groups if g.tied and (g.problem.anchored or not given.located())]
    return max(usable, key=_Group.worth).problem if usable else None


def best_first(drives: Mapping[str, Drive]) -> list[str]:
    """By what the robots heard, so that their names decide nothing."""

    def worth(name: str) -> tuple[int, int, float]:
        drive = drives[name]
        readings = len(drive.ranges) + len(drive.differences)
        return (
            len(drive.beacons),
            readings,
            drive.ranges[:, 3].sum() + drive.differences[:, 4].sum(),
        )

    return sorted(drives, key=worth, reverse=True)


class _Group:
    def __init__(
        self, drives: Mapping[str, Drive], given: BeaconMap, settings: Settings, progress: Progress
    ) -> None:
        names = sorted({beacon for drive in drives.values() for beacon in drive.beacons})
        self.problem = FleetProblem(names, given, settings)
        self._drives, self._given, self._progress = drives, given, progress
        self._map = BeaconMap()
        self._shared_when_tried = dict.fromkeys(drives, 0)
        self._agreeing = 0

    @property
    def tied(self) -> set[str]:
        return {member.name for member in self.problem.members}

    def worth(self) -> tuple[int, int]:
        """How many beacons it locates, and how many of its robots agree with all of them."""
        return int(np.sum(self.problem.located & self.problem.heard())), self._agreeing

    def grow_in_the_given_frame(self) -> None:
        """That of the given map or the known starts. Without either, nobody joins."""
        self.problem.anchor(ORIGIN)
        self._map = BeaconMap(self._given.located())
        self._grow()

    def grow_from(self, seed: str) -> None:
        if len(self._drives[seed].ranges) and self._tie_by_beacons(seed):
            self._settle()
            self._grow()

    def _grow(self) -> None:
        while self._tie_some() or (self.tied and admit_together(self.problem)):
            self._settle()

    def _tie_some(self) -> bool:
        waiting = [name for name in self._drives if name not in self.tied]
        shared = {k: len(self._map.beacons.keys() & set(self._drives[k].beacons)) for k in waiting}
        for fewest in (_FIRMLY_SHARED, _FEWEST_SHARED):
            due = [k for k in waiting if shared[k] >= max(fewest, self._shared_when_tried[k] + 1)]
            self._shared_when_tried.update({name: shared[name] for name in due})
            if sum(self._tie_by_beacons(name) for name in due):
                return True
        started = [name for name in waiting if self._drives[name].start and self.problem.anchored]
        if started:
            self._tie_by_start(max(started, key=shared.__getitem__))
        return bool(started)

    def _tie_by_beacons(self, name: str) -> bool:
        """A known start is left for the joint solve: the map so far may be turned against it."""
        drive = dataclasses.replace(self._drives[name], start=None)
        try:
            smoother, located = self._smoothed(drive, self._map)
            if self._contradicts_the_map(drive, smoother.levels):
                return False
        except EstimationError:
            return False
        self._join(name, smoother, located)
        return True

    def _contradicts_the_map(self, drive: Drive, levels: Array) -> bool:
        """Whether it takes far noisier sensors to explain a drive in the map than on its own."""
        others = [member.levels for member in self.problem.members]
        if not others or noise.sigma_ratio(levels, np.min(others, axis=0)) < _FAR_NOISIER:
            return False
        if len(drive.differences):
            return False  # They cannot be solved without a map.
        alone, located = self._smoothed(drive, BeaconMap())
        return bool(located.any()) and noise.sigma_ratio(levels, alone.levels) > _FAR_NOISIER

    def _tie_by_start(self, name: str) -> None:
        # Seen from a start pose, the error of the map's frame counts too.
        beacons = {
            k: each
            if k in self._given.located()
            else dataclasses.replace(each, relative_sigma=None)
            for k, each in self._map.beacons.items()
        }
        drive = self._drives[name]
        if len(drive.beacons) > 1:
            self._join(name, *self._smoothed(drive, BeaconMap(beacons)))
            return
        alone = Growing(drive, BeaconMap(beacons), self.problem.settings)
        while alone.end < len(alone.keyframes):
            extend(alone)
        self._join(name, alone, alone.located)

    def _smoothed(self, drive: Drive, beacon_map: BeaconMap) -> tuple[Smoother, Array]:
        """One drive solved in a map, and which of its beacons are located then."""
        settings = self.problem.settings
        if settings.bounds and not (self.problem.anchored and (drive.start or beacon_map.beacons)):
            # Only the heights of the bounds mean anything in the frame of some robot's start.
            low, high = settings.bounds[2], settings.bounds[5]
            settings = dataclasses.replace(settings, bounds=(-_FAR, -_FAR, low, _FAR, _FAR, high))
        smoother = Smoother(drive, beacon_map, settings)
        return smoother, smoother.solution(smoother.finish()).located

    def _join(self, name: str, alone: Growing, located: Array) -> None:
        self.problem.join(name, self._drives[name], alone, located)
        self._progress(len(self.tied) / len(self._drives))

    def _settle(self) -> None:
        problem = self.problem
        point = solve_fleet(problem, problem.guess, problem.located, from_afar=True)
        problem.guess = point.guess
        if not problem.anchored and (move := self._move_to_the_given_frame()):
            problem.anchor(move)
            self._settle()
            return
        self._agreeing = sum(not misfits(point, index) for index in range(len(problem.members)))
        found = fleet_map(point, self._given, {})
        self._map = BeaconMap(
            (with_given(found, self._given) if problem.anchored else found).located()
        )

    def _move_to_the_given_frame(self) -> Pose | None:
        """From a member's known start, or else from given beacons that the members have located."""
        problem = self.problem
        for member, path in zip(problem.members, problem.guess.paths, strict=True):
            if start := member.known_start:
                return compose((*start.position[:2], start.yaw), invert(tuple(path[0])))
        common = [beacon for beacon in problem.given if problem.located[beacon]]
        if len(common) < _FEWEST_SHARED:
            return None
        seen = problem.guess.values[problem.beacons[common, :2]]
        stated = np.array([problem.given[beacon].mean[:2] for beacon in common])
        move = best_fit(seen, stated)
        gaps = np.linalg.norm(rotate(seen, move[2]) + move[:2] - stated, axis=1)
        limits = _SLACK + _STRETCH * np.linalg.norm(stated - stated.mean(axis=0), axis=1)
        limits += [_SIGMAS * problem.given[beacon].sigma[:2].max() for beacon in common]
        return move if np.all(gaps < limits) else None
