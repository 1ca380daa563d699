"""Screens a run's ranges for the network solvers, and numbers the nodes and links."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.geometry import Array, Vector
from wsn_localization.core.limits import LATEST
from wsn_localization.core.measurements import KnownPose, Odometry, Range, Reading, Run, tag_of
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.validity import (
    TOO_LONG,
    mostly_too_long,
    motion_fault,
    range_fault,
)

RecordT = TypeVar("RecordT", Odometry, KnownPose)


@dataclass(frozen=True)
class Link:
    """From the member `near` to a member or a beacon. `variance` is what is unsure of its ends."""

    near: str
    far: str
    rise: float
    variance: float


class NetworkRanges:
    """The usable ranges in time order: `t`, `distances`, and `link`, which indexes `links`.

    Every id that is not in the map is a member, or a tag of one. `notes` are by member.
    """

    def __init__(self, run: Run, beacon_map: BeaconMap, settings: Settings) -> None:
        self.beacons = beacon_map.located()
        self.notes: defaultdict[str, Notes] = defaultdict(Notes)
        self.links: list[Link] = []
        self._map, self._settings, self._mounts = beacon_map, settings, settings.mounts()
        self._strays = Notes()
        rows = self._screened(run.ranges)
        self._require_beacons(run)
        self._note_what_is_unused(run)
        self.t, link, distances = np.array(rows).T
        self.link = link.astype(int)
        radio = beacon_map.radio
        self.distances = (
            (distances - radio.range_offset) / radio.range_scale if radio else distances
        )

    def intervals(self) -> Array:
        """For each range, the time since the one before on its link."""
        order = np.argsort(self.link, kind="stable")
        intervals = np.full(len(order), np.inf)
        same = np.diff(self.link[order]) == 0
        intervals[order[1:][same]] = np.diff(self.t[order])[same]
        return np.maximum(intervals, 1e-3)

    def usable(self, records: Iterable[RecordT]) -> list[RecordT]:
        """The members' valid odometry or known poses, in time order. The rest is counted."""
        kept = []
        for each in records:
            if each.robot not in self.notes:
                continue
            if cause := (motion_fault(each) if abs(each.t) < LATEST else "invalid time"):
                self.notes[each.robot].dropped[cause] += 1
            else:
                kept.append(each)
        return sorted(kept, key=lambda each: each.t)

    def _screened(self, ranges: list[Range]) -> list[tuple[float, int, float]]:
        numbers: dict[tuple[str, str], int] = {}
        latest: dict[tuple[str, str], float] = {}
        rows: dict[tuple[float, int, float], None] = {}
        for each in sorted(ranges, key=lambda m: m.t if math.isfinite(m.t) else 0.0):
            tag, other = sorted((each.observer, each.target), key=self._tags_first)
            notes = self._notes_of(each.observer, each.target)
            if cause := self._fault(each, tag, other, notes):
                notes.dropped[cause] += 1
                continue
            if (tag, other) not in numbers:
                numbers[tag, other] = len(self.links)
                self.links.append(self._link(tag, other))
            row = each.t, numbers[tag, other], each.distance
            stale = latest.get((each.observer, each.target)) == each.distance
            latest[each.observer, each.target] = each.distance
            if stale or row in rows:
                notes.dropped["repeated"] += 1
            else:
                rows[row] = None
                notes.used += 1
        return list(rows)

    def _fault(self, reading: Range, tag: str, other: str, notes: Notes) -> str | None:
        if not abs(reading.t) < LATEST:
            return "invalid time"
        if cause := range_fault(reading.distance, self._settings.max_range):
            return cause
        if tag in self._map.beacons:
            return "between beacons"
        if self._owner(tag) == self._owner(other):
            return "within one robot"
        if other in self._map.beacons and other not in self.beacons:
            notes.warn(f"{other!r} is not a located beacon of the map, and is ignored")
            return "not in the map"
        return None

    def _link(self, tag: str, other: str) -> Link:
        arm, variance = self._arm(tag)
        if beacon := self.beacons.get(other):
            rise = beacon.position[2] - (self._settings.height or 0.0) - arm[2]
            unsure = max(beacon.sigma[:2]) if beacon.sigma else 0.0
            unsure = unsure if beacon.relative_sigma is None else beacon.relative_sigma
            return Link(self._owner(tag), other, rise, variance + min(unsure, 100.0) ** 2)
        far_arm, far_variance = self._arm(other)
        rise = far_arm[2] - arm[2]
        return Link(self._owner(tag), self._owner(other), rise, variance + far_variance)

    def _arm(self, tag: str) -> tuple[Vector, float]:
        """The lever arm, and the variance that it adds to a range, since the yaw is unknown."""
        mount = self._mounts.get(tag)
        arm = (mount and mount.lever_arm) or self._settings.lever_arm or (0.0, 0.0, 0.0)
        return arm, (arm[0] ** 2 + arm[1] ** 2) / 2

    def _owner(self, tag: str) -> str:
        return self._mounts[tag].robot if tag in self._mounts else tag

    def _tags_first(self, name: str) -> tuple[bool, str]:
        return name in self._map.beacons, name

    def _notes_of(self, *ends: str) -> Notes:
        """Those of the first member among the ends. The others become known as members too."""
        notes = [self.notes[self._owner(end)] for end in ends if end not in self._map.beacons]
        return notes[0] if notes else self._strays

    def _require_beacons(self, run: Run) -> None:
        if not run.ranges:
            raise EstimationError(f"{run.name}: has no ranges, which {self._settings.method} needs")
        if not any(link.far in self.beacons for link in self.links):
            dropped = sum((each.dropped for each in self.notes.values()), self._strays.dropped)
            causes = "".join(f"; {count} dropped as {cause}" for cause, count in dropped.items())
            raise EstimationError(
                f"{run.name}: too few beacons: no usable range reaches a located beacon of the "
                f"map{causes}"
            )

    def _note_what_is_unused(self, run: Run) -> None:
        unused: list[Reading] = [*run.bearings, *run.rssi, *run.tdoa]
        for each in unused:
            self._notes_of(tag_of(each, self._map.beacons)).dropped["not a range"] += 1
        for robot in {each.robot for each in run.odometry}:
            self._notes_of(robot)
        self.notes[min(self.notes)].dropped += self._strays.dropped
        for notes in self.notes.values():
            if notes.dropped[TOO_LONG] > max(20, notes.used):
                notes.warn(mostly_too_long(self._settings.max_range))
