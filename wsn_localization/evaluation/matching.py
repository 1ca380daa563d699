"""Brings a truth from elsewhere to a result's clock and to its robots' names."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Result, Trajectory
from wsn_localization.evaluation.alignment import rigid_fit, shared_positions
from wsn_localization.evaluation.reference import Reference

_REACH = 10.0  # s around each guess at the offset
_STEPS = (0.1, 0.01, 0.001)  # s
_MOST_POSES = 1000  # of a true path that the search looks at
_LEAST_MOTION = 3.0  # times what the best fit leaves


def with_names_of(result: Result, truth: Reference) -> Reference:
    """A lone robot is the lone true path's, whatever the two are called."""
    if len(truth.paths) != 1 or len(result.trajectories) != 1:
        return truth
    ((true, path),), (robot,) = truth.paths.items(), result.trajectories
    notes = () if true == robot else (f"The true path of {true!r} is taken for {robot!r}.",)
    return replace(truth, paths={robot: path}, notes=truth.notes + notes)


def on_clock_of(result: Result, truth: Reference, offset: float | None) -> Reference:
    """`offset` is added to the truth's times. With None, it is the one that fits best."""
    note = ""
    if offset is None:
        offset = best_offset(result.trajectories, with_names_of(result, truth).paths)
        note = ", which fits best, and so hides any delay of the estimate"
    elif not offset:
        return truth
    span = truth.span and (truth.span[0] + offset, truth.span[1] + offset)
    notes = (*truth.notes, f"The truth's times are moved by {offset:+.3f} s{note}.")
    return replace(truth, paths=_later(truth.paths, offset), span=span, notes=notes)


def best_offset(estimates: Mapping[str, Trajectory], truth: Mapping[str, Trajectory]) -> float:
    """It is sought near 0, and near what makes the two start or end together, in any frame."""
    robots = [k for k in estimates if k in truth and len(estimates[k].t) and len(truth[k].t)]
    if not robots:
        raise InputError("--time-offset auto: the result and the truth have no robot in common")
    thinned = {robot: _thinned(truth[robot]) for robot in robots}
    ours, true = estimates[robots[0]].t, truth[robots[0]].t
    overlap = min(np.ptp(ours), np.ptp(true)) / max(np.ptp(true), 1e-9)
    fewest = max(3, 0.5 * overlap * len(thinned[robots[0]].t))

    def misfit(offset: float) -> float:
        """What a rigid fit leaves, as a share of the motion."""
        points, targets = shared_positions(estimates, _later(thinned, offset))
        if len(points) < fewest or not (motion := _size(points - points.mean(axis=0))):
            return math.inf
        rotation, shift = rigid_fit(points, targets)
        return _size(points @ rotation.T + shift - targets) / motion

    guesses, reach = [0.0, ours[0] - true[0], ours[-1] - true[-1]], _REACH
    for step in _STEPS:
        around = np.arange(-reach, reach + step / 2, step)
        tried = np.unique(np.round(np.add.outer(guesses, around) / step)) * step
        guesses, reach = [float(min(tried, key=misfit))], step
    if not misfit(guesses[0]) < 1 / _LEAST_MOTION:
        raise InputError("--time-offset auto: no offset makes the paths alike; give it in seconds")
    return guesses[0]


def _size(errors: np.ndarray) -> float:
    """A mean of lengths, which a lost stretch sways less than one of squares."""
    return float(np.linalg.norm(errors, axis=1).mean())


def _thinned(path: Trajectory) -> Trajectory:
    kept = slice(None, None, math.ceil(len(path.t) / _MOST_POSES))
    return Trajectory(path.t[kept], path.poses[kept], path.covariances[kept])


def _later(paths: Mapping[str, Trajectory], offset: float) -> dict[str, Trajectory]:
    return {robot: replace(path, t=path.t + offset) for robot, path in paths.items()}
