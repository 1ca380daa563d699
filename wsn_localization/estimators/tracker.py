"""Tracks one robot in a map of beacons."""

from __future__ import annotations

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.settings import DEFAULTS, TRACK_METHODS, Settings
from wsn_localization.estimators.localizer import Localizer
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.online import OnlineEstimator
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.screen import Screen
from wsn_localization.estimators.timeline import Timeline


class Tracker(OnlineEstimator[Localizer]):
    """Finds the robot's pose by itself, holds it, and finds it again when it is carried off.

    With `robot` None, every measurement is taken to be this robot's.
    """

    def __init__(
        self, beacon_map: BeaconMap, settings: Settings = DEFAULTS, robot: str | None = None
    ) -> None:
        settings.require_method(TRACK_METHODS, "track")
        located = beacon_map.located()
        if not located:
            raise EstimationError("too few beacons: the map has no located beacon")
        notes = Notes()
        super().__init__(settings, notes, Screen(settings, notes, robot, located, open_map=False))
        localizer = Localizer(RobotFilter(beacon_map, settings), notes)
        self._timeline = Timeline(localizer, settings.late_window)

    def reset(self) -> None:
        """Forget the pose and seek it anew. What was learnt about the sensors is kept."""
        self._restart()

    def _restart(self) -> None:
        localizer = self._timeline.engine
        localizer.forget_pose()
        self._timeline = Timeline(localizer, self._settings.late_window)
