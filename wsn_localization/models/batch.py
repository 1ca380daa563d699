"""Ranges and time differences that are applied together.

Both are made of paths from a tag to a beacon. A range is one path, and a time difference is one
path minus another. So one model of a path serves both, and what all paths share cancels.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import Range, Reading
from wsn_localization.models import noise
from wsn_localization.models.odometry import Step

Link = tuple[str, str]  # a tag and a beacon


class Heard(NamedTuple):
    """A reading, and what the odometer showed at its time. A range has no `reference`."""

    t: float
    tag: str
    beacon: str
    reference: str | None
    value: float
    odometer: Step

    @classmethod
    def of(cls, reading: Reading, odometer: Step) -> Heard:
        if isinstance(reading, Range):
            return cls(
                reading.t, reading.observer, reading.target, None, reading.distance, odometer
            )
        ends = reading.tag, reading.beacon, reading.reference
        return cls(reading.t, *ends, reading.difference, odometer)

    def __deepcopy__(self, memo: object) -> Heard:
        return self


class Batch:
    """The paths are each reading's own, followed by those to the references of the rows `pairs`.

    `link` gives each path's place in `links`. `back` leads from the pose at which the odometer
    shows `odometer` back to that at each path's time. `path_kinds` has each path's white noise
    level.
    """

    def __init__(self, readings: Sequence[Heard], odometer: Step) -> None:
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
        if any(each.odometer != odometer for each in readings):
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
