"""Localizes a whole fleet in one process."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Collection

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Estimate, Health
from wsn_localization.core.limits import MOST_MEMBERS
from wsn_localization.core.measurements import Belief, Measurement, Reading, tag_of
from wsn_localization.core.settings import DEFAULTS, Settings
from wsn_localization.estimators.contacts import Contacts
from wsn_localization.estimators.fleet_engine import FleetEngine, Roster
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.screen import Screen
from wsn_localization.estimators.timeline import Timeline


class Fleet:
    """One filter over all members, so that a reading between two of them helps every one.

    An id becomes a member when it has odometry or measures, and leaves when it has been silent for
    `member_timeout`. Until its first odometry it is a free tag, unless it is among the `wheeled`.
    """

    def __init__(
        self, beacon_map: BeaconMap, settings: Settings = DEFAULTS, wheeled: Collection[str] = ()
    ) -> None:
        settings.require_method(("auto", "joint"), "run a joint fleet")
        self._map = dataclasses.replace(beacon_map, beacons=beacon_map.located())
        if not self._map.beacons:
            raise EstimationError("too few beacons: the map has no located beacon")
        self._settings = settings
        self._roster = Roster(settings, wheeled)
        self._screens: dict[str, Screen] = {}
        self._strays: Counter[str] = Counter()
        self._contacts = Contacts(self._roster.owner)
        self.reset()

    def add(self, measurement: Measurement) -> None:
        """Queue a measurement of any member. A bad one is counted in `health`, and never raises."""
        name = self._owner(measurement)
        if name is None or not (screened := self._screens[name](measurement)):
            return
        notes, refusal = self._roster.notes[name], self._timeline.add(screened)
        if self._timeline.clock_jumped_back:
            notes.warn("the clock jumped back, so the fleet is sought anew in the same map")
            self.reset()
            refusal = self._timeline.add(screened)
        if refusal:
            notes.dropped[refusal] += 1
        else:
            notes.used += isinstance(screened, Reading)
            self._contacts.note(screened)

    def estimate(self, t: float, robot: str) -> Estimate | None:
        """A member's pose at `t`, from all that is stamped up to then, if it is known."""
        if not math.isfinite(t) or not self._timeline.advance(t):
            return None
        member = self._timeline.engine.members.get(robot)
        present = member and t - member.heard <= self._settings.member_timeout
        return member.estimate(t) if member and present else None

    def members(self) -> list[str]:
        """Those that are present, found or not, as of the latest `estimate`."""
        return sorted(self._timeline.engine.members)

    def health(self) -> dict[str, Health]:
        """Of every member so far. What belongs to none of them is counted with the first."""
        members, healths = self._timeline.engine.members, {}
        places = {name: each.position for name, each in self._map.beacons.items()}
        verdicts = self._contacts.verdicts(places, sorted(members), self._timeline.now)
        for name in sorted(self._screens):
            notes, member = self._roster.notes[name], members.get(name)
            if member is None:
                healths[name] = notes.health("waiting", [], {})
                continue
            state = "tracking" if member.settled else member.state
            state = "lost" if state == "waiting" and member.has_pose else state
            aside = [each for each in member.watch.set_aside() if each in self._map.beacons]
            healths[name] = notes.health(state, aside, member.learnt())
            healths[name].localizable = verdicts[name]
        for health in list(healths.values())[:1]:
            health.dropped += self._strays
        return healths

    def notes(self, robot: str) -> Notes:
        return self._roster.notes[robot]

    def drop(self, cause: str) -> None:
        """Count a message that could not be turned into a measurement."""
        self._strays[cause] += 1

    def reset(self) -> None:
        """Forget every pose, and seek the members anew."""
        engine = FleetEngine(self._map, self._settings, self._roster)
        self._timeline = Timeline(engine, self._settings.late_window, odometry=None)

    def _owner(self, measurement: Measurement) -> str | None:
        """The member whose measurement it is. A new one gets its screen."""
        if isinstance(measurement, Belief):
            return None
        name = self._roster.owner(tag_of(measurement, self._map.beacons))
        if name in self._map.beacons:
            self.drop("not between a tag and a beacon")
            return None
        if name not in self._screens:
            if len(self._screens) >= MOST_MEMBERS and not self._make_room():
                self.drop("too many members")
                return None
            notes = self._roster.notes[name]
            self._screens[name] = Screen(
                self._settings, notes, name, self._map.beacons, False, True
            )
        return name

    def _make_room(self) -> bool:
        """Forget a member that has left."""
        present = self._timeline.engine.members
        gone = next(
            (k for k in self._screens if k not in present and self._roster.notes[k].used), None
        )
        if gone is not None:
            del self._screens[gone], self._roster.notes[gone]
        return gone is not None
