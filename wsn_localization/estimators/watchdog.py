"""Tells a lost robot from a bad beacon, by how many links disagree with the filter."""

from __future__ import annotations

import statistics
from dataclasses import dataclass

from wsn_localization.models.batch import Heard

_MISFIT_SIGMAS = 3.5
_SUSPECT_AFTER = 2  # readings in a row
_ASIDE_AFTER = 10  # readings in a row, which must also span the seconds below
_ASIDE_SECONDS = 10.0
_IN_REACH_SECONDS = 5.0


@dataclass(slots=True)
class _Link:
    heard: float
    fitted: float
    error: float = 0.0
    misfits: int = 0


class Watchdog:
    def __init__(self) -> None:
        self._links: dict[tuple[str, str], _Link] = {}

    def observe(self, reading: Heard, error: float, sigma: float) -> None:
        """A time difference counts against both its links. Only a bad one misfits every time."""
        self._observe(reading.t, (reading.tag, reading.beacon), error, sigma)
        if reading.reference is not None:
            self._observe(reading.t, (reading.tag, reading.reference), -error, sigma)

    def _observe(self, t: float, link: tuple[str, str], error: float, sigma: float) -> None:
        seen = self._links.pop(link, None) or _Link(t, t)
        self._links[link] = seen
        seen.heard = t
        if abs(error) > _MISFIT_SIGMAS * sigma:
            seen.error, seen.misfits = error, seen.misfits + 1
        else:
            seen.fitted, seen.misfits = t, 0
        while self._links[stalest := next(iter(self._links))].heard < t - _IN_REACH_SECONDS:
            del self._links[stalest]

    def in_reach(self) -> int:
        return len(self._links)

    def suspects(self) -> int:
        return sum(link.misfits >= _SUSPECT_AFTER for link in self._links.values())

    def doubts_pose(self) -> bool:
        """Blocked paths explain some links that read long, but no link that reads short."""
        errors = [link.error for link in self._links.values() if link.misfits >= _SUSPECT_AFTER]
        share = len(errors) / max(len(self._links), 1)
        return share >= 0.8 or (share >= 0.5 and min(errors) < 0)

    def disagreement(self) -> float:
        """How far off the links that do not fit typically are, in metres."""
        errors = [abs(link.error) for link in self._links.values() if link.misfits]
        return statistics.median(errors) if errors else 0.0

    def set_aside(self) -> dict[str, float]:
        """The beacons that have long disagreed while others agree, with their latest errors."""
        if self.suspects() == len(self._links):
            return {}
        return {
            beacon: link.error
            for (_, beacon), link in self._links.items()
            if link.misfits >= _ASIDE_AFTER and link.heard - link.fitted >= _ASIDE_SECONDS
        }
