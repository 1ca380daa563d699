"""Decides which measurements an estimator may see, and counts the rest by cause."""

from __future__ import annotations

import math
from collections.abc import Collection

from wsn_localization.core.measurements import KnownPose, Measurement, Odometry, Range
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.notes import Notes

_FASTEST = 100.0  # m/s and rad/s
_FARTHEST = 1e8  # m; UTM coordinates fit
_LATEST = 1e11  # s; Unix time fits, and milliseconds do not
_MOST_TAGS = 16
_MOST_BEACONS = 1000


class Screen:
    """Passes one robot's measurements on, each range with its tag as the observer.

    With `robot` None, all measurements are this robot's. With `open_map`, an id that is not among
    `beacons` is a new beacon.
    """

    def __init__(
        self,
        settings: Settings,
        notes: Notes,
        robot: str | None,
        beacons: Collection[str],
        open_map: bool,
    ) -> None:
        self._max_range = settings.max_range
        self._notes = notes
        self._robot = robot
        self._beacons = set(beacons)
        self._open_map = open_map
        mounts = settings.mounts()
        self._tags = {tag for tag, mount in mounts.items() if robot in (None, mount.robot)}
        if robot is not None:
            self._tags.add(robot)
        self._previous: dict[tuple[str, str], float] = {}

    def __call__(self, measurement: Measurement) -> Measurement | None:
        if not abs(measurement.t) < _LATEST:
            return self._drop("invalid time")
        if isinstance(measurement, Range):
            return self._range(measurement)
        if self._robot not in (None, measurement.robot):
            return None
        if isinstance(measurement, Odometry):
            speeds = measurement.v, measurement.vy, measurement.omega
            valid = all(abs(speed) < _FASTEST for speed in speeds)
            return measurement if valid else self._drop("invalid odometry")
        return measurement if _is_valid(measurement) else self._drop("invalid pose")

    def _range(self, reading: Range) -> Range | None:
        ends = self._ends(reading.observer, reading.target)
        if ends is None:
            return None
        if not 0 < reading.distance <= self._max_range:
            return self._drop_invalid(reading.distance)
        tag, beacon = ends
        if beacon not in self._beacons and not self._open_map:
            self._notes.warn(f"{beacon!r} is not a located beacon of the map, and is ignored")
            return self._drop("not in the map")
        if (tag not in self._tags and len(self._tags) >= _MOST_TAGS) or (
            beacon not in self._beacons and len(self._beacons) >= _MOST_BEACONS
        ):
            self._notes.warn(f"only {_MOST_TAGS} tags and {_MOST_BEACONS} new beacons are kept")
            return self._drop("too many ids")
        self._tags.add(tag)
        self._beacons.add(beacon)
        # A driver that re-sends a stale frame must not pass for a second look.
        if self._previous.get(ends) == reading.distance:
            return self._drop("repeated")
        self._previous[ends] = reading.distance
        if tag == reading.observer:
            return reading
        return Range(reading.t, tag, beacon, reading.distance)

    def _ends(self, observer: str, target: str) -> tuple[str, str] | None:
        """The tag and the beacon, or None for a link that is not from this robot to a beacon."""
        if observer in self._tags or target in self._tags:
            tag, other = (observer, target) if observer in self._tags else (target, observer)
        elif self._robot is None:
            tag, other = (target, observer) if observer in self._beacons else (observer, target)
        else:
            return None
        if other in self._tags or tag == other or (tag in self._beacons and tag not in self._tags):
            return self._drop("not between a tag and a beacon")
        return tag, other

    def _drop_invalid(self, distance: float) -> None:
        if not self._max_range < distance < math.inf:
            return self._drop("invalid range")
        self._drop("beyond max_range")
        if self._notes.dropped["beyond max_range"] > max(20, len(self._previous), self._notes.used):
            self._notes.warn(
                f"most ranges exceed max_range ({self._max_range:g} m): "
                "are they in millimetres or centimetres?"
            )
        return None

    def _drop(self, cause: str) -> None:
        self._notes.dropped[cause] += 1


def _is_valid(pose: KnownPose) -> bool:
    sigmas = pose.position_sigma, pose.yaw_sigma
    return min(sigmas) >= 0 and all(
        abs(value) < _FARTHEST for value in (*pose.position, pose.yaw, *sigmas)
    )
