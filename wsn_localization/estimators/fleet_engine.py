"""Runs a whole fleet's measurements, in time order, through the joint filter and its members."""

from __future__ import annotations

import dataclasses
import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.measurements import Belief, KnownPose, Measurement, Odometry, tag_of
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.joint_filter import JointFilter
from wsn_localization.estimators.joint_model import End, Row
from wsn_localization.estimators.member import Member
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.stepper import SHORTEST_PAUSE
from wsn_localization.estimators.watchdog import Finding
from wsn_localization.models import cues, noise
from wsn_localization.models.batch import Heard, Kind

# An update costs the square of the state, so a larger fleet takes fewer and larger ones.
_PAUSE_PER_MEMBER, _FREE_MEMBERS, _LONGEST_PAUSE = 0.0187, 3, 0.2431
_LARGEST_BATCH = 160
# Of each kind of motion: all of a small fleet, and a sample of a larger one.
_SMALL_FLEET, _SAMPLED_SCOUTS = 6, 3
_FEWEST_LESSONS = 30
_REVIEW_SECONDS = 1.0


class Roster:
    """What every checkpoint shares: each member's notes and tags, and who has wheels."""

    def __init__(self, settings: Settings, wheeled: Collection[str]) -> None:
        self.notes: defaultdict[str, Notes] = defaultdict(Notes)
        self.owners = settings.carriers()
        self.wheeled = frozenset(wheeled)

    def __deepcopy__(self, memo: object) -> Roster:
        return self

    def owner(self, tag: str) -> str:
        return self.owners.get(tag, tag)


class FleetEngine:
    def __init__(self, beacon_map: BeaconMap, settings: Settings, roster: Roster) -> None:
        self.members: dict[str, Member] = {}
        self.due, self.flushed = math.inf, -math.inf
        self._map, self._settings, self._roster = beacon_map, settings, roster
        self._joint = JointFilter(beacon_map, settings)
        # Each reading as its observer has it, and as the member at its other end does.
        self._waiting: list[tuple[Heard, Heard | None]] = []
        self._starts: dict[str, KnownPose] = {}
        self._reviewed = -math.inf
        self._levels = noise.START_LEVELS

    def apply(self, measurement: Measurement) -> None:
        t = measurement.t
        if isinstance(measurement, Odometry | KnownPose):
            member = self._member(measurement.robot, t, isinstance(measurement, Odometry))
            if isinstance(measurement, KnownPose):
                self._starts[member.name] = measurement
            if isinstance(measurement, KnownPose) or not member.filter.coasts:
                member.apply(measurement)
        elif not isinstance(measurement, Belief):
            member = self._member(self._roster.owner(tag_of(measurement, self._map.beacons)), t)
            for reading in Heard.of(measurement, member.odometer_at(t), self._map.beacons):
                self._hear(member, reading)
        if t >= self._reviewed + _REVIEW_SECONDS:
            self._review(t)

    def flush(self) -> None:
        t, waiting = self.due, self._waiting
        self._waiting, self.due, self.flushed = [], math.inf, t
        for member in self.members.values():
            member.catch_up(t)
        rows: list[Row] = []
        alone: defaultdict[str, list[Heard]] = defaultdict(list)
        for near, far in waiting:
            self._route(near, far, rows, alone)
        self._update(rows, t)
        for name, readings in alone.items():
            self.members[name].take(readings, t)

    def _hear(self, member: Member, reading: Heard) -> None:
        if reading.kind is Kind.SEES and member.filter.coasts:
            return
        other, reading = None, member.swaps.corrected(reading)
        if reading.beacon not in self._map.beacons:
            peer = self.members.get(self._roster.owner(reading.beacon))
            if peer is None:
                return
            peer.heard = peer.heard if not peer.filter.coasts else reading.t
            other = reading.turned(peer.odometer_at(reading.t))
        if not self._waiting:
            pause = _PAUSE_PER_MEMBER * (len(self.members) - _FREE_MEMBERS)
            pause = min(max(pause, SHORTEST_PAUSE), _LONGEST_PAUSE)
            self.due = max(reading.t, self.flushed + pause)
        self._waiting.append((reading, other))

    def _route(
        self, near: Heard, far: Heard | None, rows: list[Row], alone: dict[str, list[Heard]]
    ) -> None:
        """To the joint filter if that has both ends, and to a member's own if that needs it."""
        member = self._of(near)
        if member is None:
            return
        if far is None:
            if member.settled:
                rows.append(Row(near, _end(member, near), None))
            if member.scout or not member.settled:
                alone[member.name].append(near)
        elif peer := self._of(far):
            settled = member.settled and peer.settled
            # A bearing from a member whose heading is unknown says nothing.
            aimed = not near.is_sight or member.settled
            if member.serves and peer.serves and aimed and (member.settled or peer.settled):
                # Both directions of a range share one link.
                turn = near.kind is Kind.DISTANCE and far.tag < near.tag
                ends = (_end(member, near), _end(peer, far))
                rows.append(Row(far, ends[1], ends[0]) if turn else Row(near, *ends))
            for seeker, own, helper, theirs in (
                () if settled else ((member, near, peer, far), (peer, far, member, near))
            ):
                if not seeker.settled and helper.serves and (aimed or seeker is member):
                    anchor = self._joint.anchor(_end(helper, theirs), helper.levels)
                    alone[seeker.name].append(own._replace(anchor=anchor))

    def _update(self, rows: list[Row], t: float) -> None:
        findings: list[Finding] = []
        distances = [row for row in rows if row.reading.kind is Kind.DISTANCE]
        bearings = [row for row in rows if row.reading.is_sight]
        weak = [row for row in rows if row.reading.is_cue]
        for first in range(0, len(distances), _LARGEST_BATCH):
            batch = distances[first : first + _LARGEST_BATCH]
            errors, found = self._joint.update_distances(batch, self._levels)
            findings += found
            for row, error in zip(batch, errors.tolist(), strict=True):
                if row.far is None:
                    self._roster.notes[row.near.member].record([row.reading], [error])
        for first in range(0, len(bearings), _LARGEST_BATCH):
            findings += self._joint.update_bearings(
                bearings[first : first + _LARGEST_BATCH], self._levels
            )
        for first in range(0, len(weak), _LARGEST_BATCH):
            levels = cues.with_cue_levels(self._levels)
            findings += self._joint.update_cues(weak[first : first + _LARGEST_BATCH], levels)
        by_member = defaultdict(list)
        for finding in findings:
            tag, other = finding.link
            by_member[self._roster.owner(tag)].append(finding)
            if other not in self._map.beacons and not finding.angular:
                by_member[self._roster.owner(other)].append(finding._replace(link=(other, tag)))
        for name, own in by_member.items():
            if self.members[name].settled:
                self.members[name].review(own, t)

    def _of(self, reading: Heard) -> Member | None:
        return self.members.get(self._roster.owner(reading.tag))

    def _member(self, name: str, t: float, drives: bool = False) -> Member:
        member, motion = self.members.get(name), self._settings.motion
        if motion == "auto":
            wheels = drives or name in self._roster.wheeled or (member and not member.filter.coasts)
            motion = "odometry" if wheels else "velocity"
        if member is None or member.filter.settings.motion != motion:
            self._joint.leave(name)
            self._waiting = [
                pair for pair in self._waiting if member not in map(self._of, filter(None, pair))
            ]
            settings = dataclasses.replace(self._settings, motion=motion)
            member = Member(name, self._joint, self._map, settings, self._roster.notes[name])
            self.members[name], member.scout = member, True
            if name in self._starts:
                member.apply(self._starts[name])
        member.heard = t
        return member

    def _review(self, t: float) -> None:
        """Let the silent go, and share out the noise levels that the scouts have learnt."""
        self._reviewed = t
        for name, member in list(self.members.items()):
            if t - member.heard > self._settings.member_timeout:
                self._joint.leave(name)
                self._starts.pop(name, None)
                del self.members[name]
        everyone = list(self.members.values())
        for coasts in (False, True):
            kind = [each for each in everyone if each.filter.coasts == coasts]
            scouts = sorted((m for m in kind if m.scout and m.settled), key=lambda m: -m.lessons)
            for member in scouts[_SAMPLED_SCOUTS:] if len(kind) > _SMALL_FLEET else ():
                member.scout = False
            usual = _median_levels(kind)
            for member in kind:
                taught = member.scout and member.lessons >= _FEWEST_LESSONS
                member.levels = member.filter.learner.levels if taught else usual
        if everyone:
            self._levels = _median_levels(everyone)


def _end(member: Member, reading: Heard) -> End:
    return End(member.name, reading.tag, reading.odometer, member.odometer)


def _median_levels(members: list[Member]) -> np.ndarray:
    taught = [each for each in members if each.scout and each.lessons >= _FEWEST_LESSONS] or members
    if not taught:
        return noise.START_LEVELS
    # Only those that have heard cues have levels for them.
    columns = itertools.zip_longest(*(each.filter.learner.levels.tolist() for each in taught))
    return np.array([statistics.median(filter(None, column)) for column in columns])
