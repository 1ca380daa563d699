"""Notices a filter that has spread one misplaced beacon's error over all its links."""

from __future__ import annotations

from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.search import Search
from wsn_localization.models import noise
from wsn_localization.models.batch import Heard
from wsn_localization.models.odometry import Step
from wsn_localization.solvers.sightings import Fix

# Slow errors are suspect above this many metres, and this many times the white noise.
_SUSPECT_METRES, _SUSPECT_RATIO = 0.15, 2.5
_WINDOW = 6.0  # s


class Auditor:
    """From one spot, a wrong scale and pose can explain a wrong beacon. Along a drive they cannot.

    So while the slow errors are suspect, the pose is sought anew on each stretch of the drive.
    """

    def __init__(self) -> None:
        self._search: Search | None = None

    def review(
        self, robot_filter: RobotFilter, readings: list[Heard], t: float, odometer: Step
    ) -> Fix | None:
        """Gives a fix that blames a few beacons, and fits the others far better than the filter."""
        levels = robot_filter.learner.levels
        slow, white = levels[noise.SLOW].sum() ** 0.5, levels[noise.WHITE] ** 0.5
        by_ranges = not robot_filter.coasts and robot_filter.kinds == {noise.WHITE}
        if not by_ranges or slow < max(_SUSPECT_METRES, _SUSPECT_RATIO * white):
            self._search = None
            return None
        search = self._search = self._search or Search(robot_filter, fresh=True)
        for reading in readings:
            search.add(reading)
        if search.age(t) < _WINDOW:
            return None
        fix, self._search = search.solve(t, odometer), None
        better = fix.sharp and fix.fits and fix.misfits and _SUSPECT_RATIO * fix.noise < slow
        return fix if better else None
