"""Tracks many tags without odometry, which come and go."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Estimate, Health
from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import Reading, Tdoa, tag_of
from wsn_localization.core.settings import DEFAULTS, Settings
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.tag_clock import STANDS_STILL, TagClock
from wsn_localization.estimators.tracker import Tracker

# The state of them all is the first of these that any tag is in.
_STATES = ("tracking", "lost", "ambiguous")


@dataclass(frozen=True)
class Sighting:
    """A tag's pose at its latest reading, and its tracker's state then."""

    estimate: Estimate
    state: str


@dataclass
class _Tag:
    tracker: Tracker
    clock: TagClock
    sighting: Sighting | None = None
    has_news: bool = False


class Tags:
    """One `Tracker` for each tag that is heard, until it has been silent for `timeout`.

    A pose depends on the stamps of that tag's readings alone, so each tag may have its own clock.
    `now` is the caller's clock, which measures silence. With `only`, other tags are passed over.
    """

    def __init__(
        self,
        beacon_map: BeaconMap,
        settings: Settings = DEFAULTS,
        *,
        timeout: float,
        most: int,
        only: str | None = None,
    ) -> None:
        if settings.motion == "auto":
            settings = settings.changed({"motion": "velocity"})
        Tracker(beacon_map, settings)  # refuses a map or a method now, not at the first tag
        self._map, self._settings = beacon_map, settings
        self._timeout, self._most, self._only = timeout, most, only
        self._located = beacon_map.located().keys()
        self._carriers = settings.carriers()
        self._tags: dict[str, _Tag] = {}
        self._notes = Notes()  # also holds the counts of tags that have left

    def add(self, readings: Iterable[Reading], now: float) -> None:
        """The readings of one message, which may be of several tags. Bad ones are counted."""
        by_tag = defaultdict(list)
        for reading in readings:
            name = self._owner(reading)
            if name is not None and (name in self._tags or self._admit(name, reading)):
                by_tag[name].append(reading)
        for name, own in by_tag.items():
            tag = self._tags[name]
            believed, went_back = tag.clock.add(own, now)
            if went_back:
                self._notes.warn("the clock jumped back, so tags are sought anew in the same map")
                self._keep_notes(name)
                tag.tracker, tag.sighting = Tracker(self._map, self._settings, name), None
            for reading in believed:
                tag.tracker.add(reading)
                tag.has_news = True

    def update(self, now: float) -> dict[str, Sighting]:
        """Let silent tags go, and give the found ones. Without news, a sighting stays the same."""
        for name, tag in list(self._tags.items()):
            tag.clock.heard = min(tag.clock.heard, now)  # the caller's clock may jump back too
            if now - tag.clock.heard > self._timeout:
                self._let_go(name)
            elif tag.has_news:
                tag.has_news = False
                tag.sighting = self._sight(tag.tracker, tag.clock.t)
        return {name: tag.sighting for name, tag in self._tags.items() if tag.sighting}

    def states(self) -> dict[str, str]:
        """Of every tag that is present, found or not."""
        return {name: tag.tracker.health().state for name, tag in self._tags.items()}

    def particles(self) -> list[Array]:
        """The cloud of each tag that has one."""
        clouds = (tag.tracker.particles() for tag in self._tags.values())
        return [cloud for cloud in clouds if cloud is not None]

    def health(self) -> Health:
        """The counts and warnings of all tags so far, and the state of those present."""
        healths = {name: tag.tracker.health() for name, tag in self._tags.items()}
        for name, health in healths.items():
            self._keep_warnings(name, health)
        states = {health.state for health in healths.values()}
        state = next((each for each in _STATES if each in states), "waiting")
        set_aside = sorted({beacon for each in healths.values() for beacon in each.set_aside})
        total = self._notes.health(state, set_aside, {})
        gdops = [each.gdop for each in healths.values() if each.gdop is not None]
        total.gdop = max(gdops, default=None)
        for health in healths.values():
            total.used += health.used
            total.dropped += health.dropped
        return total

    def drop(self, cause: str) -> None:
        self._notes.dropped[cause] += 1
        if cause == STANDS_STILL:
            self._notes.warn("a tag's stamps stand still, so its readings are dropped")

    def reset(self) -> None:
        """Forget every tag. Those that are still there come back with their next readings."""
        for name in list(self._tags):
            self._let_go(name)

    def _owner(self, reading: Reading) -> str | None:
        """The tag of a reading, or the robot that carries it. None if it is not to be tracked."""
        tag = tag_of(reading, self._map.beacons)
        name = self._carriers.get(tag, tag)
        if self._only not in (None, name):
            return None
        if tag in self._map.beacons:
            self.drop("not between a tag and a beacon")
        elif not math.isfinite(reading.t):
            self.drop("invalid time")
        else:
            return name
        return None

    def _admit(self, name: str, reading: Reading) -> bool:
        if not isinstance(reading, Tdoa):
            ends = (reading.observer, reading.target)
        else:
            ends = (reading.beacon, reading.reference)
        if not any(end in self._located for end in ends):
            text = f"neither {ends[0]!r} nor {ends[1]!r} is a located beacon of the map"
            self._notes.warn(text, "no beacon")
            self.drop("not in the map")
        elif len(self._tags) >= self._most:
            text = f"{name!r} is not tracked, since max_tags ({self._most}) tags are present"
            self._notes.warn(text, "too many tags")
            self.drop("too many tags")
        else:
            clock = TagClock(self._settings.late_window, self.drop)
            self._tags[name] = _Tag(Tracker(self._map, self._settings, name), clock)
        return name in self._tags

    def _sight(self, tracker: Tracker, t: float) -> Sighting | None:
        found = tracker.estimate(t)
        if found is None:
            return None
        if not math.isfinite(found.x + found.y + found.z + found.yaw + found.covariance.sum()):
            self.drop("estimate not finite")
            return None
        return Sighting(found, tracker.health().state)

    def _let_go(self, name: str) -> None:
        self._keep_notes(name)
        del self._tags[name]

    def _keep_notes(self, name: str) -> None:
        health = self._tags[name].tracker.health()
        self._notes.used += health.used
        self._notes.dropped += health.dropped
        self._keep_warnings(name, health)

    def _keep_warnings(self, name: str, health: Health) -> None:
        """What every tag would say about the map is said once, under the first one's name."""
        for text in health.warnings:
            self._notes.warn(f"{name!r}: {text}", text)
