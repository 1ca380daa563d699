"""The offline jobs: a whole run in, a result out."""

from __future__ import annotations

import dataclasses
from functools import partial

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Health, Progress, Residuals, Result
from wsn_localization.core.measurements import Run
from wsn_localization.core.settings import DEFAULTS, FIX_METHODS, Settings
from wsn_localization.estimators.fix_job import needs_ranges
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.replay import replay
from wsn_localization.estimators.robots import RobotRun, links_of, split_by_robot
from wsn_localization.estimators.tracker import Tracker
from wsn_localization.models.motion import WHEELED
from wsn_localization.solvers.fixes.methods import TAKE_DIFFERENCES

_TALLEST_MAST = 20.0  # m; above it, a map's z is likely to count from the sea


def track(
    run: Run, beacon_map: BeaconMap, settings: Settings = DEFAULTS, progress: Progress | None = None
) -> Result:
    """Track each robot of a run on its own. A pose uses nothing later than its own time."""
    settings = for_replay(settings, "ekf" if run.odometry and settings.motion in WHEELED else "ukf")
    _require_usable(run, settings.method)
    result = Result(settings.method, beacon_map)
    robots = split_by_robot(run, settings, beacon_map.beacons, settings.motion != "odometry")
    for index, (name, robot) in enumerate(robots.items()):
        on_wheels = robot.has_odometry and settings.motion == "auto"
        tracker = Tracker(beacon_map, settings.changed({"motion": "odometry"} if on_wheels else {}))
        told = partial(tell, progress, index, len(robots))
        result.trajectories[name], _ = replay(tracker, robot.measurements, told)
        result.health[name] = with_sorting_notes(tracker.health(), robot)
        if robot.has_odometry and settings.height is None:
            result.health[name].warnings += _doubt_of_the_floor(beacon_map)
        gather_residuals(result, tracker.notes)
    require_found(run, result)
    return result


def _require_usable(run: Run, method: str) -> None:
    if method not in FIX_METHODS or run.ranges:
        return
    if not run.tdoa:
        raise EstimationError(
            f"{run.name}: has no ranges or time differences, and {method!r} takes nothing else"
        )
    if method not in TAKE_DIFFERENCES:
        raise EstimationError(f"{run.name}: has no ranges, and {needs_ranges(method)}")


def _doubt_of_the_floor(beacon_map: BeaconMap) -> list[str]:
    nearest = min(abs(each.position[2]) for each in beacon_map.located().values())
    doubt = f"every beacon is {nearest:.0f} m or more from z = 0: set `height` to the floor's z"
    return [doubt] if nearest > _TALLEST_MAST else []


def gather_residuals(result: Result, notes: Notes) -> None:
    for beacon, rows in (notes.residuals or {}).items():
        if beacon in result.beacon_map.beacons:
            own = Residuals(*np.array(rows).T)
            result.residuals[beacon] = joined(result.residuals.get(beacon), own)


def require_found(run: Run, result: Result) -> None:
    if not any(len(path.t) for path in result.trajectories.values()):
        raise EstimationError(f"{run.name}: {_why_not_found(run, result)}")
    for name, path in result.trajectories.items():
        if not len(path.t):
            result.health[name].warnings.append("the robot was never found")


def for_replay(settings: Settings, automatic: str) -> Settings:
    """Nothing comes late in a sorted run, which spares the timeline its checkpoints."""
    method = automatic if settings.method == "auto" else settings.method
    return dataclasses.replace(settings, method=method, late_window=0.0)


def tell(progress: Progress | None, done: int, parts: int, share: float) -> None:
    if progress:
        progress((done + share) / parts)


def with_sorting_notes(health: Health, robot: RobotRun) -> Health:
    health.dropped += robot.dropped
    health.warnings[:0] = robot.warnings
    return health


def joined(first: Residuals | None, second: Residuals) -> Residuals:
    if first is None:
        return second
    t = np.r_[first.t, second.t]
    order = np.argsort(t, kind="stable")
    return Residuals(t[order], np.r_[first.errors, second.errors][order])


def _why_not_found(run: Run, result: Result) -> str:
    named = {end for link in links_of(run) for end in link}
    named |= {end for each in run.tdoa for end in (each.beacon, each.reference)}
    heard = len(named & result.beacon_map.located().keys())
    if heard < 2:
        return f"too few beacons: its readings reach {heard} located beacons of the map"
    warnings = [each for health in result.health.values() for each in health.warnings]
    cause = f"too few beacons ({heard}) or readings for this drive"
    if not run.odometry:
        cause += "; in 3-D ranges need 3 and time differences 4, and with a height one less"
    return f"no robot was found: {warnings[-1] if warnings else cause}"
