"""The offline survey: a run in, a map and the tags' paths out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Progress, Result
from wsn_localization.core.measurements import Range, Run
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.jobs import track
from wsn_localization.estimators.survey.combined import survey, with_pairs
from wsn_localization.estimators.survey.findings import Surveyed
from wsn_localization.estimators.survey.log import Recorded, SurveyLog

SURVEY = "survey"  # the method, and the name that its health goes by


def survey_run(run: Run, given: BeaconMap, settings: Settings, progress: Progress | None) -> Result:
    """Odometry is not used. The tags that walked are then tracked in the new map."""
    log = _logged(run.ranges, settings)
    recorded = log.heard().sorted(_named_tags(run, settings), given.beacons)
    try:
        found = survey(recorded, given, settings)
    except EstimationError as error:
        raise EstimationError(f"{run.name}: {error}{log.hint()}") from error
    result = _result(found, recorded, settings)
    result.health[SURVEY].dropped = log.dropped
    if found.tags:
        walked = [each for each in run.ranges if {each.observer, each.target} & set(found.tags)]
        level = replace(settings, method="auto", motion="velocity", height=found.plane, bounds=None)
        try:
            tracked = track(Run(run.name, ranges=walked), found.beacon_map, level, progress)
        except EstimationError as error:
            result.health[SURVEY].warnings.append(f"the walk has no path: {error}")
        else:
            result.trajectories = tracked.trajectories
    return result


def split_off_pairs(run: Run, given: BeaconMap, settings: Settings) -> tuple[Run, Recorded | None]:
    """A drive without its ranges between beacons, and those if it has any."""
    tags = _named_tags(run, settings)
    links = set(map(frozenset, {(each.observer, each.target) for each in run.ranges}))
    if all(link & tags for link in links) or frozenset.intersection(*links):
        return run, None
    recorded = _logged(run.ranges, settings).heard().sorted(tags, given.beacons)
    if not len(recorded.between):
        return run, None
    beacons = set(recorded.beacons)
    rest = [each for each in run.ranges if not {each.observer, each.target} <= beacons]
    return replace(run, ranges=rest), recorded.only_pairs()


def refined_by_pairs(result: Result, between: Recorded, settings: Settings) -> Result:
    found = with_pairs(Surveyed(result.beacon_map), between, settings)
    health = found.health(len(between.between))
    return replace(result, beacon_map=found.beacon_map, health=result.health | {SURVEY: health})


def instead_of_the_drive(
    run: str, between: Recorded, given: BeaconMap, settings: Settings, lack: EstimationError
) -> Result:
    settings = replace(settings, method=SURVEY)
    try:
        found = survey(between, given, settings)
    except EstimationError as error:
        raise EstimationError(f"{lack}; and {error}") from error
    found.warnings.insert(0, f"the drive is not used: {str(lack).removeprefix(f'{run}: ')}")
    return _result(found, between, settings)


def _result(found: Surveyed, recorded: Recorded, settings: Settings) -> Result:
    method = SURVEY if settings.method == "auto" else settings.method
    health = found.health(len(recorded.walk) + len(recorded.between))
    return Result(method, found.beacon_map, {}, found.residuals, {SURVEY: health})


def _named_tags(run: Run, settings: Settings) -> set[str]:
    return {each.robot for each in run.odometry} | settings.mounts().keys()


def _logged(ranges: Iterable[Range], settings: Settings) -> SurveyLog:
    log = SurveyLog(settings.max_range)
    for reading in ranges:
        log.add(reading)
    return log
