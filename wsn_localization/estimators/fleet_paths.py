"""Each robot's path in the map that its fleet made, by the smoother or by a filter."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Progress, Residuals, Trajectory
from wsn_localization.core.measurements import KnownPose, Measurement, Odometry, Range, Tdoa
from wsn_localization.estimators.replay import replay, row_times
from wsn_localization.estimators.tracker import Tracker
from wsn_localization.solvers.descent import descend
from wsn_localization.solvers.fleet_descent import FleetPoint
from wsn_localization.solvers.layouts import outer
from wsn_localization.solvers.smoothed_path import smoothed_path, smoothed_residuals


def smoothed_in_fleet(
    point: FleetPoint, index: int, measurements: Sequence[Measurement]
) -> tuple[Trajectory, dict[str, Residuals]]:
    problem, minimum = point.problem, point.member(index)
    member = problem.members[index]
    # Fitted alone once more, a path would lose what its peers say of it.
    if not point.peers:
        guess = descend(member.path_alone(minimum.factors), minimum.guess, 10, 0.1).guess
        minimum = dataclasses.replace(minimum, guess=guess)
    path = smoothed_path(minimum, member.keyframes, row_times(measurements))
    stretched = problem.scale_holder()[1] * (path.poses[:, :2] - problem.scale_centre())
    path.covariances[:, :2, :2] += outer(stretched)
    return path, smoothed_residuals(minimum, member.keyframes)


def filtered_in_fleet(
    point: FleetPoint,
    index: int,
    measurements: Sequence[Measurement],
    beacon_map: BeaconMap,
    progress: Progress,
) -> tuple[Trajectory, dict[str, Residuals]]:
    """The filter sets out from where the joint solve has the robot's start."""
    smoothed, _ = smoothed_in_fleet(point, index, measurements)
    x, y, z, yaw = smoothed.poses[0].tolist()
    start = KnownPose(float(smoothed.t[0]), point.problem.members[index].name, (x, y, z), yaw)
    driven = [each for each in measurements if isinstance(each, Odometry | Range | Tdoa)]
    tracker = Tracker(beacon_map, point.problem.settings.changed({"motion": "odometry"}))
    path, residuals = replay(tracker, [start, *driven], progress)
    # A filter knows its error within the map. The smoother's covariance has that of the frame.
    rows = np.minimum(np.searchsorted(smoothed.t, path.t), len(smoothed.t) - 1)
    path.covariances[:] += smoothed.covariances[rows]
    return path, residuals
