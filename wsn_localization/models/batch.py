"""Ranges and time differences that are applied together.

Both are made of paths from a tag to a beacon. A range is one path, and a time difference is one
path minus another. So one model of a path serves both, and what all paths share cancels.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import Range, Reading, Rssi, Tdoa
from wsn_localization.models import noise
from wsn_localization.models.odometry import Step

Link = tuple[str, str]  # a tag and a beacon


class Kind(IntEnum):
    DISTANCE = 0  # a range or a time difference
    SEES = 1  # a bearing from the robot
    SEEN = 2  # a bearing to the robot, from the other end
    # The cues:
    ARRAY = 3  # an azimuth from a beacon's array
    ELEVATION = 4  # of the other end above the robot, whoever measured it
    HEARS = 5  # the strength of the other end's signal
    HEARD = 6  # the strength of the robot's signal at the other end


_TURNED = {Kind.SEES: Kind.SEEN, Kind.HEARS: Kind.HEARD, Kind.HEARD: Kind.HEARS}


class Anchor(NamedTuple):
    """Where a peer's tag was for a reading: x, y, z and yaw, with their covariance."""

    pose: Array
    covariance: Array

    @property
    def sigma(self) -> float:
        return float(np.sqrt(max(self.covariance[0, 0], self.covariance[1, 1])))


class Heard(NamedTuple):
    """A reading, and what the odometer showed at its time.

    Only a time difference has a `reference`, and only a `beacon` that is a peer has an `anchor`.
    """

    t: float
    tag: str
    beacon: str
    reference: str | None
    value: float
    odometer: Step
    kind: Kind = Kind.DISTANCE
    anchor: Anchor | None = None

    @classmethod
    def of(cls, reading: Reading, odometer: Step, beacons: Container[str] = ()) -> list[Heard]:
        """A range has its tag as the observer. Other readings may be taken by the `beacons`."""
        if isinstance(reading, Tdoa):
            ends = reading.tag, reading.beacon, reading.reference
            return [cls(reading.t, *ends, reading.difference, odometer)]
        t, tag, other = reading.t, reading.observer, reading.target
        if isinstance(reading, Range):
            return [cls(t, tag, other, None, reading.distance, odometer)]
        if fixed := tag in beacons:
            tag, other = other, tag
        if isinstance(reading, Rssi):
            parts = [(reading.strength, Kind.HEARD if fixed else Kind.HEARS)]
        else:
            parts = [(reading.azimuth, Kind.ARRAY if fixed else Kind.SEES)]
            if reading.elevation is not None:
                parts.append((-reading.elevation if fixed else reading.elevation, Kind.ELEVATION))
        return [cls(t, tag, other, None, value, odometer, kind) for value, kind in parts]

    @property
    def is_cue(self) -> bool:
        return self.kind >= Kind.ARRAY

    @property
    def is_sight(self) -> bool:
        """Whether it is a bearing that a robot took, and so depends on that robot's yaw."""
        return Kind.SEES <= self.kind <= Kind.SEEN

    def turned(self, odometer: Step) -> Heard:
        """As the other end has it, whose odometer showed this."""
        value = -self.value if self.kind is Kind.ELEVATION else self.value
        kind = _TURNED.get(self.kind, self.kind)
        return Heard(self.t, self.beacon, self.tag, None, value, odometer, kind)

    def __deepcopy__(self, memo: object) -> Heard:
        return self


class Batch:
    """The paths are each reading's own, followed by those to the references of the rows `pairs`.

    `link` gives each path's place in `links`. `back` leads from the pose at which the odometer
    shows `odometer` back to that at each path's time. `path_kinds` has each path's white noise
    level.
    """

    def __init__(self, readings: Sequence[Heard], odometer: Step | None = None) -> None:
        self.readings = readings
        self.values = np.array([each.value for each in readings])
        self.pairs = [row for row, each in enumerate(readings) if each.reference is not None]
        paths = [(each.tag, each.beacon) for each in readings]
        paths += [(each.tag, each.reference) for each in readings if each.reference is not None]
        numbers: dict[Link, int] = {}
        self.link = np.array([numbers.setdefault(path, len(numbers)) for path in paths])
        self.links = list(numbers)
        kinds = [noise.WHITE if each.reference is None else noise.ARRIVAL for each in readings]
        self.kinds = set(kinds)
        self.path_kinds = np.array(kinds + [noise.ARRIVAL] * len(self.pairs))
        self.back = Step()
        if odometer is not None and any(each.odometer != odometer for each in readings):
            steps = np.array([each.odometer for each in readings])
            self.back = Step(*np.vstack([steps, steps[self.pairs]]).T).since(odometer)

    def combine(self, by_path: Array, sign: int = -1) -> Array:
        return combine(by_path, self.pairs, sign)

    def back_as_columns(self) -> Step:
        """`back`, to go with many states along a second axis."""
        return Step(*(each[:, None] if np.ndim(each) else each for each in self.back))

    def epochs(self) -> list[list[int]]:
        """The groups of rows that share one reception of their reference."""
        groups = defaultdict(list)
        for row in self.pairs:
            each = self.readings[row]
            groups[each.t, each.tag, each.reference].append(row)
        return [rows for rows in groups.values() if len(rows) > 1]


def combine(by_path: Array, pairs: Sequence[int] | Array, sign: int = -1) -> Array:
    """From something of each path along the first axis, the same of each reading. Variances add."""
    count = len(by_path) - len(pairs)
    if len(pairs) == count:
        return np.asarray(by_path[:count] + sign * by_path[count:])
    by_reading = by_path[:count].copy()
    by_reading[pairs] += sign * by_path[count:]
    return by_reading
