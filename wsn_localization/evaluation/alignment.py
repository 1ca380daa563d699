"""The turn and shift that bring the truth into a result's frame. Never a scaling or a mirroring.

Moving the truth, not the result, leaves the result's covariances as they were reported.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.geometry import Pose, best_fit, invert
from wsn_localization.evaluation.metrics import path_errors


def fit_paths(estimates: Mapping[str, Trajectory], truth: Mapping[str, Trajectory]) -> Pose | None:
    """One fit for all robots. None if the paths share less than two times."""
    true, found = [np.empty((0, 2))], [np.empty((0, 2))]
    for robot in sorted(estimates.keys() & truth.keys()):
        errors = path_errors(estimates[robot], truth[robot])
        true.append(truth[robot].poses[np.isin(truth[robot].t, errors.t), :2])
        found.append(true[-1] + errors.errors[:, :2])
    return best_fit(np.vstack(true), np.vstack(found)) if sum(map(len, true)) > 1 else None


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
