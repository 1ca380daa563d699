"""A live calibration from whatever is heard: a survey until there is odometry, and then a drive."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Estimate, Health
from wsn_localization.core.measurements import Measurement, Odometry, Range, Reading
from wsn_localization.core.settings import CALIBRATE_METHODS, SURVEY_METHODS, Settings
from wsn_localization.estimators.calibrator import Calibrator
from wsn_localization.estimators.refinement import Refined
from wsn_localization.estimators.survey.combined import survey, with_pairs
from wsn_localization.estimators.survey.findings import Surveyed
from wsn_localization.estimators.survey.log import Heard, SurveyLog

# A survey is due when its ranges span this many more seconds, and have grown by this share.
_SHORTEST_PAUSE = 5.0
_GROWTH = 0.3


@dataclass(frozen=True)
class SurveySolve:
    """Can run in another process. With `extends`, the given map is a drive's, and only the ranges
    between beacons are added to it."""

    heard: Heard
    tags: frozenset[str]
    given: BeaconMap
    settings: Settings
    final: bool
    extends: bool = False
    hint: str = ""

    def __call__(self) -> Surveyed:
        recorded = self.heard.sorted(self.tags, self.given.beacons)
        if self.extends:
            found = Surveyed(self.given)
            pairs = recorded.only_pairs()
            return with_pairs(found, pairs, self.settings) if len(pairs.between) else found
        try:
            found = survey(recorded, self.given, self.settings)
        except EstimationError as error:
            raise EstimationError(f"{error}{self.hint}") from error
        # An early map's doubts mostly pass.
        return found if self.final else replace(found, warnings=[])


class LiveCalibration:
    """The caller runs each `refinement` and hands its result to `adopt`, as with a `Calibrator`.

    `drive` makes that calibrator. With a `robot`, what others measure during the drive is kept,
    since it may be ranges between the beacons.
    """

    _found: Surveyed | None
    _solved: tuple[int, float]  # the count and the span of the ranges at the last survey

    def __init__(
        self,
        given: BeaconMap | None,
        settings: Settings,
        robot: str | None,
        drive: Callable[[], Calibrator],
    ) -> None:
        settings.require_method(CALIBRATE_METHODS, "calibrate")
        self._given, self._settings, self._robot = given or BeaconMap(), settings, robot
        self._drive = None if settings.method in SURVEY_METHODS else drive()
        self._tags = frozenset(settings.mounts().keys() | ({robot} if robot else set()))
        self._may_survey = settings.method == "auto" or self._drive is None
        self._forget()

    @property
    def surveying(self) -> bool:
        return self._driving is None

    def hear(self, readings: Iterable[Reading]) -> None:
        """Takes readings as they arrive, while `add` gets them in step with the odometry."""
        for each in readings:
            if isinstance(each, Range) and self._keeps(each):
                self._log.add(each)
                self._heard = True

    def add(self, measurement: Measurement) -> None:
        if self._drive is None:
            return
        if self._may_survey and isinstance(measurement, Odometry):
            self._may_survey = False
            self._forget()
        self._drive.add(measurement)

    def estimate(self, t: float) -> Estimate | None:
        return self._drive.estimate(t) if self._drive else None

    def health(self) -> Health:
        found = self._found or Surveyed(self._given)
        if not (drive := self._driving):
            health = found.health(len(self._log))
            return replace(health, state="surveying", dropped=self._log.dropped.copy())
        health = drive.health()
        return replace(health, warnings=health.warnings + found.warnings)

    def drop(self, cause: str) -> None:
        if self._drive:
            self._drive.drop(cause)
        self._log.dropped[cause] += 1

    def reset(self) -> None:
        self._forget()
        if self._drive:
            self._drive.reset()

    def beacon_map(self) -> BeaconMap:
        if self._found:
            return self._found.beacon_map
        return self._drive.beacon_map() if self._drive else self._given

    def refinement(self, final: bool = False) -> Callable[[], Refined | Surveyed] | None:
        if drive := self._driving:
            return drive.refinement(final)
        count, span = self._solved
        grown = len(self._log) > (1 + _GROWTH) * count and self._log.span >= span + _SHORTEST_PAUSE
        if not (final or grown):
            return None
        self._solved, self._awaited = (len(self._log), self._log.span), True
        log = self._log
        return SurveySolve(
            log.heard(), self._tags, self._given, self._settings, final, hint=log.hint()
        )

    def adopt(self, solved: Refined | Surveyed) -> SurveySolve | None:
        """Gives what a final solve still needs, if anything."""
        if isinstance(solved, Surveyed):
            self._found = solved if self._awaited else None
            return None
        assert self._drive is not None
        self._drive.adopt(solved)
        self._found, found = None, self._drive.beacon_map()
        if not (solved.final and len(self._log) and found.located()):
            return None
        self._awaited = True
        return SurveySolve(self._log.heard(), self._tags, found, self._settings, True, True)

    @property
    def _driving(self) -> Calibrator | None:
        return None if self._may_survey and self._heard else self._drive

    def _keeps(self, reading: Range) -> bool:
        ends = reading.observer, reading.target
        return self._may_survey or (self._robot is not None and self._tags.isdisjoint(ends))

    def _forget(self) -> None:
        self._log = SurveyLog(self._settings.max_range)
        self._found = None
        self._solved = 0, 0.0
        self._heard = self._awaited = False
