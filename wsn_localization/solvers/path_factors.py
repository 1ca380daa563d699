"""The smoother's cost: odometry, readings and priors, each as whitened rows of a Jacobian."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from wsn_localization.core.geometry import Array, wrap
from wsn_localization.models import noise
from wsn_localization.models.odometry import advance, advance_jacobian, exposure
from wsn_localization.models.priors import HELD, Prior
from wsn_localization.models.ranging import RangePrediction, predict_range, tag_position
from wsn_localization.solvers.drive import Keyframes, take
from wsn_localization.solvers.epochs import Epochs
from wsn_localization.solvers.unknowns import DRIFT, RADIO, Unknowns

_SMALLEST_VARIANCE = 1e-8


@dataclass
class Guess:
    """A path (keyframes, 3) and the values of the `Unknowns`."""

    poses: Array
    values: Array

    def copy(self) -> Guess:
        return Guess(self.poses.copy(), self.values.copy())


@dataclass(frozen=True)
class Linearization:
    """Weighted rows, the odometry's first, so that the step solves `jacobian` step = `errors`.

    The rows of `clocks` are the directions in which epochs absorb any error.
    """

    cost: float
    errors: Array
    jacobian: sparse.csr_matrix
    clocks: sparse.csr_matrix | None = None

    def information(self) -> sparse.spmatrix:
        product = self.jacobian.T @ self.jacobian
        if self.clocks is None:
            return product
        absorbed = self.clocks @ self.jacobian
        return product - absorbed.T @ absorbed

    def gradient(self, errors: Array) -> Array:
        """What the information times the step must be, to explain these errors."""
        if self.clocks is not None:
            errors = errors - self.clocks.T @ (self.clocks @ errors)
        return np.asarray(self.jacobian.T @ errors)


@dataclass(frozen=True)
class _Rows:
    cost: float
    errors: Array
    path_columns: Array
    path_slopes: Array
    border_columns: Array
    border_slopes: Array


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
        self._offsets = take(keyframes.offsets, readings)
        table = keyframes.readings
        self._frame, self._distance = keyframes.frame[readings], table.distance[readings]
        self._tag, self._beacon = table.tag[readings], table.beacon[readings]
        self.is_range = table.is_range[readings]
        self._epochs = Epochs(table.epoch[readings])

        # Each odometry level's part in each step's variance.
        self.odometry_parts = np.array(exposure(self._steps)) * levels[: noise.WHITE, None]
        shift, heading, turn = self.odometry_parts
        self._step_sigmas = np.sqrt(
            np.column_stack([shift, shift, heading + turn]) + _SMALLEST_VARIANCE
        )
        arrival_levels = levels.copy()
        arrival_levels[noise.WHITE] = levels[noise.ARRIVAL]
        kinds, spacing = (levels, arrival_levels), keyframes.spacing[readings]
        self.sigmas = np.where(self.is_range, *map(noise.range_sigma, kinds))
        shares = np.where(
            self.is_range, *(noise.share_of_a_reading(each, spacing) for each in kinds)
        )
        self.shares = keyframes.evened(shares, readings)

    def robot_poses(self, guess: Guess) -> tuple[Array, Array, Array]:
        """The pose at each reading."""
        return advance(
            list(guess.poses[self._frame].T), self._offsets, guess.values[DRIFT].tolist()
        )

    def tag_positions(self, guess: Guess) -> Array:
        """The tag's x and y at each reading."""
        levers = guess.values[self.unknowns.levers[self._tag]]
        return np.column_stack(tag_position(self.robot_poses(guess), list(levers.T)))

    def errors(self, guess: Guess) -> Array:
        """Each reading less its prediction. An arrival's is scaled up to the size of its noise."""
        errors = self._errors(self._predict(guess, self.robot_poses(guess)))
        return np.asarray(errors / self._epochs.shrinkage())

    def linearize(self, guess: Guess) -> Linearization:
        reading_rows, scales = self._reading_rows(guess)
        groups = [self._odometry_rows(guess), reading_rows, self._start_row(guess)]
        size = 3 * (self.frames.stop - self.frames.start)
        if self.border:
            groups.append(self._prior_rows(guess))
            columns = [np.hstack([g.path_columns, size + g.border_columns]) for g in groups]
            slopes = [np.hstack([g.path_slopes, g.border_slopes]) for g in groups]
        else:
            columns, slopes = [g.path_columns for g in groups], [g.path_slopes for g in groups]
        widths = np.concatenate([np.full(len(each), each.shape[1]) for each in columns])
        jacobian = sparse.csr_matrix(
            (
                np.concatenate([each.ravel() for each in slopes]),
                np.concatenate([each.ravel() for each in columns]),
                np.r_[0, np.cumsum(widths)],
            ),
            shape=(len(widths), size + self.border * len(guess.values)),
        )
        errors = np.concatenate([g.errors for g in groups])
        clocks = None
        if self._epochs:
            clocks = self._epochs.directions(scales, len(groups[0].errors), len(errors))
        return Linearization(sum(g.cost for g in groups), errors, jacobian, clocks)

    def _odometry_rows(self, guess: Guess) -> _Rows:
        poses, drift = guess.poses[self.frames], guess.values[DRIFT].tolist()
        before = list(poses[:-1].T)
        moved = advance(before, self._steps, drift)
        errors = poses[1:] - np.column_stack(moved)
        errors[:, 2] = wrap(errors[:, 2])
        squared = np.sum((errors / self._step_sigmas) ** 2, axis=1)
        weights = (np.sqrt(noise.student_weight(squared, 3))[:, None] / self._step_sigmas).ravel()
        by_step: Array = np.array(advance_jacobian(before, moved, self._steps, drift))
        slopes = by_step.transpose(2, 0, 1).reshape(-1, 3 + DRIFT.stop) * weights[:, None]
        rows = np.arange(len(weights))
        return _Rows(
            float(noise.student_cost(squared, 3).sum()),
            errors.ravel() * weights,
            np.column_stack([(rows - rows % 3)[:, None] + np.arange(3), rows + 3]),
            np.column_stack([slopes[:, :3], -weights]),
            np.broadcast_to(np.r_[DRIFT], (len(rows), DRIFT.stop)),
            slopes[:, 3:],
        )

    def _predict(self, guess: Guess, poses: tuple[Array, Array, Array]) -> RangePrediction:
        values, unknowns = guess.values, self.unknowns
        scale, offset = values[RADIO]
        return predict_range(
            poses,
            list(values[unknowns.levers[self._tag]].T),
            list(unknowns.places(values, self._beacon)),
            scale,
            offset + values[unknowns.beacons[self._beacon, 3]],
        )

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
        keyframe = guess.poses[self._frame].T
        by_yaw = by_yaw + by_y * (poses[0] - keyframe[0]) - by_x * (poses[1] - keyframe[1])
        beacons, given = unknowns.beacons[self._beacon], unknowns.given[self._beacon]
        rise = np.sqrt(np.where(given, 1.0, guess.values[beacons[:, 2]]))
        by_height = predicted.by_beacon[2] * np.where(given, 1.0, unknowns.side / (2 * rise))
        one = np.ones(len(errors))
        # A new beacon's height counts from the first tag's, and so moves with it.
        by_first_tag = predicted.by_beacon[2] * ~given
        by_beacon = *predicted.by_beacon[:2], by_height, one
        border = predicted.by_scale, one, by_first_tag, *predicted.by_lever, *by_beacon
        shared = np.broadcast_to(np.r_[RADIO, unknowns.levers[0, 2]], (len(errors), 3))
        rows = _Rows(
            float(cost.sum()),
            errors * scales,
            3 * (self._frame - self.frames.start)[:, None] + np.arange(3),
            np.column_stack([by_x, by_y, by_yaw]) * scales[:, None],
            np.hstack([shared, unknowns.levers[self._tag], beacons]),
            np.column_stack(border) * scales[:, None],
        )
        return rows, scales

    def _start_row(self, guess: Guess) -> _Rows:
        sigma = np.maximum(self._start.sigma, HELD)
        errors = (self._start.mean - guess.poses[self.frames.start]) / sigma
        none = np.zeros((3, 0), dtype=int)
        columns = np.arange(3)[:, None]
        return _Rows(float(errors @ errors), errors, columns, 1 / sigma[:, None], none, none)

    def _prior_rows(self, guess: Guess) -> _Rows:
        sigma = self.unknowns.sigma
        errors = (self.unknowns.mean - guess.values) / sigma
        none = np.zeros((len(sigma), 0), dtype=int)
        columns = np.arange(len(sigma))[:, None]
        return _Rows(float(errors @ errors), errors, none, none, columns, 1 / sigma[:, None])
