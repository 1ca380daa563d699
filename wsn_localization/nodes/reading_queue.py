"""Holds readings until the odometry has caught up, and notices a radio on another clock."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from wsn_localization.core.limits import MOST_WAITING
from wsn_localization.core.measurements import Reading

WITHOUT_ODOMETRY = "reading without odometry"

_HEAD_START = 60.0  # s by which readings may precede the first odometry
_PATIENCE = 2.0  # s of wall time that a reading from the future waits for its odometry
_LASTING = 1.0  # s of readings in a row that show another clock rather than a delay


@dataclass(slots=True)
class _Waiting:
    reading: Reading
    # From the first odometry after its arrival: the wall time, and how far ahead it was.
    since: float | None = None
    offset: float = 0.0


class ReadingQueue:
    """`tolerance` is how many seconds a reading may be off the odometry's latest stamp.

    `other_clock` is told the offset of a radio that keeps exceeding it.
    """

    def __init__(
        self, drop: Callable[[str], None], other_clock: Callable[[float], None], tolerance: float
    ) -> None:
        self._drop = drop
        self._other_clock = other_clock
        self._tolerance = tolerance
        self._waiting: deque[_Waiting] = deque()
        self._behind = _HEAD_START
        self._off_clock_since: float | None = None

    def add(self, reading: Reading) -> None:
        if len(self._waiting) == MOST_WAITING:
            self._waiting.popleft()
            self._drop(WITHOUT_ODOMETRY)
        self._waiting.append(_Waiting(reading))

    def reaches_past(self, t: float) -> bool:
        return bool(self._waiting) and self._waiting[-1].reading.t > t

    def release(self, since: float, t: float, wall: float) -> list[Reading]:
        """The readings that are due, now that the odometry has gone from `since` to `t`."""
        due, waiting = [], deque[_Waiting]()
        for entry in self._waiting:
            if entry.since is None:
                entry.since, entry.offset = wall, entry.reading.t - t
            stuck = entry.offset > self._tolerance and wall - entry.since > _PATIENCE
            if stuck or entry.reading.t < since - self._behind:
                self._refuse(entry)
            elif entry.reading.t <= t:
                due.append(entry.reading)
                self._off_clock_since = None
            else:
                waiting.append(entry)
        self._waiting, self._behind = waiting, self._tolerance
        return due

    def _refuse(self, entry: _Waiting) -> None:
        self._drop("reading off the odometry's clock")
        if self._off_clock_since is None:
            self._off_clock_since = entry.reading.t
        elif abs(entry.reading.t - self._off_clock_since) > _LASTING:
            self._other_clock(entry.offset)
