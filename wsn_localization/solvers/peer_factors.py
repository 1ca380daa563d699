"""The cost of ranges between the robots of a fleet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import Range
from wsn_localization.models import noise
from wsn_localization.models.odometry import Step, advance
from wsn_localization.models.ranging import predict_range, tag_position
from wsn_localization.solvers.drive import take
from wsn_localization.solvers.fleet_problem import FleetGuess, FleetProblem
from wsn_localization.solvers.unknowns import DRIFT


@dataclass(frozen=True)
class _End:
    """One end of each range: its keyframe among all paths, and its member's values by column."""

    frame: Array
    since_frame: Array
    age: Array
    drift: Array
    lever: Array


class PeerRows(NamedTuple):
    """Weighted, so that the step solves `jacobian` step = `errors`."""

    cost: float
    errors: Array
    jacobian: sparse.csr_matrix


class PeerFactors:
    """The ranges, in time order, whose ends are both members that are driving at the time.

    The unknowns are all paths and then all values. A tag may read its peers with another scale and
    offset than its beacons, so each observer has a pair of its own, in the values from `first` on.
    """

    def __init__(self, problem: FleetProblem, ranges: Sequence[Range], first: int) -> None:
        members = problem.members
        tags = {
            tag: (index, own)
            for index, member in enumerate(members)
            for own, tag in enumerate(member.unknowns.tag_names)
        }
        rows = [
            (each.t, each.distance, *tags[each.observer], *tags[each.target])
            for each in ranges
            if each.observer in tags and each.target in tags
        ]
        table = np.array(rows).reshape(-1, 6)
        pairs = table[:, [2, 4]].astype(int)
        spans = np.array([member.keyframes.t[[0, -1]] for member in members])[pairs]
        driving = (spans[..., 0] <= table[:, :1]) & (table[:, :1] <= spans[..., 1])
        table = table[driving.all(axis=1) & (pairs[:, 0] != pairs[:, 1])]
        t, self._distance = table[:, :2].T
        self.observer, own_tag, target, target_tag = table[:, 2:].astype(int).T
        self._ends = _end(problem, t, self.observer, own_tag), _end(problem, t, target, target_tag)
        self._radio = first + 2 * self.observer[:, None] + np.arange(2)
        self._levels = np.median([member.levels for member in members], axis=0)
        links = np.minimum(self.observer, target) * len(members) + np.maximum(self.observer, target)
        self._links = [np.flatnonzero(links == link) for link in np.unique(links)]
        self._sigma, self._shares = np.ones(len(t)), np.ones(len(t))
        self._long_freedom = noise.DEGREES_OF_FREEDOM

    def __len__(self) -> int:
        return len(self.observer)

    def learn(self, guess: FleetGuess) -> None:
        """Weigh each link. What its residuals show beyond the beacons' noise counts as lasting.

        Both directions have one slow error, which changes as either robot moves.
        """
        errors, usual = self._predict(guess)[0], noise.range_sigma(self._levels)
        ages = self._ends[0].age + self._ends[1].age
        self._long_freedom = noise.long_freedom(errors / usual)
        for link in self._links:
            levels = self._levels.copy()
            levels[noise.LASTING] += max(noise.robust_sigma(errors[link]) ** 2 - usual**2, 0.0)
            gaps = np.diff(ages[link], prepend=-np.inf)
            self._sigma[link] = noise.range_sigma(levels)
            self._shares[link] = np.mean(noise.share_of_a_reading(levels, gaps))

    def linearize(self, guess: FleetGuess) -> PeerRows:
        errors, columns, slopes = self._predict(guess)
        cost, weights = noise.range_loss(errors / self._sigma, self._long_freedom)
        scales = np.sqrt(self._shares * weights) / self._sigma
        begins = np.arange(len(self) + 1) * columns.shape[1]
        jacobian = sparse.csr_matrix(
            ((slopes * scales[:, None]).ravel(), columns.ravel(), begins),
            shape=(len(self), sum(path.size for path in guess.paths) + len(guess.values)),
        )
        return PeerRows(float(self._shares @ cost), errors * scales, jacobian)

    def _predict(self, guess: FleetGuess) -> tuple[Array, Array, Array]:
        """The errors, and for each the columns and slopes of its row of the Jacobian."""
        frames, values = np.vstack(guess.paths), guess.values
        scale, offset = values[self._radio].T
        poses = [
            advance(list(frames[end.frame].T), Step(*end.since_frame.T), list(values[end.drift].T))
            for end in self._ends
        ]
        levers = [list(values[end.lever].T) for end in self._ends]
        columns, slopes = [], []
        for own, end in enumerate(self._ends):
            other = *tag_position(poses[1 - own], levers[1 - own]), levers[1 - own][2]
            predicted = predict_range(poses[own], levers[own], other, scale, offset)
            by_x, by_y, by_yaw = predicted.by_pose
            x, y = poses[own][:2] - frames[end.frame, :2].T
            columns += [3 * end.frame[:, None] + np.arange(3), frames.size + end.lever]
            slopes += [by_x, by_y, by_yaw + by_y * x - by_x * y, *predicted.by_lever]
        columns.append(frames.size + self._radio)
        slopes += [predicted.by_scale, np.ones(len(self))]
        return self._distance - predicted.value, np.hstack(columns), np.column_stack(slopes)


def _end(problem: FleetProblem, t: Array, members: Array, tags: Array) -> _End:
    end = _End(
        np.zeros(len(t), dtype=int),
        np.zeros((len(t), len(Step()))),
        np.zeros(len(t)),
        np.zeros((len(t), DRIFT.stop), dtype=int),
        np.zeros((len(t), 3), dtype=int),
    )
    first = 0
    for index, member in enumerate(problem.members):
        own, keyframes = members == index, member.keyframes
        frame = np.digitize(t[own], (keyframes.t[1:] + keyframes.t[:-1]) / 2)
        totals = keyframes.odometer.at(t[own])
        end.frame[own], end.age[own] = first + frame, noise.link_age(totals)
        end.since_frame[own] = np.column_stack(totals.since(take(keyframes.totals, frame)))
        end.drift[own] = member.own[DRIFT]
        end.lever[own] = member.own[member.unknowns.levers[tags[own]]]
        first += len(keyframes)
    return end
