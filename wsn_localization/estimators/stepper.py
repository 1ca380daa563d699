"""Turns measurements in time order into steps of motion and batches of readings."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.measurements import Belief, KnownPose, Measurement, Odometry
from wsn_localization.models.batch import Heard
from wsn_localization.models.odometry import Standstill, Step, drive

_LONGEST_STEP = 0.25  # s; the motion model is linearized over one step
_MOST_STEPS = 400  # for one gap, however long
# A batch costs little more than one reading. No usual sensor period divides this many seconds, so
# the rounding of a stamp does not move a reading from one batch to the next.
SHORTEST_PAUSE = 0.0431
_BUSY_PAUSE, _BUSY_READINGS = 0.0731, 12  # after a batch of this many
_LARGEST_BATCH = 64


class Stepper(ABC):
    """Readings wait until the time `due`, when the timeline calls `flush`.

    That is at once, unless the last batch was `flushed` less than a short pause ago. `odometer` is
    all the odometry up to the last step.
    """

    def __init__(self, beacon_map: BeaconMap) -> None:
        self._map = beacon_map
        self.forget_time()

    def forget_time(self) -> None:
        self.t: float | None = None
        self.speeds = (0.0, 0.0, 0.0)
        self.due, self.flushed = math.inf, -math.inf
        self.odometer = self._pending = Step()
        self._waiting: list[Heard] = []
        self._standstill, self._pause = Standstill(), SHORTEST_PAUSE

    def apply(self, measurement: Measurement) -> None:
        if isinstance(measurement, Odometry):
            self._move_to(measurement.t)
            speeds = measurement.v, measurement.vy, measurement.omega
            self.speeds = self._standstill.steady(measurement.t, speeds)
        elif isinstance(measurement, KnownPose):
            self.catch_up(measurement.t)
            self._set_pose(measurement)
        elif not isinstance(measurement, Belief):
            for reading in Heard.of(
                measurement, self.odometer_at(measurement.t), self._map.beacons
            ):
                self.hear(reading)

    def hear(self, reading: Heard) -> None:
        if not self._waiting:
            self.due = max(self.t or reading.t, reading.t, self.flushed + self._pause)
        self._waiting.append(reading)

    def flush(self) -> None:
        t, readings, silence = self.due, self._waiting, self.due - self.flushed
        self._waiting, self.due, self.flushed = [], math.inf, t
        self._pause = _BUSY_PAUSE if len(readings) >= _BUSY_READINGS else SHORTEST_PAUSE
        self.catch_up(t)
        for first in range(0, len(readings), _LARGEST_BATCH):
            self._take(readings[first : first + _LARGEST_BATCH], t, 0.0 if first else silence)

    def catch_up(self, t: float) -> None:
        self._move_to(t)
        self._step()

    def odometer_at(self, t: float) -> Step:
        """Moves on to `t`. For a time that has passed, the present speeds lead back to it."""
        self._move_to(t)
        now = self.odometer.then(self._pending)
        return now if self.t is None or t == self.t else now.then(drive(*self.speeds, t - self.t))

    def step_until(self, t: float) -> Step:
        """From the last step on to `t`."""
        if self.t is None or t <= self.t:
            return self._pending
        return self._pending.then(drive(*self.speeds, t - self.t))

    def _move_to(self, t: float) -> None:
        if self.t is None:
            self.t = t
        elif t > self.t:
            duration, self.t = t - self.t, t
            waited = self._pending.duration + duration
            if not any(self.speeds) and waited < _LONGEST_STEP / 2:
                # Without odometry this runs for every reading.
                pending = self._pending
                self._pending = Step(*pending[:4], waited, *pending[5:])
                return
            pieces = min(math.ceil(duration / _LONGEST_STEP), _MOST_STEPS)
            piece = drive(*self.speeds, duration / pieces)
            for _ in range(pieces):
                self._pending = self._pending.then(piece)
                if self._pending.duration >= _LONGEST_STEP / 2:
                    self._step()

    def _step(self) -> None:
        step, self._pending = self._pending, Step()
        if step.duration:
            self.odometer = self.odometer.then(step)
            self._predict(step)

    @abstractmethod
    def _predict(self, step: Step) -> None: ...

    @abstractmethod
    def _set_pose(self, known: KnownPose) -> None: ...

    @abstractmethod
    def _take(self, readings: list[Heard], t: float, silence: float) -> None:
        """Apply readings at `t`. There had been none for `silence` seconds."""
