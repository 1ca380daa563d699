"""Follows the stamps of one tag's readings, where there is no odometry to be the clock."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from wsn_localization.core.measurements import Reading

_SLACK = 1.0  # s beyond the late window, from which a stamp is off the clock
# A jump is believed once this many messages in a row, over this many seconds, agree on it.
_JUMP_MESSAGES = 3
_JUMP_SPAN = 0.5
_MOST_WITHOUT_PROGRESS = 500  # readings; no epoch is as large
_MOST_DOUBTED = 5000

STANDS_STILL = "stamp stands still"


class TagClock:
    """Neither a wild stamp, nor a late message, nor an old one after a restart moves it.

    `t` is the latest stamp that it believes, and `heard` is when the latest message came.
    """

    def __init__(self, late_window: float, drop: Callable[[str], None]) -> None:
        self.t = -math.inf
        self.heard = -math.inf
        self._late_window = late_window
        self._tolerance = late_window + _SLACK
        self._drop = drop
        self._advanced = -math.inf  # when the message came that set `t`
        self._without_progress = 0
        self._doubted: list[Reading] = []
        self._doubted_messages = 0

    def add(self, readings: Sequence[Reading], now: float) -> tuple[list[Reading], bool]:
        """One message's readings in. Out come those to apply, and whether time went back first."""
        self.heard = now
        believed, off = self._sort(readings, now)
        if believed or (off and self._doubted and not self._continues_doubt(off[0])):
            self._dismiss(self._doubted)
            self._doubted, self._doubted_messages = [], 0
        if believed or not off:
            self._dismiss(off)
            return believed, False

        self._doubted += off
        self._doubted_messages += 1
        self._dismiss(self._doubted[:-_MOST_DOUBTED])
        del self._doubted[:-_MOST_DOUBTED]
        span = self._doubted[-1].t - self._doubted[0].t
        if self._doubted_messages < _JUMP_MESSAGES or span < _JUMP_SPAN:
            return [], False
        believed, self._doubted, self._doubted_messages = self._doubted, [], 0
        went_back = believed[0].t < self.t
        self._advance(max(each.t for each in believed), now)
        return believed, went_back

    def _sort(self, readings: Sequence[Reading], now: float) -> tuple[list[Reading], list[Reading]]:
        """Those on the clock, which they move on, and those off it."""
        believed, off = [], []
        # A tag that was silent may be ahead by as long as it was.
        silence = max(now - self._advanced, 0.0)
        for each in sorted(readings, key=lambda each: each.t):
            lead = each.t - self.t
            if math.isfinite(lead) and not -self._tolerance <= lead <= silence + self._tolerance:
                off.append(each)
            elif lead < -self._late_window:
                self._drop("late")
            elif lead > 0:
                silence = max(silence - lead, 0.0) if math.isfinite(lead) else 0.0
                self._advance(each.t, now)
                believed.append(each)
            elif self._without_progress < _MOST_WITHOUT_PROGRESS:
                self._without_progress += 1
                believed.append(each)
            else:
                self._drop(STANDS_STILL)
        return believed, off

    def _advance(self, t: float, now: float) -> None:
        self.t, self._advanced, self._without_progress = t, now, 0

    def _continues_doubt(self, reading: Reading) -> bool:
        last = self._doubted[-1].t
        return (reading.t < self.t) == (last < self.t) and reading.t >= last - self._tolerance

    def _dismiss(self, readings: Sequence[Reading]) -> None:
        for each in readings:
            self._drop("late" if each.t < self.t else "ahead of its tag's clock")
