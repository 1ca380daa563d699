"""The offline calibration from several robots: one map, and each robot's path in it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Health, Progress, Result, Trajectory
from wsn_localization.core.limits import LATEST
from wsn_localization.core.measurements import Range
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.calibrator import Calibrator
from wsn_localization.estimators.fleet_health import report_left_out, report_on_member
from wsn_localization.estimators.fleet_map import fleet_map
from wsn_localization.estimators.fleet_paths import filtered_in_fleet, smoothed_in_fleet
from wsn_localization.estimators.fleet_tying import best_first, tie_fleet
from wsn_localization.estimators.jobs import joined, tell, with_sorting_notes
from wsn_localization.estimators.map_check import check_map
from wsn_localization.estimators.map_making import with_given
from wsn_localization.estimators.mirror_check import settle_by_any
from wsn_localization.estimators.robots import RobotRun
from wsn_localization.estimators.unit_check import unit_doubts
from wsn_localization.estimators.validity import range_fault
from wsn_localization.solvers.drive import Drive
from wsn_localization.solvers.fleet_descent import FleetPoint, relearn, solve_fleet, with_peers
from wsn_localization.solvers.fleet_mirrors import doubtful_beacons, review_places
from wsn_localization.solvers.fleet_problem import FleetProblem


def calibrate_fleet(
    robots: Mapping[str, RobotRun],
    ranges: Sequence[Range],
    given: BeaconMap,
    settings: Settings,
    progress: Progress | None,
) -> Result:
    """A robot that cannot be placed gets an empty path, and a warning with the cause."""
    result, drives = Result(settings.method, given), {}
    for name, robot in robots.items():
        drives[name], result.health[name] = _screened(robot, given, settings)
        result.trajectories[name] = Trajectory.of([])
    usable = {
        name: drive for name, drive in drives.items() if drive.beacons and len(drive.odometry)
    }
    if given.may_be_mirrored:
        given = settle_by_any(usable.values(), given, settings)
    # What a given map says of one radio does not hold for every robot's.
    trusted = _checked(dataclasses.replace(given, radio=None), usable, settings, result.health)
    problem = tie_fleet(usable, trusted, settings, partial(tell, progress, 0, 2))
    if problem is None:
        raise EstimationError(_why_no_map(usable, given, result.health))
    point = _finished(problem, _screened_between_robots(ranges, usable, settings))
    found = fleet_map(point, trusted, doubtful_beacons(problem))
    result.beacon_map = with_given(found, given)

    count = len(problem.members)
    for index, member in enumerate(problem.members):
        told = partial(tell, progress, count + index, 2 * count)
        measurements = robots[member.name].measurements
        if settings.method == "smoother":
            path, residuals = smoothed_in_fleet(point, index, measurements)
        else:
            path, residuals = filtered_in_fleet(point, index, measurements, found, told)
        told(1.0)
        result.trajectories[member.name] = path
        for beacon, own in residuals.items():
            result.residuals[beacon] = joined(result.residuals.get(beacon), own)
        report_on_member(result.health[member.name], point, index)
    for name in drives.keys() - {member.name for member in problem.members}:
        report_left_out(result.health[name], robots[name], drives[name], result.beacon_map)
    return result


def _screened(robot: RobotRun, given: BeaconMap, settings: Settings) -> tuple[Drive, Health]:
    calibrator = Calibrator(given, settings, background=True)
    for measurement in robot.measurements:
        calibrator.add(measurement)
    return calibrator.drive(), with_sorting_notes(calibrator.notes.health("waiting", [], {}), robot)


def _screened_between_robots(
    ranges: Sequence[Range], drives: Mapping[str, Drive], settings: Settings
) -> list[Range]:
    """In time order, without those that are invalid or only repeat the last on their link."""
    tags = {tag for drive in drives.values() for tag in drive.tags}
    valid = [
        each
        for each in ranges
        if {each.observer, each.target} <= tags
        and abs(each.t) < LATEST
        and not range_fault(each.distance, settings.max_range)
    ]
    kept, latest = [], dict[tuple[str, str], float]()
    for each in sorted(valid, key=lambda each: each.t):
        if latest.get((each.observer, each.target)) != each.distance:
            kept.append(each)
        latest[each.observer, each.target] = each.distance
    return kept


def _checked(
    given: BeaconMap, drives: Mapping[str, Drive], settings: Settings, health: Mapping[str, Health]
) -> BeaconMap:
    """The given map, with the beacons that some drive contradicts put right."""
    for name in best_first(drives) if given.located() else ():
        try:
            given, warnings = check_map(drives[name], given, settings)
        except EstimationError as error:
            raise EstimationError(f"robot {name!r}: {error}") from error
        health[name].warnings += warnings
    return given


def _finished(problem: FleetProblem, between_robots: Sequence[Range]) -> FleetPoint:
    point = review_places(solve_fleet(problem, problem.guess, problem.located))
    for tolerance in (0.3, 0.01):
        point = relearn(point, problem.located, tolerance)
    point = with_peers(point, between_robots)
    problem.guess = point.guess
    return point


def _why_no_map(drives: Mapping[str, Drive], given: BeaconMap, health: Mapping[str, Health]) -> str:
    cause = "too few beacons: no robot has odometry and readings of at least 2"
    if given.located():
        cause = (
            "no robot could be placed in the given map: it takes three of its beacons, two and a "
            "turn, or a known start pose, and a map of the shape that the drives show"
        )
    hints = [warning for each in health.values() for warning in each.warnings]
    hints += [doubt for drive in drives.values() for doubt in unit_doubts(drive)]
    return "; ".join([cause, *hints[:1]])
