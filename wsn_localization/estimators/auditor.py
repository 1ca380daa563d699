"""Notices a wrong pose that the filter has explained away as errors of all its links."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import wrap
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.robot_model import POSE
from wsn_localization.estimators.search import Search
from wsn_localization.models import cues, noise
from wsn_localization.models.batch import Heard
from wsn_localization.models.odometry import Step
from wsn_localization.solvers.sightings import Fix

# Slow errors are suspect above this many metres, and this many times the white noise.
_SUSPECT_METRES, _SUSPECT_RATIO = 0.15, 2.5
_WINDOW = 6.0  # s
# A tag's fix rests on a moment, in which a blocked path looks like a misplaced beacon. So it takes
# this many in a row within the window.
_LOOKS = 3
_STRETCH, _LONGEST_STRETCH = 8.0, 24.0  # m of driving, from which signals give a pose
_ELSEWHERE = 4.0  # standard deviations
_ROUGHEST_YAW = 0.6  # rad, from which a filter still recovers


def has_suspect_errors(robot_filter: RobotFilter) -> bool:
    levels = robot_filter.learner.levels.tolist()
    white = levels[noise.WHITE if noise.WHITE in robot_filter.kinds else noise.ARRIVAL]
    return bool(sum(levels[noise.SLOW]) >= max(_SUSPECT_METRES**2, _SUSPECT_RATIO**2 * white))


class Auditor:
    """From one spot, a wrong scale and pose can explain a wrong beacon. Along a drive they cannot.

    So while the slow errors are suspect, the pose is sought anew on each stretch of the drive.
    Signal strengths are too weak to make one link suspect, so with them alone it always is.
    """

    def __init__(self) -> None:
        self._search: Search | None = None
        self._blames = 0
        self._began = self._tried = 0.0  # by the odometer

    def review(
        self, robot_filter: RobotFilter, readings: list[Heard], t: float, odometer: Step
    ) -> Fix | None:
        """Gives a fix that explains the readings far better than the filter."""
        if robot_filter.kinds == {cues.STRENGTH} and not robot_filter.coasts:
            return self._review_signals(robot_filter, readings, t, odometer)
        slow = robot_filter.learner.levels[noise.SLOW].sum() ** 0.5
        # A moment of time differences alone often blames a sound beacon.
        paths = {noise.WHITE} if robot_filter.coasts else {noise.WHITE, noise.ARRIVAL}
        by_paths = robot_filter.kinds <= paths
        if not by_paths or not has_suspect_errors(robot_filter):
            self._search, self._blames = None, 0
            return None
        search = self._search = self._search or Search(robot_filter, fresh=True)
        for reading in readings:
            search.add(reading)
        looks = _LOOKS if robot_filter.coasts else 1
        if search.age(t) < _WINDOW / looks:
            return None
        fix, self._search = search.solve(t, odometer), None
        self._blames = self._blames + 1 if fix.sharp and fix.fits and fix.misfits else 0
        if self._blames < looks or _SUSPECT_RATIO * fix.noise >= slow:
            return None
        self._blames = 0
        return fix

    def _review_signals(
        self, robot_filter: RobotFilter, readings: list[Heard], t: float, odometer: Step
    ) -> Fix | None:
        way = float(odometer.travelled)
        if self._search is None:
            self._search, self._began, self._tried = Search(robot_filter), way, way
        for reading in readings:
            self._search.add(reading)
        if way < self._began + _STRETCH or way < self._tried + _STRETCH / 4:
            return None
        fix, self._tried = self._search.solve(t, odometer), way
        if fix.sharp or way > self._began + _LONGEST_STRETCH:
            self._search = None
        gap = fix.mean[POSE] - robot_filter.state.x[POSE]
        gap[2] = wrap(gap[2])
        spread = fix.covariance[POSE, POSE] + robot_filter.state.P[POSE, POSE]
        elsewhere = gap @ np.linalg.solve(spread, gap) > _ELSEWHERE**2
        usable = fix.fits and fix.rival is None and fix.covariance[2, 2] < _ROUGHEST_YAW**2
        if not (usable and elsewhere):
            return None
        self._search = None
        return fix
