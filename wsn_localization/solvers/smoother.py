"""The robust smoother: a whole drive and its beacons, with no first guess.

A batch solve ends in the minimum nearest its start, so the solution is grown through time. Each
stretch is dead-reckoned from what is solved, and fitted to the beacons located so far. A beacon
joins them only once its mirror image is ruled out.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap, Status
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.geometry import Array, compose, invert, rotate
from wsn_localization.core.settings import Settings
from wsn_localization.models import noise
from wsn_localization.models.odometry import advance, drift_sigma
from wsn_localization.models.priors import HELD, Prior
from wsn_localization.models.ranging import tag_position
from wsn_localization.solvers.descent import Minimum, descend, learn_levels, range_levels
from wsn_localization.solvers.drive import Drive, Keyframes, take
from wsn_localization.solvers.path_factors import Guess, PathFactors
from wsn_localization.solvers.placement import DECISIVE, Placement, across, place_beacon
from wsn_localization.solvers.pose_fix import PoseFix, Sightings, fix_pose
from wsn_localization.solvers.solution import Solution
from wsn_localization.solvers.unknowns import DRIFT, RADIO, Unknowns

_SHORTEST_STRETCH, _LONGEST_STRETCH = 8, 30  # keyframes
_GROWTH = 1.5  # the whole is solved again when it has grown by this factor
# A path counts as bent when its bend is this many standard deviations.
_BENT = 4.0
# Past this margin on a rigid path, no bending of the path can save the mirror image.
_BEYOND_DOUBT = 300.0
_FREE_START = np.array([1e3, 1e3, 10.0])


class Smoother:
    def __init__(self, drive: Drive, given: BeaconMap, settings: Settings) -> None:
        if not len(drive.odometry) or len(drive.beacons) < 2:
            raise EstimationError(
                f"too few beacons: calibration needs odometry and ranges to at least 2, and has "
                f"{len(drive.odometry)} odometry samples and ranges to {len(drive.beacons)}"
            )
        self.keyframes = Keyframes(drive)
        self.unknowns = Unknowns(drive.tags, drive.beacons, given, settings)
        self.guess = Guess(np.zeros((len(self.keyframes), 3)), self.unknowns.mean.copy())
        self.levels = noise.START_LEVELS.copy()
        self.located = np.zeros(len(drive.beacons), dtype=bool)
        self.end = 1
        self._start = Prior(np.zeros(3), np.full(3, HELD))
        if start := drive.start:
            self.guess.poses[0] = *start.position[:2], start.yaw
            sigmas = start.position_sigma, start.position_sigma, start.yaw_sigma
            self._start = Prior(self.guess.poses[0].copy(), np.array(sigmas))
            self.located |= self.unknowns.given
        # Until the path is placed in the given map, it grows in a frame of its own.
        self.anchored = bool(drive.start) or not self.unknowns.given.any()
        self._bounds = settings.bounds
        self._heard_when_tried = np.zeros(len(drive.beacons))
        self._solved_at = 1

    def grow(self) -> Iterator[Minimum | None]:
        """One stretch at a time. Yields the minimum where the whole was solved."""
        while self.end < len(self.keyframes):
            length = min(max(self.end // 3, _SHORTEST_STRETCH), _LONGEST_STRETCH)
            self._extend(min(self.end + length, len(self.keyframes)))
            yield self._settle(overdue=self.end >= _GROWTH * self._solved_at)

    def finish(self) -> tuple[Minimum, dict[str, Placement]]:
        """The best minimum of a drive that is fully grown, and the beacons still in doubt."""
        self._heard_when_tried[:] = 0
        self._settle(overdue=True)
        if not self.anchored:
            raise EstimationError(
                "too few beacons of the given map were heard to place the drive in it: "
                "it takes three, or two and a turn"
            )
        minimum = self._solve(self.guess, self.located)
        if self.located.any():
            for beacon in np.flatnonzero(self.located & ~self.unknowns.given):
                minimum, _ = self._try_rival(minimum, beacon)
            for _ in range(4):
                self.levels = learn_levels(minimum, self.keyframes, self.levels)
                minimum = self._solve(minimum.guess, self.located)
            minimum = self._solve(minimum.guess, self.located, tolerance=0.01)
        self.guess = minimum.guess
        return minimum, self.doubtful()

    def doubtful(self) -> dict[str, Placement]:
        found = {}
        for beacon in np.flatnonzero(~self.located & (self.heard() > 0)):
            placement = self._place(self.guess, beacon)
            margin = min(placement.margin, DECISIVE)
            found[self.unknowns.beacon_names[beacon]] = dataclasses.replace(
                placement, margin=margin
            )
        return found

    def solution(self, minimum: Minimum, doubtful: dict[str, Placement]) -> Solution:
        return Solution(
            float(self.keyframes.t[self.end - 1]),
            minimum.guess.poses[self.end - 1].copy(),
            minimum.guess.values,
            minimum.factorization().last_pose_and_border_covariance(),
            self.levels,
            self.unknowns,
            self.located.copy(),
            doubtful,
        )

    def heard(self) -> Array:
        """How many ranges to each beacon the drive has so far."""
        ranges = self.keyframes.ranges_within(slice(0, self.end))
        return np.bincount(self.keyframes.beacon[ranges], minlength=len(self.located))

    def _factors(self, beacons: Array, first: int = 0, widened: float = 1.0) -> PathFactors:
        """The whole problem so far, or from a later `first` keyframe on, the path alone."""
        frames = slice(first, self.end)
        ranges = self.keyframes.ranges_within(frames)
        ranges = ranges[beacons[self.keyframes.beacon[ranges]]]
        start = Prior(self.guess.poses[first], np.zeros(3)) if first else self._start
        levels = self.levels * widened
        return PathFactors(self.keyframes, self.unknowns, levels, frames, ranges, start, not first)

    def _solve(self, guess: Guess, beacons: Array, tolerance: float = 0.3) -> Minimum:
        return descend(self._factors(beacons), guess, 30, tolerance)

    def _reckon(self, known: int, frames: Array) -> Array:
        """The poses of these keyframes by odometry from a known one, before or after it."""
        totals, drift = self.keyframes.totals, self.guess.values[DRIFT].tolist()
        order = np.r_[known, frames]
        steps = take(totals, order[1:]).since(take(totals, order[:-1]))
        x, y, turns = advance((0.0, 0.0, 0.0), steps, drift)
        yaws = self.guess.poses[known, 2] + np.cumsum(turns)
        shifts = np.cumsum(rotate(np.column_stack([x, y]), yaws - turns), axis=0)
        return np.column_stack([self.guess.poses[known, :2] + shifts, yaws])

    def _extend(self, end: int) -> None:
        last, self.end = self.end - 1, end
        self.guess.poses[last + 1 : end] = self._reckon(last, np.arange(last + 1, end))
        if last and self.located.any():
            first = max(last - _SHORTEST_STRETCH, 1)
            self._fit_stretch(first)
            self._bridge_jump(max(last - _LONGEST_STRETCH, 1))

    def _fit_stretch(self, first: int) -> Minimum:
        # A wide loss first, so that ranges can pull in a path that has drifted.
        for widened in (16.0, 1.0):
            minimum = descend(self._factors(self.located, first, widened), self.guess, 6, 1.0)
            self.guess = minimum.guess
        return minimum

    def _bridge_jump(self, first: int) -> None:
        """If the path's end fits no ranges, the robot slipped or was carried: find it, and when."""
        tail = self._factors(self.located, max(self.end - _SHORTEST_STRETCH, 1))
        if len(tail.ranges) < 8:
            return
        if np.median(np.abs(tail.range_errors(self.guess))) < 3 * tail.range_sigma:
            return
        fix = self._fix(tail, self.guess.values)
        if not fix.fits or fix.rival is not None:
            return
        before = self._fit_stretch(first)
        self.guess = before.guess.copy()
        self.guess.poses[self.end - 1] = fix.mean[:3]
        frames = np.arange(self.end - 2, first, -1)
        self.guess.poses[frames] = self._reckon(self.end - 1, frames)
        factors = before.factors
        old, new = (
            noise.student_cost((factors.range_errors(guess) / factors.range_sigma) ** 2)
            for guess in (before.guess, self.guess)
        )
        jump = self.keyframes.frame[factors.ranges[np.argmin(np.cumsum(old - new))]]
        self.guess.poses[:jump] = before.guess.poses[:jump]
        if self._fit_stretch(first).linear.cost > before.linear.cost:
            self.guess = before.guess

    def _fix(self, factors: PathFactors, values: Array) -> PoseFix:
        """Where these ranges put the last pose, if the path up to it is taken as rigid."""
        keyframes, unknowns = self.keyframes, self.unknowns
        few = np.unique(np.linspace(0, len(factors.ranges) - 1, 150).astype(int))
        ranges = factors.ranges[few]
        tag, beacon = keyframes.tag[ranges], keyframes.beacon[ranges]
        lever = values[unknowns.levers[tag]].T
        x, y, yaw = self.guess.poses[self.end - 1]
        poses = [each[few] for each in factors.robot_poses(self.guess)]
        points = rotate(np.column_stack(tag_position(poses, list(lever))) - [x, y], -yaw)
        since = take(keyframes.totals, self.end - 1).since(take(keyframes.range_totals, ranges))
        drifting = not self.located.any()
        seen = Sightings(
            tags=np.column_stack([points, lever[2]]),
            beacons=unknowns.places(values, beacon, tag).T,
            distances=keyframes.distance[ranges],
            links=np.unique(keyframes.link[ranges], return_inverse=True)[1],
            path_sigmas=drift_sigma(since) * drifting,
            beacon_sigmas=unknowns.sigma[unknowns.beacons[beacon, 0]] * (not self.anchored),
        )
        return fix_pose(seen, Prior(values[RADIO], unknowns.sigma[RADIO]), factors.range_sigma)

    def _anchor(self) -> bool:
        """Move all that is solved into the frame of the given map, once that is unique."""
        unknowns = self.unknowns
        first = 0 if self.located.any() else max(self.end - 2 * _LONGEST_STRETCH, 0)
        factors = self._factors(unknowns.given, first)
        if len(factors.ranges) < 8:
            return False
        fix = self._fix(factors, self.guess.values)
        if not (fix.fits and fix.sharp):
            return False
        x, y, yaw = compose(tuple(fix.mean[:3]), invert(tuple(self.guess.poses[self.end - 1])))
        self.guess.poses[:, :2] = rotate(self.guess.poses[:, :2], yaw) + [x, y]
        self.guess.poses[:, 2] += yaw
        own = unknowns.beacons[self.located, :2]
        self.guess.values[own] = rotate(self.guess.values[own], yaw) + [x, y]
        self.guess.values[RADIO] = fix.mean[3:]
        self._start = Prior(self.guess.poses[0].copy(), _FREE_START)
        self.located |= unknowns.given
        self.anchored = True
        return True

    def _settle(self, overdue: bool) -> Minimum | None:
        anchoring = not self.anchored and self._anchor()
        heard = self.heard()
        waiting = ~self.located & ~self.unknowns.given & (heard > 1.2 * self._heard_when_tried)
        self._heard_when_tried[waiting] = heard[waiting]
        placements = {beacon: self._place(self.guess, beacon) for beacon in np.flatnonzero(waiting)}
        statuses = [placement.status for placement in placements.values()]
        if not (overdue or anchoring or Status.LOCATED in statuses):
            return None
        self._solved_at = self.end
        self._admit(
            {k: each for k, each in placements.items() if each.status is not Status.UNPLACED}
        )
        if heard[self.located].sum() < 8:
            return None
        minimum = self._solve(self.guess, self.located)
        self.guess = minimum.guess
        self.levels = learn_levels(minimum, self.keyframes, self.levels)
        return minimum

    def _admit(self, placements: dict[int, Placement]) -> None:
        """Solve with these beacons on trial, and keep those that prove to be pinned down."""
        if not placements:
            return
        trial, members = self.guess.copy(), self.located.copy()
        for beacon, placement in placements.items():
            trial.values[self.unknowns.beacons[beacon, :3]] = placement.best
            members[beacon] = True
        levels = self.levels
        for _ in range(1 if self.located.any() else 3):
            if not self.located.any():
                ranging = range_levels(self._factors(members), trial, self.keyframes)
                self.levels = np.r_[levels[: noise.WHITE], ranging]
            minimum = self._solve(trial, members)
            trial = minimum.guess
        # A beacon that moves to its mirror image changes the case for the others.
        for _ in range(3):
            before, pinned = minimum, {}
            for beacon in placements:
                minimum, pinned[beacon] = self._try_rival(minimum, beacon)
            if minimum is before:
                break
        proven = [beacon for beacon in placements if pinned[beacon]]
        if proven:
            self.guess = minimum.guess
            self.located[proven] = True
        else:
            self.levels = levels

    def _try_rival(self, minimum: Minimum, beacon: int) -> tuple[Minimum, bool]:
        """The better of the minimum and that with the beacon's rival place, and if it is clear."""
        placement = self._place(minimum.guess, beacon)
        index = self.unknowns.beacons[beacon, :3]
        gaps = [np.hypot(*(each - minimum.guess.values[index])[:2]) for each in placement.places]
        margin = placement.margin if gaps[0] <= gaps[1] else -placement.margin
        if margin < _BEYOND_DOUBT:
            trial = minimum.guess.copy()
            trial.values[index] = placement.places[int(np.argmax(gaps))]
            other = descend(minimum.factors, trial, 12, 0.5)
            gap = np.hypot(*(other.guess.values[index] - minimum.guess.values[index])[:2])
            if gap > 3 * placement.sigma:
                margin = other.linear.cost - minimum.linear.cost
                if margin < -1.0:
                    minimum, margin = other, -margin
        clear = margin > DECISIVE and placement.status is not Status.UNPLACED
        return minimum, clear and (placement.rival_excluded or self._is_bent(minimum, beacon))

    def _is_bent(self, minimum: Minimum, beacon: int) -> bool:
        """Whether the stretch that heard a beacon is surely not straight, as drift may make it."""
        ranges = minimum.factors.ranges
        frames = np.unique(self.keyframes.frame[ranges[self.keyframes.beacon[ranges] == beacon]])
        points = minimum.guess.poses[frames, :2]
        normal = across(points)
        bend = (points - points.mean(axis=0)) @ normal
        errors = minimum.probe()[0][: 3 * self.end].reshape(self.end, 3, -1)[frames, :2]
        changes = bend @ (normal @ errors)
        return bool(bend @ bend > _BENT * np.sqrt(np.mean(changes**2)))

    def _place(self, guess: Guess, beacon: int) -> Placement:
        factors = self._factors(np.arange(len(self.located)) == beacon)
        lever = guess.values[self.unknowns.levers[self.keyframes.tag[factors.ranges]]]
        points = np.column_stack(tag_position(factors.robot_poses(guess), list(lever.T)))
        scale, offset = guess.values[RADIO]
        distances = (self.keyframes.distance[factors.ranges] - offset) / scale
        bounds = self._bounds if self.anchored else None
        return place_beacon(points, distances, factors.shares, factors.range_sigma, bounds)
