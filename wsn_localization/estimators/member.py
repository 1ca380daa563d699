"""One robot of a jointly localized fleet, with the filter of its own that brings it in."""

from __future__ import annotations

import math

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Estimate
from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import KnownPose
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.joint_filter import JointFilter
from wsn_localization.estimators.localizer import Localizer
from wsn_localization.estimators.notes import Notes, describe
from wsn_localization.estimators.peer_filter import PeerFilter
from wsn_localization.estimators.robot_model import DRIFT, POSE, RADIO
from wsn_localization.estimators.watchdog import Finding, Watchdog
from wsn_localization.models import noise
from wsn_localization.models.batch import Heard
from wsn_localization.models.odometry import Step
from wsn_localization.models.priors import lever_doubt
from wsn_localization.solvers.sightings import Fix

_STILL = 0.1  # m that a robot may move without a heading, and still be where it was found
_LOST_AFTER = 0.7  # s for which the links must disagree
_FEWEST_WITNESSES = 2


class Member(Localizer):
    """Its own filter searches among beacons and other members, and then hands over to the `joint`.

    A `scout` keeps that filter running on the beacons, to learn the noise levels for the fleet.
    `levels` are those that the joint filter uses for it, and `watch` sees its links there.
    """

    def __init__(
        self, name: str, joint: JointFilter, beacon_map: BeaconMap, settings: Settings, notes: Notes
    ) -> None:
        super().__init__(PeerFilter(beacon_map, settings), notes)
        self.name, self.heard = name, -math.inf
        self.settled = self.scout = False
        self.lessons = 0  # readings that its own filter has learnt from
        self.levels: Array = self.filter.learner.levels
        self.watch = Watchdog()
        self._joint = joint
        self._user_notes = notes
        self._found_at = 0.0
        self._doubt, self._reviewed = 0.0, -math.inf

    @property
    def serves(self) -> bool:
        """Whether the joint filter has its position."""
        still = self.odometer.travelled - self._found_at < _STILL
        return self.settled or (still and self.name in self._joint)

    def estimate(self, t: float) -> Estimate | None:
        if not self.settled:
            return super().estimate(t)
        (x, y, z, yaw), covariance = self._joint.pose_after(
            self.name, self.step_until(t), self.levels
        )
        levers, slow = self._joint.levers(self.name), self.levels[noise.SLOW].sum()
        covariance[:2, :2] += lever_doubt(self.filter.settings, levers, yaw, slow)
        covariance += self._joint.doubt(self.name)
        return Estimate(t, x, y, z + (self.filter.settings.height or 0.0), yaw, covariance)

    def learnt(self) -> dict[str, float]:
        if not self.settled:
            return super().learnt()
        x, _ = self._joint.own(self.name)
        drift = None if self.filter.coasts else x[DRIFT]
        return (
            describe(drift, x[RADIO], self._joint.levers(self.name), self.levels, self.filter.kinds)
            | self._joint.lines.learnt()
        )

    def take(self, readings: list[Heard], t: float) -> None:
        """Apply readings to its own filter."""
        silence, self.flushed = t - self.flushed, t
        self._take(readings, t, silence)
        self.lessons += len(readings) * (self.state == "tracking")
        if not self.settled and self.state == "tracking":
            self._settle()

    def review(self, findings: list[Finding], t: float) -> None:
        """See how its links fared in the joint filter, and leave it if they keep disagreeing."""
        watch = self.watch
        watch.observe(findings)
        self.warn_of_beacons(watch, self._user_notes)
        doubted = watch.doubts_pose() and watch.suspects() >= _FEWEST_WITNESSES
        passed, self._reviewed = min(t - self._reviewed, _LOST_AFTER / 2), t
        self._doubt = max(self._doubt + (passed if doubted else -passed / 2), 0.0)
        if self._doubt > _LOST_AFTER:
            x, P = self._joint.own(self.name)
            off = watch.disagreement() ** 2 * (np.arange(3) < self.filter.motion.dimensions)
            self.filter.seed(x[POSE], P[POSE, POSE] + np.diag(off))
            self._joint.leave(self.name)
            self.settled, self.state = False, "waiting"
            self._notes, self._search = self._user_notes, None
            self._notes.warn("the robot was lost, and is sought anew")

    def _settle(self) -> None:
        self._joint.join(self.name, self.filter)
        self.settled, self.watch, self._doubt = True, Watchdog(), 0.0
        # What happens to its own filter from here on is no news to the user.
        self._notes = Notes()

    def _start_over(self, first: str, second: str) -> None:
        self._joint.leave(self.name)
        self.settled, self._notes, self.lessons = False, self._user_notes, 0
        super()._start_over(first, second)

    def _predict(self, step: Step) -> None:
        if self.scout or not self.settled:
            super()._predict(step)
        if self.name in self._joint:
            self._joint.predict(self.name, step, self.levels)

    def _set_pose(self, known: KnownPose) -> None:
        super()._set_pose(known)
        self._settle()

    def _adopt(self, fix: Fix) -> None:
        super()._adopt(fix)
        if not self.settled and self.state == "no heading":
            self._joint.join(self.name, self.filter)
            self._found_at = self.odometer.travelled
