"""A map without odometry: from a walk, from ranges between the beacons, or from both."""

from __future__ import annotations

from dataclasses import replace

from wsn_localization.core.beacon_map import Beacon, BeaconMap, Status
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.map_making import status_doubts, with_given
from wsn_localization.estimators.survey.by_pairs import survey_by_pairs
from wsn_localization.estimators.survey.by_walk import survey_by_walk
from wsn_localization.estimators.survey.findings import Surveyed
from wsn_localization.estimators.survey.log import Recorded

_MIRROR_WARNING = (
    "without odometry, left and right cannot be told apart, so the whole map may be mirrored: "
    "give three beacons with --map, or calibrate a drive with this map as --map"
)


_ADVICE = {
    Status.AMBIGUOUS: "{} could flip to a second place: add a range from another side",
    Status.UNPLACED: "no place was found for {}: add ranges to other beacons, or walk closer",
}


def survey(recorded: Recorded, given: BeaconMap, settings: Settings) -> Surveyed:
    """Raises `EstimationError` with the cause if the ranges decide no map."""
    closed = settings.method in ("cm", "dsa")
    if closed and not len(recorded.walk):
        raise EstimationError(f"the method {settings.method} needs a tag's walk, and no tag moves")
    if len(recorded.walk) and (closed or not len(recorded.between)):
        found = survey_by_walk(recorded, given, settings)
    elif len(recorded.walk):
        found = _by_both(recorded, given, settings)
    elif len(recorded.between):
        found = survey_by_pairs(recorded, given, settings)
    else:
        raise EstimationError("there is no odometry, and no usable range to survey the beacons by")
    found.beacon_map = _completed(found.beacon_map, recorded, given)
    found.warnings += status_doubts(found.beacon_map, _ADVICE)
    if found.beacon_map.may_be_mirrored:
        found.warnings.append(_MIRROR_WARNING)
    return found


def with_pairs(found: Surveyed, recorded: Recorded, settings: Settings) -> Surveyed:
    """A walk's or a drive's map, refined and extended by the ranges between its beacons."""
    before = found.beacon_map
    try:
        added = survey_by_pairs(recorded, before, replace(settings, bounds=None))
    except EstimationError as error:
        return replace(
            found, warnings=[*found.warnings, _unused("the ranges between beacons", error)]
        )
    better = {
        name: beacon
        for name, beacon in added.beacon_map.beacons.items()
        if beacon.status is Status.LOCATED or name not in before.located()
    }
    beacon_map = _completed(replace(added.beacon_map, beacons=better), recorded, before)
    warnings, learnt = found.warnings + added.warnings, found.learnt | added.learnt
    return replace(found, beacon_map=beacon_map, warnings=warnings, learnt=learnt)


def _by_both(recorded: Recorded, given: BeaconMap, settings: Settings) -> Surveyed:
    """The walk goes first, unless it cannot do without the other ranges."""
    try:
        walked = survey_by_walk(recorded, given, settings)
    except EstimationError as lack:
        try:
            found = survey_by_pairs(recorded, given, settings)
        except EstimationError as error:
            raise EstimationError(f"{lack}; and {error}") from error
    else:
        walked.beacon_map = with_given(walked.beacon_map, given)
        return with_pairs(walked, recorded, settings)
    try:
        walked = survey_by_walk(recorded, found.beacon_map, replace(settings, bounds=None))
    except EstimationError as error:
        found.warnings.append(_unused("the tag's ranges", error))
        return found
    beacon_map = replace(walked.beacon_map, beacons=walked.beacon_map.located())
    walked.beacon_map, walked.learnt = (
        with_given(beacon_map, found.beacon_map),
        walked.learnt | found.learnt,
    )
    return walked


def _unused(what: str, error: EstimationError) -> str:
    return f"{what} are not used: {error}"


def _completed(found: BeaconMap, recorded: Recorded, given: BeaconMap) -> BeaconMap:
    """With the given beacons, and as unplaced those that were only heard."""
    heard = {
        name: Beacon(name, (0.0, 0.0, 0.0), status=Status.UNPLACED) for name in recorded.beacons
    }
    kept = {
        name: beacon
        for name, beacon in found.beacons.items()
        if beacon.status is Status.LOCATED or name not in given.located()
    }
    return with_given(replace(found, beacons=kept), replace(given, beacons=heard | given.beacons))
