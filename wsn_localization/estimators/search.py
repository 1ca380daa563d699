"""Collects recent ranges along the odometry's path, until they give a pose."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.measurements import Range
from wsn_localization.models.odometry import Step, drift_sigma
from wsn_localization.models.priors import Prior
from wsn_localization.models.ranging import tag_position
from wsn_localization.solvers.pose_fix import PoseFix, Sightings, fix_pose

_READINGS_PER_LINK = 14
_MOST_LINKS = 12
_LONGEST_MEMORY = 40.0
_SHORTEST_PAUSE = 0.25
_LONGEST_PAUSE = 1.0
_UNITS = {"millimetres": 1e-3, "centimetres": 1e-2, "feet": 0.3048}


@dataclass(frozen=True, slots=True)
class _Sighting:
    t: float
    # The odometer's step, the lever arm, the beacon's position, its sigma and the distance.
    values: tuple[float, ...]

    def __deepcopy__(self, memo: object) -> _Sighting:
        return self


class Search:
    def __init__(self, radio: Prior, noise: float, bounds: tuple[float, ...] | None) -> None:
        self._radio = radio
        self._noise = noise
        self._bounds = bounds
        self._links: dict[tuple[str, str], list[_Sighting]] = {}
        self._began = math.inf
        self._solved = -math.inf

    def add(
        self,
        reading: Range,
        odometer: Step,
        lever: Sequence[float],
        beacon: Sequence[float],
        beacon_sigma: float,
    ) -> None:
        t, link = reading.t, (reading.observer, reading.target)
        self._began = min(self._began, t)
        kept = self._links[link] = self._links.pop(link, [])
        kept.append(_Sighting(t, (*odometer, *lever, *beacon, beacon_sigma, reading.distance)))
        if len(kept) > _READINGS_PER_LINK:
            # Thin out where they are densest for their age: old ones give the heading.
            del kept[
                min(
                    range(1, len(kept) - 1),
                    key=lambda i: (kept[i + 1].t - kept[i - 1].t) / (t - kept[i].t + 2.0),
                )
            ]
        if len(self._links) > _MOST_LINKS:
            del self._links[next(iter(self._links))]

    def age(self, t: float) -> float:
        return t - self._began

    def due(self, t: float) -> bool:
        pause = min(max(self.age(t) / 20, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        return t >= max(self._solved, self._began) + pause

    def solve(self, t: float, odometer: Step) -> PoseFix:
        """The pose at the end of `odometer`."""
        self._solved = t
        return fix_pose(self._sightings(t, odometer), self._radio, self._noise, self._bounds)

    def likely_unit(self, t: float, odometer: Step) -> str | None:
        """The unit, other than metres, in which the ranges would fit the map."""
        seen = self._sightings(t, odometer)
        for unit, metres in _UNITS.items():
            scaled = dataclasses.replace(seen, distances=seen.distances * metres)
            fix = fix_pose(scaled, self._radio, self._noise)
            if fix.links > 2 and fix.misfits == 0:
                return unit
        return None

    def _sightings(self, t: float, odometer: Step) -> Sightings:
        recent = {
            link: [each for each in kept if each.t > t - _LONGEST_MEMORY]
            for link, kept in self._links.items()
        }
        self._links = {link: kept for link, kept in recent.items() if kept}
        columns = np.array([each.values for kept in self._links.values() for each in kept]).T
        then, lever, beacons = Step(*columns[:7]), columns[7:10], columns[10:13]
        back = then.since(odometer)
        counts = [len(kept) for kept in self._links.values()]
        return Sightings(
            tags=np.column_stack([*tag_position(back, list(lever)), lever[2]]),
            beacons=beacons.T,
            distances=columns[14],
            links=np.repeat(np.arange(len(counts)), counts),
            path_sigmas=drift_sigma(odometer.since(then)),
            beacon_sigmas=columns[13],
        )
