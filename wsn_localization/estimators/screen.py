"""Decides which measurements an estimator may see, and counts the rest by cause."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping

from wsn_localization.core.beacon_map import Beacon, Status
from wsn_localization.core.limits import LATEST, MOST_NEW_BEACONS, MOST_TAGS
from wsn_localization.core.measurements import (
    Bearing,
    Belief,
    Measurement,
    Range,
    Rssi,
    Tdoa,
)
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.validity import (
    STEEPEST,
    TOO_LONG,
    WIDEST_ANGLE,
    mostly_too_long,
    motion_fault,
    range_fault,
)
from wsn_localization.models.path_loss import STRONGEST, WEAKEST

# No difference exceeds the distance between its beacons, but for the errors of radio and map.
_LONGEST_DIFFERENCE, _DIFFERENCE_SLACK = 1.2, 2.0
_RECENT, _MOSTLY = 0.05, 0.7  # the weight of the latest in a running share, and its limit
_LONGEST_RUN = 50
_CODE_FOR_NONE = 127
_SLOWEST_WAVE = 300.0  # m/s
_TINY_TO_DROP, _TINY_TO_WARN = 3, 20  # from the first on; fewer than three give no pose


class _Dropped(Exception):
    """Its text is the cause that is counted."""


class Screen:
    """Passes one robot's measurements on, each range with its tag as the observer.

    With `robot` None, all measurements are this robot's. With `open_map`, an id that is not among
    `beacons` is a new beacon to a range, and with `peers` it is another robot's tag. Time
    differences come out in metres.
    """

    def __init__(
        self,
        settings: Settings,
        notes: Notes,
        robot: str | None,
        beacons: Mapping[str, Beacon],
        open_map: bool,
        peers: bool = False,
    ) -> None:
        self._max_range = settings.max_range
        self._notes = notes
        self._robot = robot
        self._beacons = set(beacons)
        self._places = {k: b.position for k, b in beacons.items() if b.status is Status.LOCATED}
        self._speed = settings.propagation_speed
        self._tiny = self._impossible = self._last_long_one = 0.0
        self._long_ones = 0
        self._open_map, self._peers = open_map, peers
        mounts = settings.mounts()
        self._tags = {tag for tag, mount in mounts.items() if robot in (None, mount.robot)}
        if robot is not None:
            self._tags.add(robot)
        self._previous: dict[tuple[str, ...], float] = {}
        self._runs: dict[tuple[str, ...], tuple[object, int]] = {}
        self._facing = {name for name in self._places if beacons[name].yaw is not None}

    def __call__(self, measurement: Measurement) -> Measurement | None:
        try:
            return self._passed(measurement)
        except _Dropped as dropped:
            self._notes.dropped[str(dropped)] += 1
            return None

    def _passed(self, measurement: Measurement) -> Measurement | None:
        if not abs(measurement.t) < LATEST:
            raise _Dropped("invalid time")
        if isinstance(measurement, Range):
            return self._range(measurement)
        if isinstance(measurement, Tdoa):
            return self._tdoa(measurement)
        if isinstance(measurement, Bearing):
            return self._bearing(measurement)
        if isinstance(measurement, Rssi):
            return self._rssi(measurement)
        if isinstance(measurement, Belief) or self._robot not in (None, measurement.robot):
            return None
        if cause := motion_fault(measurement):
            raise _Dropped(cause)
        return measurement

    def _range(self, reading: Range) -> Range | None:
        ends = self._ends(reading.observer, reading.target)
        if ends is None:
            return None
        if cause := range_fault(reading.distance, self._max_range):
            if cause == TOO_LONG:
                self._note_too_long(reading.distance)
            raise _Dropped(cause)
        tag, beacon = ends
        self._require_known(beacon)
        self._admit(tag, ends, reading.distance)
        self._beacons.add(beacon)
        if tag == reading.observer:
            return reading
        return Range(reading.t, tag, beacon, reading.distance)

    def _bearing(self, reading: Bearing) -> Bearing | None:
        ends = self._ends(reading.observer, reading.target)
        if ends is None:
            return None
        tag, beacon = ends
        if self._open_map:
            raise _Dropped("bearing in a calibration")
        if not abs(reading.azimuth) < WIDEST_ANGLE:
            self._notes.warn("some bearings exceed a full turn: are they in degrees?")
            raise _Dropped("invalid bearing")
        self._require_known(beacon)
        if tag == reading.observer:
            self._admit(tag, (*ends, ""), reading.azimuth)
        elif beacon in self._facing:
            self._admit_cue(tag, (beacon, tag, "bearing"), (reading.azimuth, reading.elevation))
        elif beacon in self._places:
            self._notes.warn(f"the map gives no yaw for {beacon!r}, so its bearings are ignored")
            raise _Dropped("array without a yaw")
        else:
            raise _Dropped("bearing not from the robot")
        self._beacons.add(beacon)
        if reading.elevation is not None and not abs(reading.elevation) < STEEPEST:
            self._notes.warn("some elevations exceed a right angle: are they in degrees?")
            self._notes.dropped["invalid elevation"] += 1
            return dataclasses.replace(reading, elevation=None)
        return reading

    def _rssi(self, reading: Rssi) -> Rssi | None:
        ends = self._ends(reading.observer, reading.target)
        if ends is None:
            return None
        if self._open_map:
            raise _Dropped("signal strength in a calibration")
        if not WEAKEST < reading.strength < STRONGEST:
            if 0 < reading.strength < _CODE_FOR_NONE:
                self._notes.warn("some signal strengths are above 0 dBm: is their sign missing?")
            raise _Dropped("invalid signal strength")
        tag, beacon = ends
        self._require_known(beacon)
        if tag != reading.observer and beacon not in self._places:
            raise _Dropped("signal strength not from the robot")
        self._admit_cue(tag, (reading.observer, reading.target, "rssi"), reading.strength)
        self._beacons.add(beacon)
        return reading

    def _require_known(self, name: str) -> None:
        if name not in self._beacons:
            if not (self._open_map or self._peers):
                raise self._unknown(name)
            if len(self._beacons) >= MOST_NEW_BEACONS + len(self._places):
                raise self._too_many()

    def _tdoa(self, reading: Tdoa) -> Tdoa | None:
        tag, beacon, reference = ends = reading.tag, reading.beacon, reading.reference
        if self._robot is not None and tag not in self._tags:
            return None
        if beacon == reference or not math.isfinite(reading.difference):
            raise _Dropped("invalid time difference")
        for name in (beacon, reference):
            if name not in self._places:
                raise self._unknown(name)
        metres = reading.difference * (self._speed or 1.0)
        baseline = math.dist(self._places[beacon], self._places[reference])
        impossible = abs(metres) > _LONGEST_DIFFERENCE * baseline + _DIFFERENCE_SLACK
        self._impossible += _RECENT * (impossible - self._impossible)
        # The few that are possible would then pass for a tag midway between its beacons.
        if self._impossible > _MOSTLY:
            self._notes.warn(
                "most time differences exceed the distance between their beacons: "
                "are they in millimetres or centimetres?"
            )
        if impossible or self._impossible > _MOSTLY:
            raise _Dropped("impossible time difference")
        self._admit(tag, ends, metres)
        if self._speed is None:
            self._check_for_seconds(metres, baseline)
            return reading
        return Tdoa(reading.t, *ends, metres)

    def _admit(self, tag: str, ends: tuple[str, ...], value: float) -> None:
        self._admit_tag(tag)
        # A driver that re-sends a stale frame must not pass for a second look.
        if self._previous.get(ends) == value:
            raise _Dropped("repeated")
        self._previous[ends] = value

    def _admit_cue(self, tag: str, ends: tuple[str, ...], value: object) -> None:
        """Cues come in whole decibels and degrees, so a few in a row may well be the same."""
        self._admit_tag(tag)
        previous, count = self._runs.get(ends, (None, 0))
        self._runs[ends] = value, count + 1 if previous == value else 1
        if self._runs[ends][1] > _LONGEST_RUN:
            raise _Dropped("repeated")

    def _admit_tag(self, tag: str) -> None:
        if tag not in self._tags and len(self._tags) >= MOST_TAGS:
            raise self._too_many()
        self._tags.add(tag)

    def _check_for_seconds(self, metres: float, baseline: float) -> None:
        """Seconds would pass for a tag that is equally far from all beacons, with no noise."""
        if abs(metres) > baseline / _SLOWEST_WAVE:
            self._tiny = -math.inf
        self._tiny += 1
        if self._tiny >= _TINY_TO_WARN:
            self._notes.warn(
                "the time differences are too small to be metres: if they are in seconds, "
                "set propagation_speed"
            )
        if self._tiny >= _TINY_TO_DROP:
            raise _Dropped("time difference in seconds")

    def _ends(self, observer: str, target: str) -> tuple[str, str] | None:
        """The tag and the beacon, or None for a link of another robot."""
        if observer in self._tags or target in self._tags:
            tag, other = (observer, target) if observer in self._tags else (target, observer)
        elif self._robot is None:
            tag, other = (target, observer) if observer in self._beacons else (observer, target)
        else:
            return None
        if other in self._tags or tag == other or (tag in self._beacons and tag not in self._tags):
            raise _Dropped("not between a tag and a beacon")
        return tag, other

    def _unknown(self, name: str) -> _Dropped:
        if self._open_map:
            self._notes.warn(
                f"time differences to {name!r} are ignored: it is not in the given map"
            )
        else:
            self._notes.warn(f"{name!r} is not a located beacon of the map, and is ignored")
        return _Dropped("not in the map")

    def _too_many(self) -> _Dropped:
        self._notes.warn(f"only {MOST_TAGS} tags and {MOST_NEW_BEACONS} new beacons are kept")
        return _Dropped("too many ids")

    def _note_too_long(self, distance: float) -> None:
        """A radio's code for no answer is always the same, and needs no warning."""
        self._long_ones += distance != self._last_long_one
        self._last_long_one = distance
        if self._long_ones > max(20, self._notes.used):
            self._notes.warn(mostly_too_long(self._max_range))
