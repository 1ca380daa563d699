"""The offline search for nodes: a run and its robots' poses in, a beacon map out."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from wsn_localization.core.beacon_map import Status
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Estimate, Progress, Result, Trajectory
from wsn_localization.core.measurements import Run
from wsn_localization.core.settings import DEFAULTS, Settings
from wsn_localization.estimators.finder import Finder
from wsn_localization.models.motion import UNKNOWN_YAW_VARIANCE

_ADVICE = {
    Status.AMBIGUOUS: "a mirror image fits as well for {}: drive a turn within reach",
    Status.UNPLACED: "there is only a guess for {}: drive closer, and around",
}


def find(
    run: Run,
    poses: Mapping[str, Trajectory],
    settings: Settings = DEFAULTS,
    progress: Progress | None = None,
) -> Result:
    """Locate the fixed nodes that the robots in `poses` heard, or were heard by."""
    if not (run.rssi or run.bearings or run.ranges):
        raise EstimationError(f"{run.name}: has no signal strengths, bearings or ranges")
    paths = {name: _stated(path) for name, path in poses.items() if len(path.t)}
    method = "posterior" if settings.method == "auto" else settings.method
    finder = fed_finder(run, paths, settings)
    solve = finder.refinement()
    if solve is None:
        raise EstimationError(f"{run.name}: {_why_nothing(finder, run, paths)}")
    finder.adopt(solve(progress))
    beacon_map, health = finder.beacon_map(), finder.health()
    for status, advice in _ADVICE.items():
        if names := [
            repr(each.id) for each in beacon_map.beacons.values() if each.status is status
        ]:
            health.warnings.append(advice.format(", ".join(names)))
    if run.tdoa:
        health.dropped["time difference"] = len(run.tdoa)
    return Result(method, beacon_map, paths, health={", ".join(paths): health})


def fed_finder(run: Run, paths: Mapping[str, Trajectory], settings: Settings) -> Finder:
    """One that has had all poses and readings, and has yet to solve."""
    # What has odometry moves, so it is no node even if its poses are missing.
    unposed = sorted(
        {each.robot for each in run.odometry} - paths.keys() - settings.mounts().keys()
    )
    tags = (*settings.tags, *(f"{name}={name}" for name in unposed if "=" not in name))
    finder = Finder(paths, replace(settings, tags=tags))
    readings = replace(run, odometry=[], tdoa=[], starts=[]).measurements()
    events = [((each.t, "", each) for each in readings), *(_poses(*each) for each in paths.items())]
    for _, robot, event in heapq.merge(*events, key=lambda each: each[0]):
        if isinstance(event, Estimate):
            finder.add_pose(robot, event)
        else:
            finder.add(event)
    finder.finish()
    return finder


def _stated(path: Trajectory) -> Trajectory:
    """In time order. A variance that is not stated is 0, and a missing yaw may be any."""
    order = np.argsort(path.t, kind="stable")
    poses, covariances = path.poses[order], path.covariances[order]
    covariances[np.isnan(covariances)] = 0.0
    unknown = np.isnan(poses[:, 3])
    poses[unknown, 3], covariances[unknown, 3, 3] = 0.0, UNKNOWN_YAW_VARIANCE
    return Trajectory(path.t[order], poses, covariances)


def _poses(robot: str, path: Trajectory) -> Iterator[tuple[float, str, Estimate]]:
    rows = zip(path.t.tolist(), path.poses.tolist(), path.covariances, strict=True)
    for t, (x, y, z, yaw), covariance in rows:
        yield t, robot, Estimate(t, x, y, z, yaw, covariance)


def _why_nothing(finder: Finder, run: Run, paths: Mapping[str, Trajectory]) -> str:
    if not paths:
        return "there are no poses"
    causes = ", ".join(f"{cause} ({n})" for cause, n in finder.notes.dropped.most_common())
    stamps = [each.t for kind in (run.rssi, run.bearings, run.ranges) for each in kind]
    spans = [f"{name!r} from {path.t[0]:.1f} to {path.t[-1]:.1f} s" for name, path in paths.items()]
    hints = "".join(f"; {text}" for text in finder.notes.warnings.values())
    return (
        f"no reading could be used: {causes}. The readings run from {min(stamps):.1f} to "
        f"{max(stamps):.1f} s, and there are poses of {', '.join(spans)}{hints}"
    )
