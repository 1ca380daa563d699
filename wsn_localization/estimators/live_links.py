"""Keeps the latest range of each link, and makes snapshots of those that are still alive."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.network_ranges import Link, NetworkRanges
from wsn_localization.estimators.range_noise import RangeNoise
from wsn_localization.solvers.rigidity import localizability
from wsn_localization.solvers.snapshot import Snapshot

# A link lives for this many of its usual intervals, within these seconds.
_MISSES, _SHORTEST_LIFE, _LONGEST_LIFE = 3.5, 1.0, 15.0
_FIRST_INTERVAL = 1.0
_STRAIGHT = 0.5  # s over which a distance changes at a steady rate


@dataclass
class _Latest:
    t: float
    distance: float
    interval: float = _FIRST_INTERVAL
    before: tuple[float, float] | None = None

    def kink(self, t: float, distance: float) -> float | None:
        """How far it is off the line from the range before to this next one, as a variance."""
        if self.before is None or not 0 < t - self.before[0] <= _STRAIGHT:
            return None
        late = (self.t - self.before[0]) / (t - self.before[0])
        line = late * distance + (1 - late) * self.before[1]
        return (self.distance - line) ** 2 / (1 + late**2 + (1 - late) ** 2)

    def is_alive(self, t: float) -> bool:
        return t - self.t <= min(max(_MISSES * self.interval, _SHORTEST_LIFE), _LONGEST_LIFE)


@dataclass(frozen=True)
class Moment:
    """A snapshot with the names of its members, and each link's record and age.

    Its variances are only those of the links' ends. `fresh` marks what no earlier snapshot had.
    """

    snapshot: Snapshot
    members: list[str]
    links: list[Link]
    ages: Array
    fresh: Array


class LiveLinks:
    """`verdicts` has the localizability of each member that the last snapshot held.

    `roughness` is the noise that quick ranges show by themselves, whatever the members do.
    """

    def __init__(self, ranges: NetworkRanges, settings: Settings) -> None:
        self.verdicts: dict[str, str] = {}
        self.roughness = RangeNoise(0.0)
        self._ranges = ranges
        self._latest: dict[int, _Latest] = {}
        self._fresh: set[int] = set()
        self._judged: list[int] = []
        box = settings.bounds
        self.box = (complex(*box[:2]), complex(*box[3:5])) if box else None

    def hear(self, rows: slice) -> None:
        """Several ranges on one link since the last call count as their median."""
        ranges, heard = self._ranges, defaultdict(list)
        columns = (each[rows].tolist() for each in (ranges.link, ranges.distances, ranges.t))
        for link, distance, t in zip(*columns, strict=True):
            heard[link].append((distance, t))
        kinks = []
        for link, readings in heard.items():
            now = self._latest.get(link)
            distance, t = median_low(readings)
            if now is None:
                self._latest[link] = _Latest(t, distance)
                continue
            interval = 0.7 * now.interval + 0.3 * (t - now.t)
            self._latest[link] = _Latest(t, distance, interval, (now.t, now.distance))
            if (kink := now.kink(t, distance)) is not None:
                kinks.append(kink)
        if kinks:
            self.roughness.observe(np.array(kinks), np.zeros(len(kinks)))
        self._fresh.update(heard)

    def take(self, t: float) -> Moment | None:
        """None unless something new was heard that leads to a beacon."""
        if not self._fresh:
            return None
        numbers = self._anchored([k for k in sorted(self._latest) if self._latest[k].is_alive(t)])
        fresh, self._fresh = np.array([k in self._fresh for k in numbers]), set()
        links, beacons = [self._ranges.links[k] for k in numbers], self._ranges.beacons
        names = {end for link in links for end in (link.near, link.far)}
        members = sorted(names.difference(beacons))
        anchors = {name: beacons[name].position for name in sorted(names.intersection(beacons))}
        if numbers != self._judged:
            pairs = [(link.near, link.far) for link in links]
            self.verdicts, self._judged = localizability(anchors, members, pairs), numbers
        if not fresh.any():
            return None
        index = {name: k for k, name in enumerate([*members, *anchors])}
        snapshot = Snapshot(
            len(members),
            np.array([complex(x, y) for x, y, _ in anchors.values()]),
            np.array([index[link.near] for link in links]),
            np.array([index[link.far] for link in links]),
            np.array([self._latest[k].distance for k in numbers]),
            np.array([link.variance for link in links]),
            np.array([link.rise for link in links]),
            self.box,
        )
        ages = np.array([t - self._latest[k].t for k in numbers])
        return Moment(snapshot, members, links, ages, fresh)

    def _anchored(self, numbers: list[int]) -> list[int]:
        """The links from which some path leads to a beacon."""
        ends = {k: {self._ranges.links[k].near, self._ranges.links[k].far} for k in numbers}
        reached = set(self._ranges.beacons)
        while more := {end for pair in ends.values() if pair & reached for end in pair} - reached:
            reached |= more
        return [k for k in numbers if ends[k] <= reached]
