"""Keeps a pose that someone gave, until the estimator can take it at the right time."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace

from wsn_localization.core.geometry import compose, invert
from wsn_localization.core.measurements import KnownPose
from wsn_localization.formats.odometry_stream import Sample

# A stamp further than this from the odometry's is from another clock, and means "now".
_MEMORY = 30.0  # s
NOW = -math.inf


class InitialPose:
    def __init__(self) -> None:
        self._given: KnownPose | None = None
        self._history: deque[Sample] = deque()

    @property
    def is_waiting(self) -> bool:
        return self._given is not None

    def give(self, pose: KnownPose) -> None:
        self._given = pose

    def forget(self) -> None:
        self._given = None

    def advance(self, sample: Sample) -> KnownPose | None:
        """Hands out the given pose once the odometry has passed it, moved on by any delay."""
        history = self._history
        if history and sample.t <= history[-1].t:
            history.clear()
        latest = history[-1] if history else None
        history.append(sample)
        while history[0].t < sample.t - _MEMORY:
            history.popleft()

        given = self._given
        if given is None:
            return None
        unstamped = given.t == 0 and latest is not None  # also on a young simulated clock
        if unstamped or abs(given.t - sample.t) > _MEMORY:
            given = replace(given, t=sample.t)
        elif given.t > sample.t or (latest is not None and given.t == sample.t):
            return None
        elif latest is not None and given.t < latest.t:
            given = self._carried(given, latest)
        self._given = None
        return given

    def _carried(self, given: KnownPose, latest: Sample) -> KnownPose:
        then = min(self._history, key=lambda sample: abs(sample.t - given.t))
        if then.pose is None or latest.pose is None:
            return given
        driven = compose(invert(then.pose), latest.pose)
        x, y, yaw = compose((given.position[0], given.position[1], given.yaw), driven)
        return replace(given, t=latest.t, position=(x, y, given.position[2]), yaw=yaw)
