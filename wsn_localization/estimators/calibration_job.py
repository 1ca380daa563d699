"""The offline calibration: a whole run in, a map and the paths out."""

from __future__ import annotations

from functools import partial

from wsn_localization.core.beacon_map import BeaconMap, Status
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Progress, Result
from wsn_localization.core.measurements import Run
from wsn_localization.core.settings import DEFAULTS, Settings
from wsn_localization.estimators.calibrator import Calibrator
from wsn_localization.estimators.fleet_calibration import calibrate_fleet
from wsn_localization.estimators.jobs import for_replay, tell, with_sorting_notes
from wsn_localization.estimators.replay import replay, row_times
from wsn_localization.estimators.robots import split_by_robot


def calibrate(
    run: Run,
    prior_map: BeaconMap | None = None,
    settings: Settings = DEFAULTS,
    progress: Progress | None = None,
) -> Result:
    """Find the beacons, and the paths among them, from the drives of one robot or a fleet."""
    if run.tdoa and not run.ranges and not (prior_map and prior_map.located()):
        raise EstimationError(
            f"{run.name}: time differences can refine a map but not start one: give a rough map"
        )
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
            for measurement in robot.measurements:
                calibrator.add(measurement)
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
    doubts = []
    for status, text in advice.items():
        names = [repr(name) for name, each in beacon_map.beacons.items() if each.status is status]
        if names:
            doubts.append(text.format(f"beacon{'s' * (len(names) > 1)} {', '.join(names)}"))
    return doubts
