"""Remembers who has heard whom lately, and so who can be localized."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping

from wsn_localization.core.geometry import Vector
from wsn_localization.core.measurements import Bearing, Measurement, Range, Rssi, Tdoa
from wsn_localization.solvers.rigidity import localizability

_LATELY = 5.0  # s
_MOST_CONTACTS = 20_000


class Contacts:
    """`owner` gives the member that carries a tag, and leaves any other id as it is."""

    def __init__(self, owner: Callable[[str], str]) -> None:
        self._owner = owner
        self._heard: dict[tuple[str, str, bool], float] = {}

    def note(self, reading: Measurement) -> None:
        if isinstance(reading, Range | Bearing | Rssi):
            self._heard[reading.observer, reading.target, isinstance(reading, Bearing)] = reading.t
        elif isinstance(reading, Tdoa):
            # Leaving out the reference allows for the tag's unknown clock.
            self._heard[reading.tag, reading.beacon, False] = reading.t
        if len(self._heard) > _MOST_CONTACTS:
            self._heard.clear()

    def verdicts(
        self, anchors: Mapping[str, Vector], members: Collection[str], now: float
    ) -> dict[str, str]:
        self._heard = {key: t for key, t in self._heard.items() if abs(now - t) < _LATELY}
        known = {*anchors, *members}
        named = {(self._owner(a), self._owner(b), angular) for a, b, angular in self._heard}
        ends = sorted(each for each in named if known.issuperset(each[:2]))
        links = [(a, b) for a, b, angular in ends if not angular]
        bearings = [(a, b) for a, b, angular in ends if angular]
        # An array's yaw is known, just as if it saw the other anchors too.
        arrays = sorted({observer for observer, _ in bearings if observer in anchors})
        bearings += [(array, other) for array in arrays for other in list(anchors)[:3]]
        return localizability(anchors, members, links, bearings)
