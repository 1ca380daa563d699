"""Tracks one robot in a map of beacons."""

from __future__ import annotations

import dataclasses

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Estimate, Health
from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import Bearing, KnownPose, Measurement, Odometry
from wsn_localization.core.settings import DEFAULTS, FIX_METHODS, TRACK_METHODS, Settings
from wsn_localization.estimators.cloud_filter import CloudFilter
from wsn_localization.estimators.earshot import Earshot
from wsn_localization.estimators.fix_localizer import FixLocalizer
from wsn_localization.estimators.localizer import Localizer
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.online import OnlineEstimator
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.screen import Screen
from wsn_localization.estimators.timeline import Timeline


class Tracker(OnlineEstimator[Localizer | FixLocalizer]):
    """Finds the robot's pose by itself, holds it, and finds it again when it is carried off.

    With `robot` None, every measurement is taken to be this robot's. With the `motion` "auto", it
    is tracked as a free tag until its first odometry.
    """

    _METHODS: tuple[str, ...] = TRACK_METHODS
    _JOB = "track"

    def __init__(
        self, beacon_map: BeaconMap, settings: Settings = DEFAULTS, robot: str | None = None
    ) -> None:
        settings.require_method(self._METHODS, self._JOB)
        located = beacon_map.located()
        if not located:
            raise EstimationError("too few beacons: the map has no located beacon")
        notes = Notes()
        screen = Screen(settings, notes, robot, located, open_map=False, peers=self._JOB != "track")
        super().__init__(settings, notes, screen)
        self._beacon_map = beacon_map
        self._start: KnownPose | None = None
        self._earshot = Earshot(located)
        self._latest: Estimate | None = None
        self._begin("velocity" if settings.motion == "auto" else settings.motion)

    def add(self, measurement: Measurement) -> None:
        """Queue a measurement. A bad one is counted in `health`, and never raises."""
        engine = self._timeline.engine
        if isinstance(engine, FixLocalizer) and (cause := engine.refusal(measurement)):
            self.drop(cause)
            return
        if (
            engine.filter.coasts
            and isinstance(measurement, Bearing)
            and measurement.observer not in self._beacon_map.beacons
        ):
            if self._screen(measurement):
                self.drop("bearing without odometry")
            return
        if isinstance(measurement, Odometry) and engine.filter.coasts:
            if self._settings.motion != "auto" or not self._screen(measurement):
                return
            self._begin("odometry")
            if self._start:
                self._timeline.add(self._start)
        super().add(measurement)

    def estimate(self, t: float) -> Estimate | None:
        self._latest = super().estimate(t)
        return self._latest

    def health(self) -> Health:
        planar = self._settings.height is not None or not self._timeline.engine.filter.coasts
        return dataclasses.replace(super().health(), gdop=self._earshot.gdop(self._latest, planar))

    def particles(self) -> Array | None:
        """The particle filter's cloud as equally weighted rows of x, y, z and yaw, if any."""
        localizer = self._timeline.engine
        return localizer.filter.particles() if localizer.has_pose else None

    def reset(self) -> None:
        """Forget the pose and seek it anew. What was learnt about the sensors is kept."""
        self._restart()

    def _begin(self, motion: str) -> None:
        self._follow(self._localizer(dataclasses.replace(self._settings, motion=motion)))

    def _localizer(self, settings: Settings) -> Localizer | FixLocalizer:
        if settings.method in FIX_METHODS:
            return FixLocalizer(self._beacon_map, settings, self.notes)
        kind = CloudFilter if settings.method == "pf" else RobotFilter
        return Localizer(kind(self._beacon_map, settings), self.notes)

    def _follow(self, localizer: Localizer | FixLocalizer) -> None:
        self._timeline = Timeline(
            localizer, self._settings.late_window, not localizer.filter.coasts
        )

    def _restart(self) -> None:
        self._start = self._latest = None
        localizer = self._timeline.engine
        localizer.forget_pose()
        self._follow(localizer)

    def _accept(self, measurement: Measurement) -> None:
        super()._accept(measurement)
        self._earshot.hear(measurement)
        if isinstance(measurement, KnownPose):
            self._start = measurement
        elif isinstance(measurement, Odometry) and self._beacon_map.may_be_mirrored:
            self.notes.warn(
                "the map is a survey that may be mirrored, and then the robot turns the wrong way "
                "in it: calibrate a drive with it as the given map first"
            )
