"""Puts what many robots send into one order of time, and keeps the fleet's clock."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Generic, TypeVar

Item = TypeVar("Item")

_CAPACITY = 100_000
_PATIENCE = 2.0  # s of wall time that an item from the future waits, and a silent clock counts


@dataclass(slots=True)
class _Held(Generic[Item]):
    t: float
    item: Item
    arrived: float


@dataclass(slots=True)
class _Clock:
    t: float
    heard: float
    steady: bool  # it is an odometry's, which is worth waiting for
    behind: bool  # it was off the fleet's clock already when it was heard


class Sequencer(Generic[Item]):
    """Holds items until the members' clocks have passed them, but for no more than `hold_back`.

    `t` is the fleet's time. It follows the largest group of members whose stamps agree within
    `tolerance`, so that one member with a wrong clock cannot move it. What is off that clock is
    given to `refuse`, with its offset. `wall` is any steady clock, in seconds.
    """

    def __init__(
        self, hold_back: float, tolerance: float, refuse: Callable[[Item, float], None]
    ) -> None:
        self.t = -math.inf
        self._hold_back, self._tolerance, self._refuse = hold_back, tolerance, refuse
        self._held: list[_Held[Item]] = []
        self._clocks: dict[str, _Clock] = {}

    def add(self, t: float, item: Item, wall: float) -> None:
        if len(self._held) < _CAPACITY:
            self._held.append(_Held(t, item, wall))
        else:
            self._refuse(item, t - self.t)

    def reach(self, member: str, t: float, wall: float, steady: bool) -> None:
        """This member's clock has got to `t`."""
        self._clocks[member] = _Clock(t, wall, steady, t < self.t - self._tolerance)

    def release(self, wall: float) -> tuple[list[Item], bool]:
        """The items that are due, in time order, and whether the clock went back before them."""
        before, horizon = self.t, self._horizon()
        went_back = horizon is not None and horizon < before - self._tolerance
        if horizon is not None:
            self.t = horizon if went_back else max(before, horizon)
        oldest = (self.t if went_back else before) - self._tolerance
        due: list[Item] = []
        held, self._held = sorted(self._held, key=attrgetter("t")), []
        for each in held:
            stuck = each.t > self.t + self._tolerance and wall - each.arrived > _PATIENCE
            if stuck or each.t < oldest:
                self._refuse(each.item, each.t - self.t)
            elif each.t <= self.t:
                due.append(each.item)
            else:
                self._held.append(each)
        return due, went_back

    def _horizon(self) -> float | None:
        """The time up to which all who are still sending have sent."""
        group = self._majority()
        if not group:
            return None
        latest = max(each.heard for each in group)
        sending = [each for each in group if latest - each.heard <= self._hold_back]
        stamps = [each.t for each in sending if each.steady] or [each.t for each in sending]
        return max(min(stamps), statistics.median_low(stamps) - self._hold_back)

    def _majority(self) -> list[_Clock]:
        # Silence counts from the last that anyone was heard, so a pause of them all is none.
        latest = max((each.heard for each in self._clocks.values()), default=0.0)
        self._clocks = {
            member: each
            for member, each in self._clocks.items()
            if latest - each.heard <= _PATIENCE
            and (each.behind or each.t >= self.t - self._tolerance)
        }
        present = self._group_at(self.t)
        if 2 * len(present) >= len(self._clocks):
            return present
        return max([present, *(self._group_at(each.t) for each in self._clocks.values())], key=len)

    def _group_at(self, t: float) -> list[_Clock]:
        return [each for each in self._clocks.values() if abs(each.t - t) <= self._tolerance]
