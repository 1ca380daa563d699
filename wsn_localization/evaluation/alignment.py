"""The turn and shift that bring the truth into a result's frame. Never a scaling or a mirroring.

Moving the truth, not the result, leaves the result's covariances as they were reported.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.geometry import Array, Pose, best_fit, invert
from wsn_localization.evaluation.metrics import path_errors

_UPRIGHT = math.cos(math.radians(10))


def fit_paths(estimates: Mapping[str, Trajectory], truth: Mapping[str, Trajectory]) -> Pose | None:
    """One fit for all robots. None if the paths share less than two times."""
    true, found = shared_positions(estimates, truth)
    return best_fit(true[:, :2], found[:, :2]) if len(true) > 1 else None


def shared_positions(
    estimates: Mapping[str, Trajectory], truth: Mapping[str, Trajectory]
) -> tuple[Array, Array]:
    """The true positions (n, 3) that have an estimate, and those estimates."""
    true, found = [np.empty((0, 3))], [np.empty((0, 3))]
    for robot in sorted(estimates.keys() & truth.keys()):
        errors = path_errors(estimates[robot], truth[robot])
        true.append(truth[robot].poses[np.isin(truth[robot].t, errors.t), :3])
        found.append(true[-1] + errors.errors[:, :3])
    return np.vstack(true), np.vstack(found)


def fit_rigidly(
    estimates: Mapping[str, Trajectory], truth: Mapping[str, Trajectory]
) -> tuple[Array, Array] | None:
    """The rotation and the shift in 3-D. None if the paths share less than three times."""
    true, found = shared_positions(estimates, truth)
    return rigid_fit(true, found) if len(true) > 2 else None


def rigid_fit(points: Array, targets: Array) -> tuple[Array, Array]:
    """Kabsch's rotation, and the shift after it, that bring points closest to their targets."""
    centre, goal = points.mean(axis=0), targets.mean(axis=0)
    left, _, right = np.linalg.svd((targets - goal).T @ (points - centre))
    rotation = left @ np.diag([1, 1, np.sign(np.linalg.det(left @ right))]) @ right
    return rotation, goal - rotation @ centre


def rigidly_moved(path: Trajectory, rotation: Array, shift: Array) -> Trajectory:
    """A yaw means nothing any more in a frame that is tilted."""
    turn = math.atan2(rotation[1, 0], rotation[0, 0]) if rotation[2, 2] > _UPRIGHT else math.nan
    poses = np.column_stack([path.poses[:, :3] @ rotation.T + shift, path.poses[:, 3] + turn])
    return Trajectory(path.t, poses, path.covariances)


def fit_beacons(estimate: BeaconMap, survey: BeaconMap) -> Pose | None:
    """None if the maps share less than two located beacons."""
    surveyed = survey.located()
    names = [name for name in estimate.located() if name in surveyed]
    if len(names) < 2:
        return None
    true = np.array([surveyed[name].position[:2] for name in names])
    return best_fit(true, np.array([estimate.beacons[name].position[:2] for name in names]))


def from_start(truth: Mapping[str, Trajectory]) -> Pose | None:
    """What puts the first true pose at the origin. None unless it is one robot's, with a yaw."""
    paths = [path for path in truth.values() if len(path.t)]
    if len(paths) != 1 or math.isnan(paths[0].poses[0, 3]):
        return None
    x, y, _, yaw = paths[0].poses[0].tolist()
    return invert((x, y, yaw))
