"""Localizes one robot with the help of its peers, without hearing its own echo.

Each robot runs two filters. The solo one sees beacons alone, so its errors are independent of every
other robot's, and that is the one it tells its peers. The other adds what the peers tell, and gives
the pose. Nothing that a peer said is passed on, so nothing goes round a loop.

A robot that the beacons do not localize has only the second to tell. It says how many hops that is
from the beacons, and such a belief is taken only by robots that are further still.
"""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Estimate
from wsn_localization.core.geometry import compose, horizontal_variance
from wsn_localization.core.measurements import NO_POSE, Belief, Measurement, is_between_robots
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.localizer import Localizer
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.peer_filter import PeerFilter
from wsn_localization.estimators.references import References
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.robot_model import POSE, RADIO
from wsn_localization.models.batch import Anchor, Heard, Kind
from wsn_localization.models.odometry import Step

_FRESH = 1.0  # s for which a belief can be carried on at its own speed
_RECENT = 5.0  # s for which a peer that was used counts as a helper
_MOST_HELPERS = 8
# The solo belief is told unless its variance is this many times the other's, and above the floor.
_SOLO_HANDICAP, _GOOD_VARIANCE = 9.0, 0.3**2
_MUCH_BETTER = 0.4  # a share of one's own variance, which no echo of it can reach
_KNOWN_YAW_VARIANCE = 0.3**2
_ASTRAY = 3.5  # standard deviations between the two filters


class _Helper(NamedTuple):
    t: float
    hops: int
    place: tuple[float, float, float]


class PeerLocalizer(Localizer):
    """`own_tags` are this robot's. `helpers` has the peers' tags that were used lately."""

    def __init__(
        self, beacon_map: BeaconMap, settings: Settings, notes: Notes, own_tags: frozenset[str]
    ) -> None:
        super().__init__(PeerFilter(beacon_map, settings), notes)
        self.helpers: dict[str, _Helper] = {}
        self._solo = Localizer(RobotFilter(beacon_map, settings), Notes())
        self._own_tags = own_tags
        self._beliefs: dict[str, Belief] = {}  # by each of the peers' tags
        self._hops = 1
        self._references = References()

    def apply(self, measurement: Measurement) -> None:
        if isinstance(measurement, Belief):
            self._believe(measurement)
            return
        if self._solo.due < measurement.t:
            self._solo.flush()
        if not is_between_robots(measurement, self.filter.beacon_map.beacons):
            self._solo.apply(measurement)
        super().apply(measurement)

    def flush(self) -> None:
        if self._solo.due <= self.due:
            self._solo.flush()
        super().flush()

    def forget_pose(self) -> None:
        super().forget_pose()
        self._solo.forget_pose()
        self._beliefs, self.helpers = {}, {}

    def spokesman(self, t: float) -> tuple[Localizer, Estimate | None, int]:
        """The filter whose pose is told, that pose, and its hops."""
        alone, helped = self._solo.estimate(t), self.estimate(t)
        if alone and self._solo.state != "lost":
            limit = max(_SOLO_HANDICAP * _variance(helped), _GOOD_VARIANCE)
            if _variance(alone) <= limit or self.state == "lost":
                return self._solo, alone, 0
        if helped and self.state != "lost":
            return self, helped, self._hops
        return self, None, NO_POSE

    def _believe(self, belief: Belief) -> None:
        now = max(belief.t, self.t or belief.t)
        self._beliefs = {tag: b for tag, b in self._beliefs.items() if b.t > now - _RECENT}
        last = self._beliefs.get(belief.robot)
        if last and belief.t <= last.t:
            return
        for tag in (belief.robot, *(tag for tag, _ in belief.tags)):
            self._beliefs[tag] = belief
        for reading in belief.readings:
            if reading.target in self._own_tags and reading.t > now - _FRESH:
                for theirs in Heard.of(reading, Step()):
                    self.hear(theirs.turned(self.odometer_at(reading.t)))

    def _take(self, readings: list[Heard], t: float, silence: float) -> None:
        beacons = self.filter.beacon_map.beacons
        usable = [each for each in readings if each.beacon in beacons]
        if len(usable) < len(readings):
            usable += self._anchored([each for each in readings if each.beacon not in beacons], t)
        if usable:
            super()._take(sorted(usable, key=lambda each: each.t), t, silence)
        if any(each.anchor for each in usable):
            self._keep_to_the_beacons(t)

    def _anchored(self, readings: list[Heard], t: float) -> list[Heard]:
        """Those whose peer can help, each with where that peer was."""
        self.helpers = {tag: each for tag, each in self.helpers.items() if each.t > t - _RECENT}
        hops, variance = self.spokesman(t)[2], _variance(self.estimate(t))
        alone, anchored = self._beacons_say(t), []
        for each in readings:
            belief = self._beliefs.get(each.beacon)
            if not belief or belief.hops == NO_POSE or abs(each.t - belief.t) > _FRESH:
                continue
            theirs = belief.covariance[0] + belief.covariance[5]
            downhill = belief.hops == 0 or belief.hops < hops or theirs < _MUCH_BETTER * variance
            aimless = each.kind is Kind.SEEN and belief.covariance[15] > _KNOWN_YAW_VARIANCE
            crowded = each.beacon not in self.helpers and len(self.helpers) >= _MOST_HELPERS
            if not downhill or aimless or crowded:
                continue
            anchor = self._anchor(belief, each)
            if alone and not each.is_cue:
                self._references.check(each, anchor, alone, self._solo.filter.learner.levels)
            if each.beacon in self._references.distrusted:
                self._notes.warn(
                    f"the readings of {each.beacon!r} disagree with the beacons, and are ignored "
                    "while they do: is that robot lost, or the path to it blocked?"
                )
            else:
                x, y, z, _ = anchor.pose.tolist()
                self.helpers[each.beacon] = _Helper(t, belief.hops, (x, y, z))
                anchored.append(each._replace(anchor=anchor))
        if self.helpers:
            self._hops = min(1 + max(each.hops for each in self.helpers.values()), NO_POSE - 1)
        return anchored

    def _anchor(self, belief: Belief, reading: Heard) -> Anchor:
        ahead = reading.t - belief.t
        x, y, z = (at + ahead * v for at, v in zip(belief.position, belief.velocity, strict=True))
        arm = dict(belief.tags).get(reading.beacon, (0.0, 0.0, 0.0))
        x, y, yaw = compose((x, y, belief.yaw + ahead * belief.yaw_rate), (arm[0], arm[1], 0.0))
        z += arm[2] - (self.filter.settings.height or 0.0)
        covariance = np.reshape(belief.covariance, (4, 4))
        if belief.hops:
            # It may rest on the same robots as the others do: covariance intersection.
            covariance = covariance * max(len(self.helpers), 1)
        return Anchor(np.array([x, y, z, yaw]), covariance)

    def _beacons_say(self, t: float) -> Estimate | None:
        """The solo pose, with z from the robot's plane, while several beacons agree on it."""
        solo = self._solo
        sound = solo.watchdog.in_reach() > 2 and not solo.watchdog.suspects()
        if solo.flushed < t - _FRESH or not (sound or solo.state == "no heading"):
            return None
        alone = solo.estimate(t)
        return alone and dataclasses.replace(alone, z=alone.z - (solo.filter.settings.height or 0))

    def _keep_to_the_beacons(self, t: float) -> None:
        """Peers that pull the pose from where the beacons agree that it is, are wrong."""
        solo, alone, helped = self._solo, self._beacons_say(t), self.estimate(t)
        if alone and helped and solo.state == "tracking":
            gap = np.array([helped.x - alone.x, helped.y - alone.y])
            if gap @ np.linalg.solve(alone.covariance[:2, :2], gap) > _ASTRAY**2:
                solo.catch_up(t)
                known = np.r_[POSE, RADIO]
                state = solo.filter.state
                self.filter.seed(state.x[known], state.P[np.ix_(known, known)])
                self.start_tracking()


def _variance(estimate: Estimate | None) -> float:
    return float(horizontal_variance(estimate.covariance)) if estimate else math.inf
