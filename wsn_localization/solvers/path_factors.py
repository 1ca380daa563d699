"""The smoother's cost: odometry, readings and priors, each as whitened rows of a Jacobian."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array, Values, wrap
from wsn_localization.models import noise
from wsn_localization.models.odometry import advance, advance_jacobian, exposure
from wsn_localization.models.priors import HELD, Prior
from wsn_localization.models.ranging import RangePrediction, predict_range, tag_position
from wsn_localization.solvers.drive import Keyframes, take
from wsn_localization.solvers.epochs import Epochs
from wsn_localization.solvers.path_rows import Layout, Linearization
from wsn_localization.solvers.unknowns import DRIFT, RADIO, Unknowns

_SMALLEST_VARIANCE = 1e-8
_BY_LATER_POSE = -np.eye(3)


@dataclass
class Guess:
    """A path (keyframes, 3) and the values of the `Unknowns`."""

    poses: Array
    values: Array

    def copy(self) -> Guess:
        return Guess(self.poses.copy(), self.values.copy())


class _Rows(NamedTuple):
    cost: float
    errors: Array
    slopes: Array


def _of_arrivals(levels: Array) -> Array:
    levels = levels.copy()
    levels[noise.WHITE] = levels[noise.ARRIVAL]
    return levels


class PathFactors:
    """The cost over some keyframes and readings. `start` is the prior on the first of those poses.

    Without `border`, only the path is unknown.
    """

    def __init__(
        self,
        keyframes: Keyframes,
        unknowns: Unknowns,
        levels: Array,
        frames: slice,
        readings: Array,
        start: Prior,
        border: bool = True,
        long_freedom: float = noise.DEGREES_OF_FREEDOM,
    ) -> None:
        self.unknowns, self.frames, self.border = unknowns, frames, border
        self.readings = readings
        self._start = start
        self._long_freedom = long_freedom
        self._steps = take(keyframes.steps, slice(frames.start, frames.stop - 1))
        table = keyframes.readings
        # A radio's frame has many readings with one stamp, and so with one pose.
        new = np.diff(table.t[readings], prepend=-np.inf) != 0
        self._moment, firsts = np.cumsum(new) - 1, readings[new]
        self._offsets, self._origin = take(keyframes.offsets, firsts), keyframes.frame[firsts]
        self._frame, self._distance = keyframes.frame[readings], table.distance[readings]
        self._tag, self._beacon = table.tag[readings], table.beacon[readings]
        count, frame = frames.stop - frames.start, self._frame - frames.start
        self._layout = Layout(unknowns, count, frame, self._tag, self._beacon)
        self.is_range = table.is_range[readings]
        self._epochs = Epochs(table.epoch[readings])

        # Each odometry level's part in each step's variance.
        self.odometry_parts = np.array(exposure(self._steps)) * levels[: noise.WHITE, None]
        shift, heading, turn = self.odometry_parts
        self._step_sigmas = np.sqrt(
            np.column_stack([shift, shift, heading + turn]) + _SMALLEST_VARIANCE
        )
        spacing = keyframes.spacing[readings]
        self.sigmas = self.sigmas_at(levels)
        shares = noise.share_of_a_reading(levels, spacing)
        if self._epochs:
            arrivals = ~self.is_range
            shares[arrivals] = noise.share_of_a_reading(_of_arrivals(levels), spacing[arrivals])
        self.shares = keyframes.evened(shares, readings)

    def sigmas_at(self, levels: Array) -> Array:
        return np.where(self.is_range, *map(noise.range_sigma, (levels, _of_arrivals(levels))))

    def robot_poses(self, guess: Guess) -> tuple[Array, Array, Array]:
        """The pose at each reading."""
        keyframe = list(guess.poses.T.take(self._origin, axis=1))
        x, y, yaw = advance(keyframe, self._offsets, guess.values[DRIFT].tolist())
        return x.take(self._moment), y.take(self._moment), yaw.take(self._moment)

    def tag_positions(self, guess: Guess) -> Array:
        """The tag's x and y at each reading."""
        return np.column_stack(tag_position(self.robot_poses(guess), self._levers(guess)))

    def errors(self, guess: Guess) -> Array:
        """Each reading less its prediction. An arrival's is scaled up to the size of its noise."""
        errors = self._errors(self._predict(guess, self.robot_poses(guess)))
        return np.asarray(errors / self._epochs.shrinkage())

    def linearize(self, guess: Guess) -> Linearization:
        readings, scales = self._reading_rows(guess)
        steps, _, priors = groups = self._odometry_rows(guess), readings, self._prior_rows(guess)
        errors = np.concatenate([each.errors for each in groups])
        clocks = None
        if self._epochs:
            clocks = self._epochs.directions(scales, len(steps.errors), len(errors))
        cost, slopes = sum(each.cost for each in groups), (steps.slopes, readings.slopes)
        return Linearization(cost, errors, self._layout, *slopes, priors.slopes, clocks)

    def _odometry_rows(self, guess: Guess) -> _Rows:
        poses, drift = guess.poses[self.frames], guess.values[DRIFT].tolist()
        before = list(poses[:-1].T)
        moved = advance(before, self._steps, drift)
        errors = poses[1:] - np.column_stack(moved)
        errors[:, 2] = wrap(errors[:, 2])
        squared = np.sum((errors / self._step_sigmas) ** 2, axis=1)
        weights = np.sqrt(noise.student_weight(squared, 3))[:, None] / self._step_sigmas
        by_step: Array = np.array(advance_jacobian(before, moved, self._steps, drift))
        slopes = np.empty((len(errors), 3, 6 + self.border * DRIFT.stop))
        slopes[..., :3], slopes[..., 3:6] = by_step[:, :3].transpose(2, 0, 1), _BY_LATER_POSE
        if self.border:
            slopes[..., 6:] = by_step[:, 3:].transpose(2, 0, 1)
        slopes *= weights[..., None]
        return _Rows(
            float(noise.student_cost(squared, 3).sum()), (errors * weights).ravel(), slopes
        )

    def _levers(self, guess: Guess) -> list[Values]:
        levers = guess.values[self.unknowns.levers]
        return list(levers[0] if len(levers) == 1 else levers.T.take(self._tag, axis=1))

    def _predict(self, guess: Guess, poses: tuple[Array, Array, Array]) -> RangePrediction:
        values, unknowns = guess.values, self.unknowns
        scale, offset = values[RADIO]
        places = unknowns.places(values, np.arange(len(unknowns.beacons)))
        offsets = offset + values[unknowns.beacons[:, 3]]
        own = list(places.take(self._beacon, axis=1))
        return predict_range(poses, self._levers(guess), own, scale, offsets[self._beacon])

    def _loss(self, errors: Array) -> tuple[Array, Array]:
        cost, weights = noise.range_loss(errors / self.sigmas, self._long_freedom)
        return self.shares * cost, self.shares * weights / self.sigmas**2

    def _errors(self, predicted: RangePrediction) -> Array:
        errors = self._distance - predicted.value
        return self._epochs.centred(errors, lambda centred: self._loss(centred)[1])

    def _reading_rows(self, guess: Guess) -> tuple[_Rows, Array]:
        """The rows, and what each was scaled by.

        How the drift bends the short step from a keyframe to its reading is left out here.
        """
        unknowns, poses = self.unknowns, self.robot_poses(guess)
        predicted = self._predict(guess, poses)
        errors = self._errors(predicted)
        cost, weights = self._loss(errors)
        scales = np.sqrt(weights)

        by_x, by_y, by_yaw = predicted.by_pose
        x, y = guess.poses.T[:2].take(self._frame, axis=1)
        slopes = np.empty((13 if self.border else 3, len(errors)))
        slopes[:3] = by_x, by_y, by_yaw + by_y * (poses[0] - x) - by_x * (poses[1] - y)
        if self.border:
            given, (beacon_x, beacon_y, beacon_z) = unknowns.given, predicted.by_beacon
            rises = np.sqrt(np.where(given, 1.0, guess.values[unknowns.beacons[:, 2]]))
            slopes[3], slopes[4], slopes[12] = predicted.by_scale, 1.0, 1.0
            # A new beacon's height counts from the first tag's, and so moves with it.
            slopes[5] = beacon_z * ~given[self._beacon]
            slopes[6], slopes[7], slopes[8] = predicted.by_lever
            slopes[9], slopes[10] = beacon_x, beacon_y
            slopes[11] = beacon_z * np.where(given, 1.0, unknowns.side / (2 * rises))[self._beacon]
        slopes *= scales
        return _Rows(float(cost.sum()), errors * scales, slopes.T), scales

    def _prior_rows(self, guess: Guess) -> _Rows:
        sigma = np.maximum(self._start.sigma, HELD)
        errors = self._start.mean - guess.poses[self.frames.start]
        if self.border:
            sigma = np.concatenate([sigma, self.unknowns.sigma])
            errors = np.concatenate([errors, self.unknowns.mean - guess.values])
        errors = errors / sigma
        return _Rows(float(errors @ errors), errors, 1 / sigma)
