"""Tells a lost robot from a bad beacon, by how many links disagree with the filter."""

from __future__ import annotations

import statistics
from dataclasses import dataclass
from typing import NamedTuple

from wsn_localization.models.batch import Link

_MISFIT_SIGMAS = 3.5
_SUSPECT_AFTER = 2  # readings in a row
_IN_REACH_SECONDS = 5.0
# A beacon is set aside when it is typically off by this much, and by this many times the median.
_ASIDE_METRES, _ASIDE_RATIO = 0.4, 5.0
_ASIDE_AFTER = 10  # readings, which must also span the seconds below
_ASIDE_SECONDS = 10.0
_SMOOTHING = 0.1


class Finding(NamedTuple):
    """What one reading says of one link: its innovation, and what was expected of that.

    `off` is the innovation together with the slow error that the filter has already allowed for.
    """

    t: float
    link: Link
    error: float
    sigma: float
    off: float
    angular: bool = False


@dataclass(slots=True)
class _Link:
    heard: float
    fitted: float
    error: float = 0.0
    misfits: int = 0
    off: float = 0.0
    size: float = 0.0  # of `off`, smoothed
    unfit: int = 0  # readings since `fitted`


class Watchdog:
    def __init__(self) -> None:
        self._links: dict[tuple[str, str, bool], _Link] = {}

    def observe(self, findings: list[Finding]) -> None:
        if not findings:
            return
        links = self._links
        sizes = sorted(each.size for each in links.values()) or [0.0]
        tolerance = max(_ASIDE_METRES, _ASIDE_RATIO * sizes[(len(sizes) - 1) // 2])
        for t, ends, error, sigma, off, angular in findings:
            link = (*ends, angular)
            seen = links.get(link) or links.setdefault(link, _Link(t, t))
            # In time differences, a bad beacon's partners are off too, but only every other time.
            size = min(abs(off), abs(seen.off), 2 * tolerance)
            seen.heard, seen.off = t, off
            if abs(error) > _MISFIT_SIGMAS * sigma:
                seen.error, seen.misfits = error, seen.misfits + 1
            elif abs(off) > _MISFIT_SIGMAS * sigma + _ASIDE_METRES:
                # The filter has taken a small carry for slow errors of all its links.
                seen.error, seen.misfits = off, seen.misfits + 1
            else:
                seen.misfits = 0
            seen.size += _SMOOTHING * (size - seen.size)
            seen.unfit += 1
            if seen.size < tolerance:
                seen.fitted, seen.unfit = t, 0
        for link in [k for k, each in links.items() if each.heard < t - _IN_REACH_SECONDS]:
            del links[link]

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
        return {
            beacon: link.off
            for (_, beacon, _), link in self._links.items()
            if link.unfit >= _ASIDE_AFTER and link.heard - link.fitted >= _ASIDE_SECONDS
        }
