"""The offline calibration: a whole run in, a map and the paths out."""

from __future__ import annotations

from functools import partial

from wsn_localization.core.beacon_map import BeaconMap, Status
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Progress, Result
from wsn_localization.core.measurements import Run
from wsn_localization.core.settings import CALIBRATE_METHODS, DEFAULTS, SURVEY_METHODS, Settings
from wsn_localization.estimators.calibrator import Calibrator
from wsn_localization.estimators.fleet_calibration import calibrate_fleet
from wsn_localization.estimators.jobs import for_replay, tell, with_sorting_notes
from wsn_localization.estimators.map_making import status_doubts
from wsn_localization.estimators.replay import replay, row_times
from wsn_localization.estimators.robots import split_by_robot
from wsn_localization.estimators.survey.job import (
    instead_of_the_drive,
    refined_by_pairs,
    split_off_pairs,
    survey_run,
)


def calibrate(
    run: Run,
    prior_map: BeaconMap | None = None,
    settings: Settings = DEFAULTS,
    progress: Progress | None = None,
) -> Result:
    """Find the beacons, and the paths among them, from whatever was recorded.

    That is the drives of one robot or a fleet, a tag's walk, or ranges between the beacons.
    """
    settings.require_method(CALIBRATE_METHODS, "calibrate")
    if run.tdoa and not run.ranges and not (prior_map and prior_map.located()):
        raise EstimationError(
            f"{run.name}: time differences can refine a map but not start one: give a rough map"
        )
    given = prior_map or BeaconMap()
    if settings.method in SURVEY_METHODS or (settings.method == "auto" and not run.odometry):
        return survey_run(run, given, settings, progress)
    drive, between = split_off_pairs(run, given, settings)
    if between is None:
        return _by_driving(run, prior_map, settings, progress)
    try:
        result = _by_driving(drive, prior_map, settings, progress)
        if not result.beacon_map.located():
            raise EstimationError("it locates no beacon")
    except EstimationError as error:
        return instead_of_the_drive(run.name, between, given, settings, error)
    return refined_by_pairs(result, between, settings)


def _by_driving(
    run: Run, prior_map: BeaconMap | None, settings: Settings, progress: Progress | None
) -> Result:
    settings = for_replay(settings, "smoother")
    robots = split_by_robot(run, settings, prior_map.beacons if prior_map else ())
    if len(robots) > 1:
        try:
            result = calibrate_fleet(
                robots, run.ranges, prior_map or BeaconMap(), settings, progress
            )
        except EstimationError as error:
            raise EstimationError(f"{run.name}: {error}") from error
        first = next(name for name, path in result.trajectories.items() if len(path.t))
        result.health[first].warnings += _doubts(result.beacon_map)
        return result
    [(name, robot)], told = robots.items(), partial(tell, progress, 0, 1)
    smooths = settings.method == "smoother"
    calibrator = Calibrator(prior_map, settings, background=smooths)
    try:
        if smooths:
            calibrator.load(robot.measurements)
            path, residuals = calibrator.smooth(row_times(robot.measurements), told)
            told(1.0)
        else:
            path, residuals = replay(calibrator, robot.measurements, told)
            calibrator.refine()
    except EstimationError as error:
        hints = "".join(f"; {each}" for each in (robot.warnings + calibrator.health().warnings)[:1])
        raise EstimationError(f"{run.name}: {error}{hints}") from error
    beacon_map, health = calibrator.beacon_map(), with_sorting_notes(calibrator.health(), robot)
    health.warnings += _doubts(beacon_map)
    return Result(settings.method, beacon_map, {name: path}, residuals, {name: health})


def _doubts(beacon_map: BeaconMap) -> list[str]:
    advice = {
        Status.AMBIGUOUS: "a mirror image fits as well for {}: drive a turn within reach",
        Status.UNPLACED: "no place was found for {}: drive further within reach, and not in a line",
    }
    return status_doubts(beacon_map, advice)
