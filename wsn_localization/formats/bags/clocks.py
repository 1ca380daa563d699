"""Puts the topics of a bag on one clock, with the help of the times at which they were received."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from wsn_localization.core.geometry import Array

TOLERANCE = 2.0  # s; less is a delay, and more is another clock
_STEADY = 0.5  # s within which half of a running clock's leads lie


@dataclass
class Timing:
    """For each record of a topic, its stamp and its arrival. Without a stamp, both are the same."""

    topic: str
    stamps: list[float] = field(default_factory=list)
    arrivals: list[float] = field(default_factory=list)

    def lead(self) -> float | None:
        """Of its clock over the recorder's, if the two run alike."""
        low, middle, high = np.percentile(np.subtract(self.stamps, self.arrivals), [25, 50, 75])
        return float(middle) if high - low < _STEADY else None

    def on_arrival(self, lead: float) -> None:
        self.stamps = [arrival + lead for arrival in self.arrivals]


def reconcile(timings: Sequence[Timing], warn: Callable[[str], None]) -> None:
    """Moves stamps that are off the clock of the first stamped topic, which is the odometry."""
    timings = [each for each in timings if each.stamps]
    for each in timings:
        if _goes_back(each.stamps):
            if _goes_back(each.arrivals):
                _make_continuous(timings)
                warn(f"{each.topic}: the clock goes back; later times go on from where it did")
                return
            warn(f"{each.topic}: its stamps go back in time; using the bag's times of arrival")
            for timing in timings:
                timing.on_arrival(0.0)
            return
    first = next((each for each in timings if each.stamps != each.arrivals), None)
    if first is None:
        return
    usual = first.lead()
    for each in timings:
        lead = each.lead()
        if each.stamps == each.arrivals and usual is None:
            _follow(each, first)
        elif lead is not None and usual is not None and abs(lead - usual) > TOLERANCE:
            if each.stamps != each.arrivals:
                side = "ahead of" if lead > usual else "behind"
                warn(
                    f"{each.topic}: stamps are {abs(lead - usual):.1f} s {side} those of "
                    f"{first.topic}; using its times of arrival"
                )
            each.on_arrival(usual)


def _follow(timing: Timing, other: Timing) -> None:
    """For a clock that runs at its own pace, as a simulator's does."""
    arrivals, first = np.unique(other.arrivals, return_index=True)
    stamps = np.array(other.stamps)
    stamps[1:-1] = _steadied(other.stamps)[1:-1]
    timing.stamps = np.interp(timing.arrivals, arrivals, stamps[first]).tolist()


def _make_continuous(timings: Sequence[Timing]) -> None:
    """Each stretch starts where the longest topic's last one ended, on all topics alike."""
    longest = max((each.arrivals for each in timings), key=len)
    steps = np.diff(longest)
    shifts = np.r_[0.0, np.cumsum(TOLERANCE - steps[steps < -TOLERANCE])]
    for each in timings:
        stretches = np.r_[0, np.cumsum(np.diff(each.arrivals) < -TOLERANCE)]
        each.stamps = (each.arrivals + shifts[np.minimum(stretches, len(shifts) - 1)]).tolist()


def _goes_back(times: Sequence[float]) -> bool:
    return bool((np.diff(_steadied(times)) < -TOLERANCE).any())


def _steadied(times: Sequence[float]) -> Array:
    """Without a single wild stamp, which is the estimators' to drop."""
    if len(times) < 3:
        return np.array(times)
    middles = np.median([times[:-2], times[1:-1], times[2:]], axis=0)
    return np.r_[middles[0], middles, middles[-1]]
