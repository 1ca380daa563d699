"""A robot's recent poses, and where they put its radio at the time of a reading."""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple

import numpy as np

from wsn_localization.core.estimates import Estimate
from wsn_localization.core.geometry import Array, Vector, wrap
from wsn_localization.core.limits import FARTHEST
from wsn_localization.estimators.find_heading import Course

_KEPT = 4000  # poses at least
_NO_HEADING = 1.0  # rad^2; a yaw that is less sure is none
_LONGEST_GAP = 5.0  # s between two poses, unless the robot stood
_STOOD = 0.5  # m
_CURVING = 0.1  # of the way between two poses a second apart, by which a straight line errs
_UNSTATED_HEIGHT = 1.0  # m^2; a planar localizer gives z a huge variance, to say it has none


class Stand(NamedTuple):
    """Where a radio was. Without a heading, the yaw and its variance are NaN."""

    position: Vector
    covariance: Array
    yaw: float
    yaw_variance: float


class PoseTrack:
    def __init__(self, motion: str) -> None:
        self._course = Course(motion)
        self._times: list[float] = []
        self._stands: list[Stand] = []

    @property
    def first(self) -> float:
        return self._times[0] if self._times else math.inf

    @property
    def latest(self) -> float:
        return self._times[-1] if self._times else -math.inf

    def add(self, pose: Estimate) -> None:
        """Poses come in time order."""
        yaw, yaw_variance = pose.yaw, float(pose.covariance[3, 3])
        if not (math.isfinite(yaw) and 0 <= yaw_variance < _NO_HEADING):
            yaw, yaw_variance = self._course.heading(pose)
        covariance = pose.covariance[:3, :3].copy()
        covariance[2, :2] = covariance[:2, 2] = 0.0
        covariance[2, 2] = min(covariance[2, 2], _UNSTATED_HEIGHT)
        self._times.append(pose.t)
        self._stands.append(Stand((pose.x, pose.y, pose.z), covariance, yaw, yaw_variance))
        if len(self._times) > 2 * _KEPT:
            del self._times[:_KEPT], self._stands[:_KEPT]

    def at(self, t: float, lever_arm: Vector | None) -> Stand | None:
        """None outside the poses, and in a long gap."""
        if not self.first <= t <= self.latest:
            return None
        index = bisect.bisect_left(self._times, t)
        stand = self._stands[index] if self._times[index] == t else self._between(index, t)
        return _shifted(stand, lever_arm) if stand and lever_arm else stand

    def _between(self, index: int, t: float) -> Stand | None:
        before, after = self._stands[index - 1 : index + 1]
        gap = self._times[index] - self._times[index - 1]
        moved = math.dist(before.position, after.position)
        if gap > _LONGEST_GAP and moved > _STOOD:
            return None
        share, turn = (t - self._times[index - 1]) / gap, wrap(after.yaw - before.yaw)
        doubt = _CURVING * min(gap, _LONGEST_GAP) * 4 * share * (1 - share)
        covariance = before.covariance + share * (after.covariance - before.covariance)
        covariance[0, 0] += (doubt * moved) ** 2
        covariance[1, 1] += (doubt * moved) ** 2
        x, y, z = (
            a + share * (b - a) for a, b in zip(before.position, after.position, strict=True)
        )
        yaw_variance = (1 - share) * before.yaw_variance + share * after.yaw_variance
        yaw_variance += (doubt * turn) ** 2
        return Stand((x, y, z), covariance, before.yaw + share * turn, yaw_variance)


def is_pose(pose: Estimate) -> bool:
    if np.shape(pose.covariance) != (4, 4):
        return False
    (xx, xy), (_, yy) = pose.covariance[:2, :2].tolist()
    placed = math.isfinite(pose.t) and abs(pose.x) + abs(pose.y) + abs(pose.z) < FARTHEST
    sized = 0 <= xx < FARTHEST and 0 <= yy < FARTHEST and pose.covariance[2, 2] >= 0
    return bool(placed and sized and xy * xy <= xx * yy * 1.001)


def _shifted(stand: Stand, lever_arm: Vector) -> Stand:
    """Without a heading, the radio is anywhere on a circle around the robot."""
    (x, y, z), (forward, left, up) = stand.position, lever_arm
    if math.isnan(stand.yaw):
        spread = np.diag([1.0, 1.0, 0.0]) * (forward**2 + left**2) / 2
        return stand._replace(position=(x, y, z + up), covariance=stand.covariance + spread)
    cos, sin = math.cos(stand.yaw), math.sin(stand.yaw)
    east, north = cos * forward - sin * left, sin * forward + cos * left
    swing = np.array([-north, east, 0.0])
    covariance = stand.covariance + stand.yaw_variance * np.outer(swing, swing)
    return stand._replace(position=(x + east, y + north, z + up), covariance=covariance)
