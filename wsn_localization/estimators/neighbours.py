"""Chooses whom a peer talks to, so that its traffic does not grow with the fleet."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from wsn_localization.core.measurements import NO_POSE, Bearing, Belief, Range, Rssi
from wsn_localization.models.path_loss import distance_for
from wsn_localization.models.signal_priors import USUAL_SIGNAL

MOST_ASKED = 6
_MOST_KNOWN = 64
_LATELY = 5.0  # s


@dataclass
class _Neighbour:
    """When it was last measured, written to, heard with a pose, and heard to have measured us."""

    measured: float = -math.inf
    asked: float = -math.inf
    answered: float = -math.inf
    asking: float = -math.inf
    distance: float = 0.0
    news: dict[type, Range | Bearing] = field(default_factory=dict)


class Neighbours:
    """A peer asks a few of those it has measured, by sending them its belief with those readings.

    It keeps to the nearest that answer, tries the others in turn, and answers whoever asks.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._known: dict[str, _Neighbour] = {}  # stalest first
        self.listeners: list[str] = []

    def measured(self, reading: Range | Bearing | Rssi) -> None:
        neighbour = self._meet(reading.target)
        neighbour.measured = reading.t
        if isinstance(reading, Range):
            neighbour.distance = reading.distance
        if not isinstance(reading, Rssi):
            neighbour.news[type(reading)] = reading
        elif Range not in neighbour.news:
            # A signal's strength is not passed on: the other radio hears the same one.
            neighbour.distance = float(distance_for(reading.strength, *USUAL_SIGNAL))

    def heard(self, belief: Belief, asks: bool) -> None:
        if asks:
            self._meet(belief.robot).asking = belief.t
        for tag in (belief.robot, *(tag for tag, _ in belief.tags)):
            if tag in self._known and belief.hops != NO_POSE:
                self._known[tag].answered = belief.t

    def next_round(self, t: float) -> list[Range | Bearing]:
        """Choose the `listeners`, and give the readings to tell them."""

        def rank(name: str) -> tuple[bool, bool, float]:
            each = self._known[name]
            silent = abs(t - each.answered) > _LATELY
            return abs(t - each.measured) > _LATELY, silent, each.asked if silent else each.distance

        known = self._known.items()
        in_reach = [name for name, each in known if abs(t - each.measured) < self._timeout]
        asked = sorted(in_reach, key=rank)[:MOST_ASKED]
        asking = [name for name, each in known if abs(t - each.asking) < _LATELY]
        self.listeners = list(dict.fromkeys(asked + asking))
        news = []
        for each in map(self._known.__getitem__, asked):
            news += [reading for reading in each.news.values() if abs(t - reading.t) < _LATELY]
            each.asked, each.news = t, {}
        return news

    def _meet(self, name: str) -> _Neighbour:
        neighbour = self._known[name] = self._known.pop(name, _Neighbour())
        if len(self._known) > _MOST_KNOWN:
            del self._known[next(iter(self._known))]
        return neighbour
