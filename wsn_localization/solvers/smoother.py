"""The robust smoother: a whole drive and its beacons, with no first guess.

A batch solve ends in the minimum nearest its start, so the solution is grown through time. A beacon
joins it only once its mirror image is ruled out. Growing takes a sketch of the drive, and the last
solves take all of it.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap, Status
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.solvers import mirrors
from wsn_localization.solvers.descent import Minimum, descend
from wsn_localization.solvers.drive import Drive, Keyframes
from wsn_localization.solvers.extension import anchor, bridge_start, extend
from wsn_localization.solvers.growing import Growing
from wsn_localization.solvers.placement import DECISIVE, FEWEST_READINGS, Placement
from wsn_localization.solvers.solution import Solution

_GROWTH = 1.5  # the whole is solved again when it has grown by this factor
_SETTLED_FROM, _SETTLED_GROWTH = 400, 2.5  # or by this one, past so many keyframes
_RETRY = 1.2  # a beacon is tried again when its readings have grown by this factor
_RECHECK = 4.0  # and by this one, once its place is beyond doubt
_NOISE_ROUNDS, _SAME_LEVELS = 4, 0.1


class Smoother(Growing):
    """`handedness` is the margin by which the map beats its own mirror image."""

    def __init__(self, drive: Drive, given: BeaconMap, settings: Settings) -> None:
        if not len(drive.odometry) or len(drive.beacons) < 2:
            raise EstimationError(
                "too few beacons: calibration needs odometry and readings of at least 2, and has "
                f"{len(drive.odometry)} odometry samples and readings of {len(drive.beacons)}"
            )
        super().__init__(drive.sketch(), given, settings)
        self._drive = drive
        self.handedness = np.inf if self.located.any() else 0.0
        self._heard_when_tried = np.zeros(len(drive.beacons))
        self._heard_when_sure = np.zeros(len(drive.beacons))
        self._solved_at = 1

    def grow(self) -> Iterator[Minimum | None]:
        """One stretch at a time. Yields the minimum where the whole was solved."""
        while self.end < len(self.keyframes):
            extend(self)
            settled = self._solved_at > _SETTLED_FROM and self.located.all()
            growth = _SETTLED_GROWTH if settled else _GROWTH
            yield self._settle(overdue=self.end >= growth * self._solved_at)

    def finish(self) -> Minimum:
        """The best minimum of the whole drive."""
        for _ in self.grow():
            pass
        self._heard_when_tried[:] = 0
        if not self.located.all():
            self._take_every_range()
        minimum = self._settle(overdue=True)
        if not self.anchored:
            raise EstimationError(
                "too few beacons of the given map were heard to place the drive in it: "
                "it takes three, two and a turn, or a known start pose"
            )
        if minimum is None:
            return self.solve(self.guess, self.located)
        for _ in range(_NOISE_ROUNDS):
            before = self.levels
            self.learn(minimum)
            if np.allclose(self.levels, before, rtol=_SAME_LEVELS, atol=0):
                break
            minimum = bridge_start(self, self.solve(minimum.guess, self.located))
        if self._take_every_range():
            self.learn_radio(self.factors(self.located), minimum.guess)
        guess = self.solve(minimum.guess, self.located, tolerance=0.05).guess
        factors = self.factors(self.located)
        self.guess = descend(self.path_alone(factors), guess, 10, 0.1).guess
        return Minimum(self.guess, factors, factors.linearize(self.guess))

    def solution(self, minimum: Minimum) -> Solution:
        located = self.located & (self.handedness > DECISIVE)
        doubtful: dict[str, Placement] = {}
        for beacon in np.flatnonzero(~located & (self.heard() > 0)).tolist():
            placement = dataclasses.replace(self.place(minimum.guess, beacon), margin=0.0)
            doubtful[self.unknowns.beacon_names[beacon]] = placement
        return Solution(
            float(self.keyframes.t[self.end - 1]),
            minimum.guess.poses[self.end - 1].copy(),
            minimum.guess.values,
            minimum.factorization.last_pose_and_border_covariance(),
            self.levels,
            self.keyframes.readings.kinds(),
            self.unknowns,
            located,
            doubtful,
        )

    def _take_every_range(self) -> bool:
        """Whether that adds any."""
        sketched = self.keyframes.readings.is_range.sum() < len(self._drive.ranges)
        if sketched:
            self.keyframes = Keyframes(self._drive)
        return bool(sketched)

    def _recheck_places(self, minimum: Minimum, heard: Array) -> Minimum:
        """More of the drive may overturn what a short stretch seemed to prove."""
        due = self.located & ~self.unknowns.given & (heard > _RECHECK * self._heard_when_sure)
        for beacon in np.flatnonzero(due).tolist():
            minimum, placement = mirrors.better_place(self, minimum, beacon)
            self._note_margin(beacon, placement, heard)
        return minimum

    def _note_margin(self, beacon: int, placement: Placement, heard: Array) -> None:
        sure = placement.margin > mirrors.BEYOND_DOUBT and mirrors.is_held(self, beacon)
        self._heard_when_sure[beacon] = heard[beacon] * (sure and self.located[beacon])

    def _settle(self, overdue: bool) -> Minimum | None:
        """Admit the beacons that are ready, and solve the whole if anything calls for it."""
        anchoring = not self.anchored and anchor(self)
        if anchoring:
            self.handedness = np.inf
        heard = self.heard()
        waiting = ~self.located & ~self.unknowns.given & (heard > _RETRY * self._heard_when_tried)
        self._heard_when_tried[waiting] = heard[waiting]
        placed = {k: self.place(self.guess, k) for k in np.flatnonzero(waiting).tolist()}
        placed = {k: each for k, each in placed.items() if each.status is not Status.UNPLACED}
        if not (overdue or anchoring or any(p.status is Status.LOCATED for p in placed.values())):
            return None
        self._solved_at = self.end
        if placed:
            mirrors.admit(self, placed)
        for beacon, placement in placed.items():
            self._note_margin(beacon, placement, heard)
        if heard[self.located].sum() < FEWEST_READINGS:
            return None
        minimum = self.solve(self.guess, self.located)
        if overdue:
            minimum = self._recheck_places(bridge_start(self, minimum), heard)
        if self.handedness < mirrors.BEYOND_DOUBT:
            before = minimum
            minimum, self.handedness = mirrors.try_mirrored_map(self, minimum)
            if minimum is not before:
                self.handedness = min(self.handedness, 2 * DECISIVE)
        self.guess = minimum.guess
        self.learn(minimum)
        return minimum
