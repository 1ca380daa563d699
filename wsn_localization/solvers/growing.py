"""The smoother's working state: a solution that reaches part of the way through a drive."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.geometry import Array, compose, invert, rotate
from wsn_localization.core.settings import Settings
from wsn_localization.models import noise
from wsn_localization.models.odometry import advance
from wsn_localization.models.priors import HELD, Prior
from wsn_localization.solvers.descent import Minimum, descend
from wsn_localization.solvers.drive import Drive, Keyframes, take
from wsn_localization.solvers.noise_levels import (
    as_the_path_feels,
    radio_levels,
    with_odometry_levels,
)
from wsn_localization.solvers.path_factors import Guess, PathFactors
from wsn_localization.solvers.placement import Placement, place_beacon
from wsn_localization.solvers.unknowns import DRIFT, RADIO, Unknowns

FREE_START = np.array([1e3, 1e3, 10.0])  # the sigmas of a first pose that only the beacons place


class Growing:
    """`guess` holds for the keyframes before `end`, and for the `located` beacons.

    Until it is `anchored` in a given map, it grows in a frame of its own.
    """

    def __init__(self, drive: Drive, given: BeaconMap, settings: Settings) -> None:
        self.keyframes = Keyframes(drive)
        self.unknowns = Unknowns(drive.tags, drive.beacons, given, settings)
        self.guess = Guess(np.zeros((len(self.keyframes), 3)), self.unknowns.mean.copy())
        self.end = 1
        self.located = np.zeros(len(drive.beacons), dtype=bool)
        self.levels = noise.START_LEVELS.copy()
        self.start = Prior(np.zeros(3), np.full(3, HELD))
        if start := drive.start:
            self.guess.poses[0] = *start.position[:2], start.yaw
            sigmas = start.position_sigma, start.position_sigma, start.yaw_sigma
            self.start = Prior(self.guess.poses[0].copy(), np.array(sigmas))
            self.located |= self.unknowns.given
        self.anchored = bool(drive.start) or not given.located()
        self._bounds = settings.bounds
        self.long_freedom = noise.DEGREES_OF_FREEDOM

    @property
    def bounds(self) -> tuple[float, ...] | None:
        return self._bounds if self.anchored else None

    def heard(self) -> Array:
        """How many readings there are of each beacon so far. Only ranges count for a new one."""
        readings = self.keyframes.readings
        so_far = slice(np.searchsorted(readings.t, self.keyframes.t[self.end - 1], "right"))
        beacons = readings.beacon[so_far]
        counted = readings.is_range[so_far] | self.unknowns.given[beacons]
        return np.bincount(beacons[counted], minlength=len(self.located))

    def factors(
        self, beacons: Array, first: int = 0, widened: Array | float = 1.0, end: int = 0
    ) -> PathFactors:
        """The whole problem so far, or from a later `first` keyframe on, the path alone."""
        frames = slice(first, end or self.end)
        return PathFactors(
            self.keyframes,
            self.unknowns,
            self.levels * widened,
            frames,
            self.keyframes.within(frames, beacons),
            Prior(self.guess.poses[first], np.zeros(3)) if first else self.start,
            border=not first,
            long_freedom=self.long_freedom,
        )

    def path_alone(self, whole: PathFactors) -> PathFactors:
        levels = as_the_path_feels(self.levels)
        return PathFactors(
            self.keyframes,
            self.unknowns,
            levels,
            whole.frames,
            whole.readings,
            self.start,
            border=False,
            long_freedom=self.long_freedom,
        )

    def solve(self, guess: Guess, beacons: Array, tolerance: float = 0.3) -> Minimum:
        return descend(self.factors(beacons), guess, 30, tolerance)

    def learn(self, minimum: Minimum) -> None:
        self.levels = with_odometry_levels(minimum, self.levels)
        self.learn_radio(minimum.factors, minimum.guess)

    def learn_radio(self, factors: PathFactors, guess: Guess) -> None:
        errors = factors.errors(guess)
        learnt = radio_levels(factors, errors, self.keyframes, self.levels)
        self.levels = np.clip(learnt, noise.LOWEST_LEVELS, noise.HIGHEST_LEVELS)
        self.long_freedom = noise.long_freedom(errors / factors.sigmas_at(self.levels))

    def reckon(self, known: int, frames: Array) -> None:
        """Set these keyframes by odometry, going on from a known one, forward or back."""
        totals, poses = self.keyframes.totals, self.guess.poses
        order = np.r_[known, frames]
        steps = take(totals, order[1:]).since(take(totals, order[:-1]))
        x, y, turns = advance((0.0, 0.0, 0.0), steps, self.guess.values[DRIFT].tolist())
        yaws = poses[known, 2] + np.cumsum(turns)
        shifts = np.cumsum(rotate(np.column_stack([x, y]), yaws - turns), axis=0)
        poses[frames] = np.column_stack([poses[known, :2] + shifts, yaws])

    def move(self, frame: int, to: Array) -> None:
        """Shift and turn the path and the new beacons, so that this keyframe is at a pose."""
        poses, values = self.guess.poses, self.guess.values
        x, y, yaw = compose(tuple(to[:3]), invert(tuple(poses[frame])))
        poses[:, :2] = rotate(poses[:, :2], yaw) + np.array([x, y])
        poses[:, 2] += yaw
        own = self.unknowns.beacons[self.located & ~self.unknowns.given, :2]
        values[own] = rotate(values[own], yaw) + np.array([x, y])

    def place(self, guess: Guess, beacon: int) -> Placement:
        """Where its ranges put a beacon, if the path is taken as rigid."""
        factors = self.factors(np.arange(len(self.located)) == beacon)
        scale, offset = guess.values[RADIO]
        distances = (self.keyframes.readings.distance[factors.readings] - offset) / scale
        points, sigma = factors.tag_positions(guess), noise.range_sigma(self.levels)
        return place_beacon(points, distances, factors.shares, sigma, self.bounds)
