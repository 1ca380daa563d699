"""Applies measurements in the order of their stamps, whatever order they come in."""

from __future__ import annotations

import bisect
import copy
import math
from typing import Generic, Protocol, TypeVar

from wsn_localization.core.measurements import KnownPose, Measurement, Range

_CHECKPOINT_INTERVAL = 0.2
# This many odometry records in a row, each this far in the past, mean that the clock jumped back.
_JUMP_RECORDS = 3
_SHORTEST_JUMP = 1.0
# Ranges pile up when odometry is silent, or when they are stamped by a clock that runs ahead.
_LONGEST_QUEUE = 50_000
_FARTHEST_AHEAD = 60.0

_Key = tuple[float, int, str, str]


class Engine(Protocol):
    def apply(self, measurement: Measurement) -> None: ...


EngineT = TypeVar("EngineT", bound=Engine)


class Timeline(Generic[EngineT]):
    """Queues measurements, and runs an engine over them when it is asked for a time.

    A measurement that belongs before one already applied takes the engine back to a checkpoint.
    So the engine's state depends on the stamps alone, live or in a replay.
    """

    def __init__(self, engine: EngineT, window: float) -> None:
        self.engine = engine
        self.now = -math.inf
        self._window = window
        self._keys: list[_Key] = []
        self._events: list[Measurement] = []
        self._applied = 0
        # Each is the number of events applied, the time of the last of them, and the engine then.
        self._checkpoints: list[tuple[int, float, EngineT]] = []
        self._newest_odometry = -math.inf
        self._odometry_in_the_past = 0
        self._checkpoint(-math.inf)

    @property
    def clock_jumped_back(self) -> bool:
        return self._odometry_in_the_past >= _JUMP_RECORDS

    def add(self, measurement: Measurement) -> str | None:
        """Queue it, or give the cause why not."""
        t = measurement.t
        if isinstance(measurement, Range):
            key = (t, 1, measurement.observer, measurement.target)
            waiting = len(self._events) - self._applied
            if waiting > _LONGEST_QUEUE and t > self._newest_odometry + _FARTHEST_AHEAD:
                return "ahead of the odometry"
        elif isinstance(measurement, KnownPose):
            key = (t, 0, "", "")
        else:
            key = (t, 2, "", "")
            far_back = t < self.now - max(self._window, _SHORTEST_JUMP)
            self._odometry_in_the_past = self._odometry_in_the_past + 1 if far_back else 0
            self._newest_odometry = max(self._newest_odometry, t)
        if t < self.now - self._window:
            return "late"
        place = bisect.bisect_right(self._keys, key)
        if place and self._keys[place - 1] == key and self._events[place - 1] == measurement:
            return "repeated"
        if place < self._applied and not self._roll_back(place):
            return "late"
        self._keys.insert(place, key)
        self._events.insert(place, measurement)
        return None

    def advance(self, t: float) -> bool:
        """Bring the engine to all that is stamped up to `t`. False if that is too long ago."""
        due = bisect.bisect_left(self._keys, (t, 3))
        if t < self.now - self._window or (due < self._applied and not self._roll_back(due)):
            return False
        self.now = max(self.now, t)
        # No rollback reaches behind the window, so a backlog needs no checkpoints until near it.
        horizon = self.now - self._window
        while self._applied < due:
            event = self._events[self._applied]
            if self._checkpoints and self._applied and event.t >= horizon:
                latest = self._events[self._applied - 1].t
                if latest >= self._checkpoints[-1][1] + _CHECKPOINT_INTERVAL:
                    self._checkpoint(latest)
            self.engine.apply(event)
            self._applied += 1
        self._forget(horizon)
        return True

    def _checkpoint(self, t: float) -> None:
        if self._window:
            self._checkpoints.append((self._applied, t, copy.deepcopy(self.engine)))

    def _roll_back(self, place: int) -> bool:
        usable = [each for each in self._checkpoints if each[0] <= place]
        if usable:
            self._checkpoints = usable
            self._applied, _, saved = usable[-1]
            self.engine = copy.deepcopy(saved)
        return bool(usable)

    def _forget(self, horizon: float) -> None:
        checkpoints = self._checkpoints
        while len(checkpoints) > 1 and checkpoints[1][1] < horizon:
            del checkpoints[0]
        done = checkpoints[0][0] if checkpoints else self._applied
        # Dropping them in bulk keeps a long queue from being moved at every step.
        if done > 64 and 2 * done > len(self._events):
            del self._keys[:done], self._events[:done]
            self._applied -= done
            self._checkpoints = [(count - done, t, saved) for count, t, saved in checkpoints]
