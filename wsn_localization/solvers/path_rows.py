"""The smoother's whitened rows, and their normal equations.

A sparse J'J spends most of its time finding a pattern that is known: a step ties two poses and the
drift, and a reading one pose, one tag and one beacon. So the products are summed in place.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.bordered import NormalEquations
from wsn_localization.solvers.unknowns import DRIFT, RADIO, Unknowns

_AXES = np.arange(3)
_LOWER = np.tril_indices(3)


class Layout:
    """Which unknowns each reading touches. Its `frame` counts from the first of the `poses`."""

    def __init__(
        self, unknowns: Unknowns, poses: int, frame: Array, tag: Array, beacon: Array
    ) -> None:
        self.unknowns, self.poses = unknowns, poses
        self.frame, self.tag, self.beacon = frame, tag, beacon
        self.shared = np.array([RADIO.start, RADIO.start + 1, unknowns.levers[0, 2]])

    def border_columns(self, tag: Array, beacon: Array) -> Array:
        shared = np.broadcast_to(self.shared, (len(tag), 3))
        return np.hstack([shared, self.unknowns.levers[tag], self.unknowns.beacons[beacon]])

    @cached_property
    def links(self) -> tuple[list[Array], Array]:
        """Each link's readings, and its columns in the border."""
        link = self.beacon * len(self.unknowns.levers) + self.tag
        order = np.argsort(link, kind="stable")
        begins = np.flatnonzero(np.diff(link[order], prepend=-1))
        first = order[begins]
        return np.split(order, begins)[1:], self.border_columns(self.tag[first], self.beacon[first])

    @cached_property
    def meetings(self) -> list[sparse.csc_matrix]:
        """Three entries for each reading: where its pose meets its tag, and where its beacon."""
        found, count = [], len(self.frame)
        for owner, owners in (self.tag, self.unknowns.levers), (self.beacon, self.unknowns.beacons):
            rows = (3 * self.frame[:, None] + _AXES) * len(owners) + owner[:, None]
            entries = np.zeros(rows.size), rows.ravel(), 3 * np.arange(count + 1)
            found.append(sparse.csc_matrix(entries, shape=(3 * self.poses * len(owners), count)))
        return found


@dataclass(frozen=True)
class Linearization:
    """Weighted rows, so that the step solves `jacobian` step = `errors`. They come in this order:

    `steps` (n, 3, 11) are the odometry's slopes by its two poses and the drift. `readings` (m, 13)
    are by the pose and the `border_columns`. `priors` are by the first pose and each unknown, one
    each. Where only the path is unknown, all three end with the poses.

    The rows of `clocks` are the directions in which epochs absorb any error.
    """

    cost: float
    errors: Array
    layout: Layout
    steps: Array
    readings: Array
    priors: Array
    clocks: sparse.csr_matrix | None

    @cached_property
    def jacobian(self) -> sparse.csr_matrix:
        layout, size, border = self.layout, 3 * self.layout.poses, np.arange(len(self.priors) - 3)
        first = np.repeat(3 * np.arange(len(self.steps)), 3)[:, None]
        steps, readings = [first + np.arange(6)], [3 * layout.frame[:, None] + _AXES]
        if len(border):
            steps.append(np.broadcast_to(size + np.r_[DRIFT], (len(first), DRIFT.stop)))
            readings.append(size + layout.border_columns(layout.tag, layout.beacon))
        columns = np.hstack(steps), np.hstack(readings), np.r_[_AXES, size + border][:, None]
        widths = np.concatenate([np.full(len(each), each.shape[1]) for each in columns])
        entries = (
            np.concatenate([self.steps.ravel(), self.readings.ravel(), self.priors]),
            np.concatenate([each.ravel() for each in columns]),
            np.r_[0, np.cumsum(widths)],
        )
        return sparse.csr_matrix(entries, shape=(len(widths), size + len(border)))

    def gradient(self, errors: Array) -> Array:
        """What the information times the step must be, to explain these errors."""
        if self.clocks is not None:
            errors = errors - self.clocks.T @ (self.clocks @ errors)
        return np.asarray(self.jacobian.T @ errors)

    @cached_property
    def normal_equations(self) -> tuple[NormalEquations, Array]:
        """The information, and the `gradient` of its own errors."""
        poses, width = self.layout.poses, len(self.priors) - 3
        sums = _Sums(poses, width)
        steps, readings = 3 * len(self.steps), len(self.readings)
        sums.add_steps(self.steps, self.errors[:steps])
        sums.add_readings(self.layout, self.readings, self.errors[steps : steps + readings])
        sums.add_priors(self.priors, self.errors[steps + readings :])
        equations = NormalEquations.of_blocks(sums.blocks, sums.border, sums.corner)
        if self.clocks is None:
            return equations, np.concatenate([sums.path_right.ravel(), sums.border_right])
        absorbed = self.clocks @ self.jacobian
        equations -= NormalEquations.of_matrix(absorbed.T @ absorbed, poses)
        return equations, self.gradient(self.errors)


class _Sums:
    """`blocks[k]` is pose k's three columns of the information, in its own rows and the next's."""

    def __init__(self, poses: int, width: int) -> None:
        self.blocks = np.zeros((poses, 6, 3))
        self.border, self.corner = np.zeros((3 * poses, width)), np.zeros((width, width))
        self.path_right, self.border_right = np.zeros((poses, 3)), np.zeros(width)

    def add_steps(self, slopes: Array, errors: Array) -> None:
        rows = np.concatenate([slopes, errors.reshape(-1, 3, 1)], axis=2)
        products = np.swapaxes(slopes[..., :6], 1, 2).copy() @ rows
        self.blocks[:-1] += products[..., :3]
        self.blocks[1:, :3] += products[:, 3:, 3:6]
        self.path_right[:-1] += products[:, :3, -1]
        self.path_right[1:] += products[:, 3:, -1]
        if self.border.size:
            self.border[:-3, DRIFT] += products[:, :3, 6:-1].reshape(-1, DRIFT.stop)
            self.border[3:, DRIFT] += products[:, 3:, 6:-1].reshape(-1, DRIFT.stop)
            drift = slopes[..., 6:].reshape(-1, DRIFT.stop)
            self.corner[DRIFT, DRIFT] += drift.T @ drift
            self.border_right[DRIFT] += errors @ drift

    def add_readings(self, layout: Layout, slopes: Array, errors: Array) -> None:
        by_pose, frame, poses = slopes.T[:3], layout.frame, layout.poses
        for row, column in zip(*_LOWER, strict=True):
            self.blocks[:, row, column] += np.bincount(frame, by_pose[row] * by_pose[column], poses)
        for axis in range(3):
            self.path_right[:, axis] += np.bincount(frame, by_pose[axis] * errors, poses)
        if self.border.size and len(errors):
            self._add_meetings(layout, slopes)
            self._add_links(layout, np.vstack([slopes.T[3:], errors]))

    def _add_meetings(self, layout: Layout, slopes: Array) -> None:
        size, beacons = len(self.border), layout.unknowns.beacons[0, 0]
        with_tags, with_beacons = layout.meetings
        with_tags.data = with_beacons.data = slopes[:, :3].ravel()
        by_tag = (with_tags @ slopes[:, 3:9]).reshape(size, -1, 6)
        self.border[:, layout.shared] += by_tag[..., :3].sum(axis=1)
        self.border[:, RADIO.stop : beacons] += by_tag[..., 3:].reshape(size, -1)
        self.border[:, beacons:] = (with_beacons @ slopes[:, 9:]).reshape(size, -1)

    def _add_links(self, layout: Layout, rows: Array) -> None:
        """`rows` has the slopes by the border, and then the errors."""
        links, columns = layout.links
        own = (rows.take(readings, axis=1) for readings in links)
        products = np.array([each @ each.T for each in own])
        # Links share columns, and `+=` would keep only one's part.
        np.add.at(self.corner, (columns[:, :, None], columns[:, None]), products[:, :-1, :-1])
        np.add.at(self.border_right, columns, products[:, :-1, -1])

    def add_priors(self, slopes: Array, errors: Array) -> None:
        border = np.arange(len(self.corner))
        self.blocks[0, _AXES, _AXES] += slopes[:3] ** 2
        self.corner[border, border] += slopes[3:] ** 2
        self.path_right[0] += slopes[:3] * errors[:3]
        self.border_right += slopes[3:] * errors[3:]
