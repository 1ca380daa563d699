"""Finds a robot in a map, holds it, and finds it again. It takes measurements in time order."""

from __future__ import annotations

import math

import numpy as np

from wsn_localization.core.estimates import Estimate
from wsn_localization.core.geometry import Array, wrap
from wsn_localization.core.measurements import KnownPose, Measurement, Odometry, Range
from wsn_localization.estimators.notes import Notes, describe
from wsn_localization.estimators.robot_filter import DRIFT, POSE, RADIO, RobotFilter
from wsn_localization.estimators.search import Search
from wsn_localization.estimators.watchdog import Watchdog
from wsn_localization.models import noise
from wsn_localization.models.odometry import Step, drive
from wsn_localization.models.priors import HELD, Prior
from wsn_localization.solvers.pose_fix import PoseFix

_LONGEST_STEP = 0.25  # s; the motion model is linearized over one step
_MOST_STEPS = 400  # for one gap, however long
# A fix has seen the same link errors that the filter is about to see.
_FIX_CAUTION = 2.0
_PATIENCE = 3.0  # s of searching before the user is told why it fails
_POSE_IN_ESTIMATE = np.ix_([0, 1, 3], [0, 1, 3])


class Localizer:
    """While the state is "tracking" or "lost", ranges update the filter.

    Otherwise they go to a search, whose fixes the filter only carries forward. When "lost" they go
    to both, until the links agree again or the search explains them better.
    """

    def __init__(self, robot_filter: RobotFilter, notes: Notes) -> None:
        self.filter = robot_filter
        self.state = "waiting"
        self.watchdog = Watchdog()
        self.speeds = (0.0, 0.0, 0.0)
        self.t: float | None = None
        self._notes = notes
        self._has_pose = False
        self._has_tracked = False
        self._pending = Step()
        self._odometer = Step()
        self._search: Search | None = None

    def apply(self, measurement: Measurement) -> None:
        self._move_to(measurement.t)
        if isinstance(measurement, Odometry):
            self.speeds = (measurement.v, measurement.vy, measurement.omega)
            return
        self._predict()
        if isinstance(measurement, KnownPose):
            self._set_pose(measurement)
        else:
            self._range(measurement)

    def estimate(self, t: float) -> Estimate | None:
        if not self._has_pose:
            return None
        step = self._pending
        if self.t is not None and t > self.t:
            step = step.then(drive(*self.speeds, t - self.t))
        (x, y, yaw), pose_covariance = self.filter.pose_after(step)
        covariance = np.zeros((4, 4))
        covariance[_POSE_IN_ESTIMATE] = pose_covariance
        covariance[2, 2] = HELD**2
        if self.state == "lost":
            covariance[[0, 1], [0, 1]] += self.watchdog.disagreement() ** 2
        return Estimate(t, x, y, self.filter.settings.height or 0.0, wrap(yaw), covariance)

    def start_tracking(self) -> None:
        """Take the filter's present pose as good."""
        self.state = "tracking"
        self.watchdog = Watchdog()
        self._has_pose = self._has_tracked = True
        self._search = None

    def forget_pose(self) -> None:
        """Start afresh, also in time, but keep what was learnt."""
        self.state, self.t, self.speeds = "waiting", None, (0.0, 0.0, 0.0)
        self.watchdog = Watchdog()
        self._has_pose = False
        self._pending, self._search = Step(), None

    def _move_to(self, t: float) -> None:
        if self.t is None:
            self.t = t
        elif t > self.t:
            duration, self.t = t - self.t, t
            pieces = min(math.ceil(duration / _LONGEST_STEP), _MOST_STEPS)
            piece = drive(*self.speeds, duration / pieces)
            for _ in range(pieces):
                self._pending = self._pending.then(piece)
                if self._pending.duration >= _LONGEST_STEP / 2:
                    self._predict()

    def _predict(self) -> None:
        step, self._pending = self._pending, Step()
        if step.duration:
            self.filter.predict(step)
            if self._search:
                self._odometer = self._odometer.then(step)

    def _set_pose(self, known: KnownPose) -> None:
        sigmas = np.maximum([known.position_sigma, known.position_sigma, known.yaw_sigma], HELD)
        mean = np.array([*known.position[:2], known.yaw])
        self.filter.state.replace(np.r_[POSE], mean, np.diag(sigmas**2))
        self.start_tracking()

    def _range(self, reading: Range) -> None:
        if self.state in ("tracking", "lost"):
            self._update(reading)
        if self.state == "tracking":
            return
        search = self._search = self._search or self._new_search()
        tag, name = reading.observer, reading.target
        lever = self.filter.lever(tag)
        search.add(
            reading,
            self._odometer,
            self.filter.state.x[lever].tolist(),
            self.filter.beacon(name, tag),
            self._beacon_sigma(name),
        )
        if search.due(reading.t):
            self._consider(search, reading.t)

    def _update(self, reading: Range) -> None:
        error, sigma = self.filter.update(reading, learn=self.state == "tracking")
        if self._notes.residuals is not None:
            self._notes.residuals[reading.target].append((reading.t, error))
        self.watchdog.observe(reading.t, (reading.observer, reading.target), error, sigma)
        if not self.watchdog.suspects():
            self.state, self._search = "tracking", None
            return
        self.state = "lost" if self.watchdog.doubts_pose() else "tracking"
        if self.state == "tracking":
            self._search = None
        for name, off in self.watchdog.set_aside().items():
            self._notes.warn(
                f"beacon {name!r} read {off:+.2f} m off for a long time, and is set aside while it "
                "does: is it blocked, moved or mislabelled?",
                topic=("aside", name),
            )

    def _beacon_sigma(self, name: str) -> float:
        if ("rise", name) in self.filter.state.blocks:
            return 0.0
        return float(self.filter.beacon_prior(name).sigma[:2].max())

    def _new_search(self) -> Search:
        state, levels = self.filter.state, self.filter.learner.levels
        radio = Prior(state.x[RADIO].copy(), np.sqrt(np.diag(state.P)[RADIO]))
        self._odometer = Step()
        return Search(radio, noise.range_sigma(levels), self.filter.settings.bounds)

    def _consider(self, search: Search, t: float) -> None:
        fix = search.solve(t, self._odometer)
        if not fix.fits or fix.rival is not None:
            if not self._has_pose:
                self.state = "ambiguous" if fix.fits else "waiting"
                if search.age(t) > _PATIENCE:
                    self._explain(search, fix, t)
        elif self.state == "lost":
            heard_enough = fix.links >= max(0.75 * self.watchdog.in_reach(), 1 if fix.sharp else 3)
            if heard_enough and 2 * fix.misfits < self.watchdog.suspects():
                self._notes.warn("the robot was lost, and has been found again")
                self._adopt(fix)
        elif fix.sharp or fix.links > 2 or self.filter.settings.bounds:
            self._adopt(fix)

    def _adopt(self, fix: PoseFix) -> None:
        state = self.filter.state
        # Once the filter has learnt the radio it knows it better, and with its correlations.
        seeded: Array = np.r_[POSE] if self._has_tracked else np.r_[POSE, RADIO]
        size = len(seeded)
        caution = _FIX_CAUTION if fix.sharp else 1.0
        state.replace(seeded, fix.mean[:size], caution * fix.covariance[:size, :size])
        self._has_pose, self.state = True, "no heading"
        if fix.sharp:
            if not self._has_tracked and not self.filter.beacon_map.radio:
                self.filter.start_learning(noise.levels_for(fix.noise))
            self.start_tracking()

    def _explain(self, search: Search, fix: PoseFix, t: float) -> None:
        if fix.fits and fix.links > 1 and fix.rival is not None:
            (x, y), (other_x, other_y) = fix.mean[:2], fix.rival
            self._notes.warn(
                f"the ranges fit both ({x:.1f}, {y:.1f}) and its mirror image ({other_x:.1f}, "
                f"{other_y:.1f}): drive a turn, give bounds, or add a beacon off the line",
                topic="mirror",
            )
        elif not fix.fits and "misfit" not in self._notes.warnings:
            unit = search.likely_unit(t, self._odometer)
            cause = f"they would if they were in {unit}" if unit else "is it the right map?"
            self._notes.warn(f"the ranges fit no place in the map: {cause}", topic="misfit")

    def learnt(self) -> dict[str, float]:
        x = self.filter.state.x
        return describe(x[DRIFT], x[RADIO], self.filter.levers(), self.filter.learner.levels)
