"""A localizer that also places the beacons that it hears for the first time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.beacon_map import Status
from wsn_localization.core.geometry import Array
from wsn_localization.estimators.localizer import Localizer
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.robot_model import POSE, RADIO
from wsn_localization.models import noise
from wsn_localization.models.batch import Heard
from wsn_localization.models.odometry import Step
from wsn_localization.models.ranging import is_nearly_linear
from wsn_localization.solvers.placement import Placement, across, place_beacon

_MOST_READINGS = 100
_SHORTEST_SPACING = 0.1  # m between the readings that are kept
_PAUSE = 2.0  # s between attempts to place a beacon
# The path's own errors are not in a placement's covariance.
_CAUTION = 4.0
_LONGEST_LOOK = 10.0  # s from one spot, after which readings say nothing new about the map


@dataclass
class _Newcomer:
    """The rows are the tag's x and y, and the distance."""

    rows: Array
    spacing: float = _SHORTEST_SPACING
    tried: float = -np.inf


class Mapper(Localizer):
    """`doubtful` has the best guess at each beacon that is heard, but not in the filter yet.

    Without it, the pose is too poor to place beacons from.
    """

    def __init__(
        self, robot_filter: RobotFilter, notes: Notes, doubtful: Mapping[str, Placement] | None
    ) -> None:
        super().__init__(robot_filter, notes)
        self.places_beacons = doubtful is not None
        self.doubtful = dict(doubtful or {})
        self._newcomers: dict[str, _Newcomer] = {}
        self._stood = 0.0

    def _predict(self, step: Step) -> None:
        """From one spot, each new linearization would pass for another view, and turn the map."""
        super()._predict(step)
        stood = self._stood + step.duration - 3 * step.moving
        self._stood = min(max(float(stood), 0.0), _LONGEST_LOOK + 1)
        self.filter.resting = self._stood > _LONGEST_LOOK

    def _take(self, readings: list[Heard], t: float, silence: float) -> None:
        known = [each for each in readings if self._knows(each.beacon)]
        if known:
            super()._take(known, t, silence)
        if self.places_beacons and self.state == "tracking":
            for reading in readings:
                if not self._knows(reading.beacon):
                    self._collect(reading)

    def _audit(self, readings: list[Heard], t: float) -> None:
        """The smoother checks the beacons instead."""

    def _swapped(self, readings: list[Heard], t: float) -> None:
        """It checks their ids too."""

    def _knows(self, name: str) -> bool:
        given = self.filter.beacon_map.beacons.get(name)
        located = given is not None and given.status is Status.LOCATED
        return located or ("rise", name) in self.filter.state.blocks

    def _collect(self, reading: Heard) -> None:
        lever, x = self.filter.lever_arm(reading.tag), self.filter.state.x
        scale, offset = x[RADIO]
        east, north, _ = self.filter.motion.tag(x, lever, reading.odometer.since(self.odometer))
        row = np.array([east, north, (reading.value - offset) / scale])
        newcomer = self._newcomers.get(reading.beacon)
        if newcomer is None:
            newcomer = self._newcomers[reading.beacon] = _Newcomer(row[None])
        elif np.hypot(*(row - newcomer.rows[-1])[:2]) < newcomer.spacing:
            return
        else:
            newcomer.rows = np.vstack([newcomer.rows, row])
        if len(newcomer.rows) > _MOST_READINGS:
            newcomer.rows, newcomer.spacing = newcomer.rows[::2], 2 * newcomer.spacing
        if reading.t >= newcomer.tried + _PAUSE:
            newcomer.tried = reading.t
            self._place(reading.beacon, newcomer.rows[:, :2], newcomer.rows[:, 2])

    def _place(self, name: str, points: Array, distances: Array) -> None:
        levels = self.filter.learner.levels
        sigma = noise.range_sigma(levels)
        gaps = np.r_[np.inf, np.hypot(*np.diff(points, axis=0).T)]
        shares = noise.share_of_a_reading(levels, noise.link_age(Step(travelled=gaps)))
        placement = place_beacon(points, distances, shares, sigma, self.filter.settings.bounds)
        bent = placement.rival_excluded or np.std(points @ across(points)) > sigma
        sharp = is_nearly_linear(_CAUTION * placement.sigma**2, np.median(distances), sigma)
        if placement.status is Status.LOCATED and sharp and bent:
            self._admit(name, placement)
        elif name not in self.doubtful or placement.arc <= self.doubtful[name].arc:
            self.doubtful[name] = placement

    def _admit(self, name: str, placement: Placement) -> None:
        """The beacon was placed from the robot's path, so it shares the errors of the pose."""
        state = self.filter.state
        block = state.add(("rise", name), placement.best, np.zeros((3, 3)))
        x, y = placement.best[:2] - state.x[:2]
        state.transform(block, POSE, np.array([[1, 0, -y], [0, 1, x], [0, 0, 0]]))
        state.P[block, block] += _CAUTION * placement.covariance
        self.doubtful.pop(name, None)
        del self._newcomers[name]
