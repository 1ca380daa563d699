"""Keeps the ranges of a survey, and tells the tags from the beacons."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.limits import LATEST
from wsn_localization.core.measurements import Range
from wsn_localization.estimators.validity import TOO_LONG, range_fault
from wsn_localization.solvers.survey.checks import has_moved
from wsn_localization.solvers.survey.readings import groups, white_noise

_MOST_IDS = 1000
_MOST_RANGES = 2_000_000
_SHORTEST_SERIES = 8
_SMOOTH = 0.6  # the correlation of one range with the next, on a link whose end moves

Link = tuple[int, int]


@dataclass(frozen=True)
class Recorded:
    """`walk` has rows of t, tag, beacon and range in time order, and `between` of two beacons and
    a range. They count into `tags` and `beacons`, which are sorted."""

    tags: list[str]
    beacons: list[str]
    walk: Array
    between: Array

    def only_pairs(self) -> Recorded:
        return replace(self, tags=[], walk=self.walk[:0])


@dataclass(frozen=True)
class Heard:
    """Rows of t, observer, target and range, whose ends count into `names`."""

    names: list[str]
    rows: Array

    def sorted(self, tags: Collection[str], beacons: Collection[str]) -> Recorded:
        """Ids are what these say. Of the others, those whose ranges keep changing are tags."""
        if not len(self.rows):
            return Recorded([], [], np.zeros((0, 4)), np.zeros((0, 3)))
        rows = np.unique(self.rows, axis=0)
        ends = np.sort(rows[:, 1:3], axis=1).astype(int)
        links = {(int(ends[own[0], 0]), int(ends[own[0], 1])): rows[own] for own in groups(ends)}
        is_tag = np.array([name in tags for name in self.names], dtype=bool)
        fixed = {k for k, name in enumerate(self.names) if name in beacons}
        moving = {link for link, own in links.items() if _moves(own)}
        is_tag[_carriers(_among(links, ~is_tag), moving, fixed)] = True
        rest = _among(links, ~is_tag)
        # Ranges between beacons form triangles. Without one, whatever they share is a tag.
        if not any(is_tag) and not _has_triangle(rest):
            is_tag[_carriers(rest, set(rest), fixed)] = True

        roles = is_tag[ends]
        walked, between = roles.sum(axis=1) == 1, ~roles.any(axis=1)
        ends = np.where(roles[:, 1:], ends[:, ::-1], ends)
        own = ends[walked, 0], np.r_[ends[walked, 1], ends[between].ravel()]
        names = [sorted(self.names[k] for k in np.unique(each)) for each in own]
        places = {name: k for each in names for k, name in enumerate(each)}
        numbered = np.array([places.get(name, -1) for name in self.names], dtype=int)[ends]
        table = np.column_stack([rows[:, 0], numbered, rows[:, 3]])
        return Recorded(names[0], names[1], table[walked], table[between, 1:])


class SurveyLog:
    def __init__(self, max_range: float) -> None:
        self.dropped: Counter[str] = Counter()
        self._max_range = max_range
        self._rows = array("d")
        self._ids: dict[str, int] = {}
        self._previous: dict[tuple[str, str], float] = {}
        self.span = 0.0  # s from the first range that was kept to the newest

    def __len__(self) -> int:
        return len(self._rows) // 4

    def add(self, reading: Range) -> None:
        ends = reading.observer, reading.target
        if cause := self._fault(reading, ends):
            self.dropped[cause] += 1
            return
        self._previous[ends] = reading.distance
        numbers = (self._ids.setdefault(name, len(self._ids)) for name in ends)
        self._rows.extend((reading.t, *numbers, reading.distance))
        self.span = max(self.span, reading.t - self._rows[0])

    def heard(self) -> Heard:
        return Heard(list(self._ids), np.array(self._rows).reshape(-1, 4))

    def hint(self) -> str:
        """What to add to an error, if most ranges were too long to keep."""
        if self.dropped[TOO_LONG] <= len(self):
            return ""
        return "; most ranges exceed max_range: are they in millimetres or centimetres?"

    def _fault(self, reading: Range, ends: tuple[str, str]) -> str | None:
        if not abs(reading.t) < LATEST:
            return "invalid time"
        if ends[0] == ends[1]:
            return "invalid range"
        if cause := range_fault(reading.distance, self._max_range):
            return cause
        if len(self._ids) >= _MOST_IDS and not self._ids.keys() >= set(ends):
            return "too many ids"
        if len(self) >= _MOST_RANGES:
            return "too many ranges"
        return "repeated" if self._previous.get(ends) == reading.distance else None


def _moves(rows: Array) -> bool:
    """A blocked pair's ranges jump about, and a walk's change smoothly."""
    if len(np.unique(rows[:, 0])) < _SHORTEST_SERIES:
        return False
    ranges = rows[:, 3]
    if not has_moved(ranges, white_noise(ranges)):
        return False
    centred = np.clip(ranges, *np.quantile(ranges, [0.03, 0.97])) - ranges.mean()
    return bool(centred[1:] @ centred[:-1] > _SMOOTH * (centred @ centred))


def _among(links: Collection[Link], kept: Array) -> list[Link]:
    return [link for link in links if kept[link[0]] and kept[link[1]]]


def _carriers(links: list[Link], moving: set[Link], fixed: set[int]) -> list[int]:
    """The fewest ids that explain the moving links. Most of a tag's own links move."""
    found: list[int] = []
    while True:
        every = Counter(end for link in links for end in link)
        moved = Counter(end for link in links if link in moving for end in link if end not in fixed)
        tags = [end for end, count in moved.most_common() if count >= max(2, every[end] / 2)]
        if not tags:
            return found
        found.append(tags[0])
        links = [link for link in links if tags[0] not in link]


def _has_triangle(links: list[Link]) -> bool:
    neighbours: dict[int, set[int]] = {}
    for a, b in links:
        neighbours.setdefault(a, set()).add(b)
        neighbours.setdefault(b, set()).add(a)
    return any(neighbours[a] & neighbours[b] for a, b in links)
