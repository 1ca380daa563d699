"""Applies measurements in the order of their stamps, whatever order they come in."""

from __future__ import annotations

import bisect
import copy
import math
from typing import Generic, Protocol, TypeVar

from wsn_localization.core.measurements import Bearing, Measurement, Odometry, Range, Rssi, Tdoa

_CHECKPOINT_INTERVAL = 0.2
# This many records in a row, each this far in the past, mean that the clock jumped back.
_JUMP_RECORDS = 3
_SHORTEST_JUMP = 1.0
# Readings pile up when odometry is silent, or when they are stamped by a clock that runs ahead.
_LONGEST_QUEUE = 50_000
_FARTHEST_AHEAD = 60.0

# Of one stamp, a known pose or a belief is applied first, and odometry last.
_POSE, _READING, _ODOMETRY = range(3)
_Key = tuple[float, int, str, str, str]


class Engine(Protocol):
    """It holds readings back until the time `due`, and last let them go at the time `flushed`."""

    due: float
    flushed: float

    def apply(self, measurement: Measurement) -> None: ...
    def flush(self) -> None: ...


EngineT = TypeVar("EngineT", bound=Engine)


class Timeline(Generic[EngineT]):
    """Queues measurements, and runs an engine over them when it is asked for a time.

    A measurement that belongs before one already applied takes the engine back to a checkpoint.
    So the engine's state depends on the stamps alone, live or in a replay. The clock is that of
    the `odometry`, or else that of the readings, or with None that of both.
    """

    def __init__(self, engine: EngineT, window: float, odometry: bool | None = True) -> None:
        self.engine = engine
        self._clock = {True: [_ODOMETRY], False: [_READING], None: [_ODOMETRY, _READING]}[odometry]
        self.now = -math.inf
        self._window = window
        self._keys: list[_Key] = []
        self._events: list[Measurement] = []
        self._applied = 0
        # Each is the number of events applied, the time of the last of them, and the engine then.
        self._checkpoints: list[tuple[int, float, EngineT]] = []
        self._newest_clock = -math.inf
        self._in_the_past = 0
        self._checkpoint(-math.inf)

    @property
    def clock_jumped_back(self) -> bool:
        return self._in_the_past >= _JUMP_RECORDS

    def add(self, measurement: Measurement, at: float | None = None) -> str | None:
        """Queue it at its stamp, or `at` another time. Gives the cause if that cannot be."""
        t = measurement.t if at is None else at
        key = (t, *_order(measurement))
        waiting = len(self._events) - self._applied
        if (
            key[1] == _READING
            and waiting > _LONGEST_QUEUE
            and t > self._newest_clock + _FARTHEST_AHEAD
        ):
            return "ahead of the odometry"
        if key[1] in self._clock:
            far_back = t < self.now - max(self._window, _SHORTEST_JUMP)
            self._in_the_past = self._in_the_past + 1 if far_back else 0
            self._newest_clock = max(self._newest_clock, t)
        if t < self.now - self._window:
            return "late"
        place = bisect.bisect_right(self._keys, key)
        if place and self._keys[place - 1] == key and self._events[place - 1] == measurement:
            return "repeated"
        overtaken = place < self._applied
        if (overtaken or t <= self.engine.flushed) and not self._roll_back(place, t) and overtaken:
            return "late"
        self._keys.insert(place, key)
        self._events.insert(place, measurement)
        return None

    def advance(self, t: float) -> bool:
        """Bring the engine to all that is stamped up to `t`. False if that is too long ago."""
        due = bisect.bisect_left(self._keys, (t, _ODOMETRY + 1))
        ahead = due < self._applied or t < self.engine.flushed
        if t < self.now - self._window or (ahead and not self._roll_back(due, t)):
            return False
        self.now = max(self.now, t)
        # No rollback reaches behind the window, so a backlog needs no checkpoints until near it.
        horizon = self.now - self._window
        # A checkpoint waits for a call that has no batch to apply, so no pose pays for both.
        interval = _CHECKPOINT_INTERVAL * (2 if self.engine.due <= t else 1)
        while self._applied < due:
            event, at = self._events[self._applied], self._keys[self._applied][0]
            if self._checkpoints and self._applied and at >= horizon:
                latest = self._keys[self._applied - 1][0]
                if latest >= self._checkpoints[-1][1] + interval:
                    self._checkpoint(latest)
            if self.engine.due < at:
                self.engine.flush()
            self.engine.apply(event)
            self._applied += 1
        if self.engine.due <= t:
            self.engine.flush()
        self._forget(horizon)
        return True

    def _checkpoint(self, t: float) -> None:
        if self._window:
            self._checkpoints.append((self._applied, t, copy.deepcopy(self.engine)))

    def _roll_back(self, place: int, t: float) -> bool:
        usable = [each for each in self._checkpoints if each[0] <= place and each[2].flushed < t]
        if usable:
            self._checkpoints = usable
            self._applied, _, saved = usable[-1]
            self.engine = copy.deepcopy(saved)
        return bool(usable)

    def _forget(self, horizon: float) -> None:
        checkpoints = self._checkpoints
        while len(checkpoints) > 1 and max(checkpoints[1][1], checkpoints[1][2].flushed) < horizon:
            del checkpoints[0]
        done = checkpoints[0][0] if checkpoints else self._applied
        # Dropping them in bulk keeps a long queue from being moved at every step.
        if done > 64 and 2 * done > len(self._events):
            del self._keys[:done], self._events[:done]
            self._applied -= done
            self._checkpoints = [(count - done, t, saved) for count, t, saved in checkpoints]


def _order(measurement: Measurement) -> tuple[int, str, str, str]:
    """Its place among those of one stamp."""
    if isinstance(measurement, Range):
        return _READING, measurement.observer, "", measurement.target
    if isinstance(measurement, Odometry):
        return _ODOMETRY, measurement.robot, "", ""
    if isinstance(measurement, Tdoa):
        return _READING, measurement.tag, measurement.reference, measurement.beacon
    if isinstance(measurement, Bearing):
        return _READING, measurement.observer, " ", measurement.target
    if isinstance(measurement, Rssi):
        return _READING, measurement.observer, "  ", measurement.target
    return _POSE, measurement.robot, "", ""
