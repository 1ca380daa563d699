"""Finds the beacons while a robot drives among them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Estimate, Health, Progress, Residuals, Trajectory
from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import KnownPose, Measurement, Reading
from wsn_localization.core.settings import DEFAULTS, DRIVE_METHODS, Settings
from wsn_localization.estimators.drive_log import DriveLog
from wsn_localization.estimators.map_making import filter_from, map_from, with_given
from wsn_localization.estimators.mapper import Mapper
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.online import OnlineEstimator
from wsn_localization.estimators.refinement import Refined, Refinement
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.screen import Screen
from wsn_localization.estimators.timeline import Timeline
from wsn_localization.solvers.drive import Drive
from wsn_localization.solvers.solution import Solution

# A batch solve is due when the drive has grown by this many seconds and by this share.
_SHORTEST_PAUSE = 4.0
_GROWTH = 0.15
_REPLAYED = 10.0  # s in which the pose is sought anew, once a survey's mirror image is settled
_MOST_RECORDS = 250_000


class Calibrator(OnlineEstimator[Mapper]):
    """Dead-reckons until a batch solve locates the first beacons, and filters from then on.

    With the smoother, each `refine` solves the whole drive and restarts the filter from there. With
    `background`, `add` never solves: the caller runs each `refinement` and hands it to `adopt`.
    With a `smoothed_time`, memory is bounded: the drive is let go after that much, or after
    `_MOST_RECORDS`, and the filter alone goes on.
    """

    _given: BeaconMap
    _log: DriveLog
    _refined: float
    _filtering: bool
    _keeps_drive: bool

    def __init__(
        self,
        prior_map: BeaconMap | None = None,
        settings: Settings = DEFAULTS,
        robot: str | None = None,
        background: bool = False,
        smoothed_time: float | None = None,
    ) -> None:
        settings.require_method(DRIVE_METHODS, "calibrate a drive")
        self._prior_map = prior_map or BeaconMap()
        notes = Notes()
        screen = Screen(settings, notes, robot, self._prior_map.beacons, open_map=True)
        super().__init__(settings, notes, screen)
        self._smooths = settings.method in ("auto", "smoother")
        self._background, self._smoothed_time = background, smoothed_time
        self._generation, self._robot = 0, robot or ""
        self._begin(self._prior_map)

    def add(self, measurement: Measurement) -> None:
        if isinstance(measurement, KnownPose) and self._log.began < math.inf:
            self.drop("pose after the start")
            return
        super().add(measurement)
        if not self._background and not self._filtering and (due := self.refinement()):
            self.adopt(due())

    def load(self, measurements: Iterable[Measurement]) -> None:
        """Take a whole drive in time order for `smooth`, without queueing it for the filter."""
        last_odometry = None
        for passed in filter(None, map(self._screen, measurements)):
            if isinstance(passed, Reading):
                self.notes.used += 1
            elif isinstance(passed, KnownPose) and self._log.began < math.inf:
                self.drop("pose after the start")
                continue
            elif last_odometry and passed.t == last_odometry.t and passed == last_odometry:
                self.drop("repeated")
                continue
            else:
                last_odometry = passed
            self._log.add(passed)

    def estimate(self, t: float) -> Estimate | None:
        estimate = super().estimate(t) if t >= self._log.began else None
        return None if self._given.may_be_mirrored else estimate

    def health(self) -> Health:
        health = super().health()
        if not self._filtering and not self._given.located() and self._log.began < math.inf:
            health.state = "dead reckoning"
        # The map may leave out an offset that the filter carries.
        if radio := self.beacon_map().radio:
            health.learnt.update(range_scale=radio.range_scale, range_offset=radio.range_offset)
        return health

    def reset(self) -> None:
        """Forget the drive, and all that was found on it."""
        self._begin(self._prior_map)

    def beacon_map(self) -> BeaconMap:
        """The map as of the latest `estimate` or `refine`."""
        found = self._early_map
        if self._filtering:
            mapper = self._timeline.engine
            found = map_from(mapper.filter, mapper.doubtful, self._log.start)
        return with_given(found, self._given)

    def drive(self) -> Drive:
        """All that was accepted so far, as a batch solve takes it."""
        return self._log.drive()

    def refine(self) -> BeaconMap:
        """The best map of the drive so far. Raises `EstimationError` if there is too little."""
        self.adopt(self._refinement(math.inf, final=True)())
        return self.beacon_map()

    def smooth(
        self, t: Array, progress: Progress | None = None
    ) -> tuple[Trajectory, dict[str, Residuals]]:
        """As `refine` with the smoother, but gives the path at these times and the residuals."""
        refined = self._refinement(math.inf, final=True)(t, progress)
        self.adopt(refined)
        return refined.path, refined.residuals

    def refinement(self, final: bool = False) -> Refinement | None:
        """The batch solve that is due, if any. A `final` one takes all that has been added."""
        if final:
            return self._refinement(math.inf, final)
        log = self._log
        settled = log.newest - self._settings.late_window
        if self._fullness() > 1:
            log.shorten_stops()
            if self._fullness() > 0.8:
                return dataclasses.replace(self._refinement(settled, final), last=True)
        pause = max(_SHORTEST_PAUSE, _GROWTH * min(self._refined - log.began, log.duration))
        if not self._needs_solves or settled < max(self._refined, log.began) + pause:
            return None
        if log.moved < self._refined - _SHORTEST_PAUSE:
            return None  # a parked robot brings no news
        self._refined = settled
        return self._refinement(settled, final)

    def adopt(self, refined: Refined) -> None:
        """Go on from the result of a `refinement`."""
        if refined.generation != self._generation:
            return
        if refined.settled and self._given.may_be_mirrored:
            self._given = self._early_map = refined.settled
            self._replay_in(refined.settled)
        solution = refined.solution
        if solution and (self._needs_solves or refined.trusted != self._given):
            self._take(solution, refined.trusted, refined.starts_filter)
        for warning in refined.warnings:
            self.notes.warn(warning)
        if refined.last:
            self._let_go()
        if refined.final:
            self._timeline.advance(max(self._log.newest, self._timeline.now))
            if solution and solution.located.any() and not self._filtering:
                self.notes.warn(
                    f"the beacons never became sharp enough for the {self._settings.method} "
                    "filter to take over, so the map is the smoother's"
                )

    @property
    def _needs_solves(self) -> bool:
        return self._keeps_drive and (self._smooths or not self._filtering)

    def _fullness(self) -> float:
        if self._smoothed_time is None or not math.isfinite(self._log.began):
            return 0.0
        return max(self._log.duration / self._smoothed_time, len(self._log) / _MOST_RECORDS)

    def _let_go(self) -> None:
        if self._filtering:
            self._keeps_drive = False
            self._log.clear()
            return
        # A drive that located nothing is of no use, and the next goes on in its frame.
        pose = None if self._given.located() else self.estimate(self._log.newest)
        self._begin(self._given)
        if pose is not None:
            super().add(KnownPose(pose.t, self._robot, (pose.x, pose.y, pose.z), pose.yaw))

    def _take(self, solution: Solution, trusted: BeaconMap, starts_filter: bool) -> None:
        robot_filter = filter_from(solution, trusted, self._settings)
        if not starts_filter:
            self._early_map = map_from(robot_filter, solution.doubtful, self._log.start)
            return
        mapper = Mapper(robot_filter, self.notes, solution.doubtful)
        mapper.start_tracking()
        mapper.t, mapper.speeds = solution.t, self._log.speeds_at(solution.t)
        self._go_on_with(mapper, solution.t)
        self._filtering = True

    def _replay_in(self, given: BeaconMap) -> None:
        mapper = Mapper(RobotFilter(given, self._settings, calibrating=True), self.notes, None)
        since = self._log.newest - _REPLAYED
        mapper.speeds = self._log.speeds_at(since)
        self._go_on_with(mapper, since)

    def _go_on_with(self, mapper: Mapper, since: float) -> None:
        now = self._timeline.now
        self._timeline = Timeline(mapper, self._settings.late_window)
        for measurement in self._log.since(since):
            self._timeline.add(measurement)
        self._timeline.advance(now)

    def _refinement(self, until: float, final: bool) -> Refinement:
        earliest = not (self._smooths and (final or self._background))
        drive, solves = self._log.drive(until), self._needs_solves
        if final and self._log.strays:
            text = f"{self._log.strays} ids were heard too seldom to be placed, and are left out"
            self.notes.warn(f"{text}: does the radio garble ids?", "strays")
        return Refinement(
            self._generation, drive, self._given, self._settings, solves, earliest, final
        )

    def _begin(self, given: BeaconMap) -> None:
        self._given = self._early_map = given
        self._generation += 1
        self._log = DriveLog()
        self._refined = -math.inf
        self._filtering, self._keeps_drive = False, True
        mapper = Mapper(RobotFilter(given, self._settings, calibrating=True), self.notes, None)
        if not given.located():
            mapper.start_tracking()
        self._timeline = Timeline(mapper, self._settings.late_window)

    def _restart(self) -> None:
        found = self.beacon_map()
        self._begin(found if len(found.located()) > 1 else self._prior_map)

    def _accept(self, measurement: Measurement) -> None:
        super()._accept(measurement)
        self._log.add(measurement)
        if not self._keeps_drive:
            self._log.clear()
