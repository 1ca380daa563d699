"""The offline calibration from several robots: one map, and each robot's path in it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from functools import partial

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Health, Progress, Result, Trajectory
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.calibrator import Calibrator
from wsn_localization.estimators.fleet_map import fleet_map, kinds_heard
from wsn_localization.estimators.fleet_paths import filtered_in_fleet, smoothed_in_fleet
from wsn_localization.estimators.fleet_tying import best_first, tie_fleet
from wsn_localization.estimators.jobs import joined, tell, with_sorting_notes
from wsn_localization.estimators.map_check import check_map
from wsn_localization.estimators.map_making import with_given
from wsn_localization.estimators.notes import describe
from wsn_localization.estimators.robots import RobotRun
from wsn_localization.estimators.unit_check import unit_doubts
from wsn_localization.models import noise
from wsn_localization.solvers.drive import Drive
from wsn_localization.solvers.fleet_descent import FleetPoint, relearn, solve_fleet
from wsn_localization.solvers.fleet_mirrors import doubtful_beacons, review_places
from wsn_localization.solvers.fleet_problem import FleetProblem
from wsn_localization.solvers.unknowns import DRIFT, RADIO

_START_SIGMAS = 4.0
_USUAL_SLOW_ERROR = 0.25  # m, at most, unless the white noise is larger still


def calibrate_fleet(
    robots: Mapping[str, RobotRun], given: BeaconMap, settings: Settings, progress: Progress | None
) -> Result:
    """A robot that cannot be placed gets an empty path, and a warning with the cause."""
    result, drives = Result(settings.method, given), {}
    for name, robot in robots.items():
        drives[name], result.health[name] = _screened(robot, given, settings)
        result.trajectories[name] = Trajectory.of([])
    usable = {
        name: drive for name, drive in drives.items() if drive.beacons and len(drive.odometry)
    }
    # What a given map says of one radio does not hold for every robot's.
    trusted = _checked(dataclasses.replace(given, radio=None), usable, settings, result.health)
    problem = tie_fleet(usable, trusted, settings, partial(tell, progress, 0, 2))
    if problem is None:
        raise EstimationError(_why_no_map(usable, given, result.health))
    point = _finished(problem)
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
        _report_on_member(result.health[member.name], point, index)
    for name in drives.keys() - {member.name for member in problem.members}:
        _report_left_out(result.health[name], drives[name], result.beacon_map)
    return result


def _screened(robot: RobotRun, given: BeaconMap, settings: Settings) -> tuple[Drive, Health]:
    calibrator = Calibrator(given, settings, background=True)
    for measurement in robot.measurements:
        calibrator.add(measurement)
    return calibrator.drive(), with_sorting_notes(calibrator.notes.health("waiting", [], {}), robot)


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


def _finished(problem: FleetProblem) -> FleetPoint:
    point = review_places(solve_fleet(problem, problem.guess, problem.located))
    for tolerance in (0.3, 0.01):
        point = relearn(point, problem.located, tolerance)
    problem.guess = point.guess
    return point


def _report_on_member(health: Health, point: FleetPoint, index: int) -> None:
    member, guess = point.problem.members[index], point.problem.guess_of(point.guess, index)
    unknowns, values, kinds = member.unknowns, guess.values, kinds_heard(member)
    levers = dict(zip(unknowns.tag_names, values[unknowns.levers], strict=True))
    health.state = "tracking" if len(point.factors[index].readings) else "dead reckoning"
    health.learnt = describe(values[DRIFT], values[RADIO], levers, member.levels, kinds)
    miss = guess.poses[0] - member.start.mean
    if member.known_start and np.any(np.abs(miss) > _START_SIGMAS * member.start.sigma):
        health.warnings.append(
            f"the beacons put the start of {member.name!r} {np.hypot(*miss[:2]):.1f} m and "
            f"{abs(miss[2]):.2f} rad from its known pose: is one of the known starts wrong?"
        )
    slow = float(np.sqrt(member.levels[noise.SLOW].sum()))
    if slow > max(_USUAL_SLOW_ERROR, np.sqrt(member.levels[list(kinds)].max())):
        health.warnings.append(
            f"the readings of {member.name!r} stay about {slow:.1f} m off the fleet's map for long "
            "stretches: are beacons blocked, or did some move between the drives?"
        )


def _report_left_out(health: Health, drive: Drive, beacon_map: BeaconMap) -> None:
    shared = [repr(beacon) for beacon in drive.beacons if beacon in beacon_map.located()]
    if not len(drive.odometry):
        cause = "it has no valid odometry"
    elif not drive.beacons:
        cause = "it hears no beacon"
    elif len(shared) < 2:
        cause = (
            f"it shares {f'only {shared[0]}' if shared else 'no located beacon'} with the map, "
            "and it takes three beacons, two and a turn, or known start poses"
        )
    else:
        cause = (
            f"its readings of {', '.join(shared)} fit no single place in the map: "
            "drive a turn within their reach, and check its odometry"
        )
    if health.used:
        health.dropped["robot left out"] += health.used
        health.used = 0
    health.warnings.append(f"left out of the map: {cause}")
    if drive.beacons and len(drive.odometry):
        health.warnings += unit_doubts(drive)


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
