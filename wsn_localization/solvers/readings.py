"""A drive's ranges and time differences as one table, with a row for each beacon that was heard."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.geometry import Array

NO_EPOCH = -1
# Arrivals on one link that come faster than this mostly repeat its slow error.
_ARRIVALS_PER_SECOND = 16


@dataclass(frozen=True)
class Readings:
    """In time order. A row is a range, or else an arrival: a range less an unknown of its `epoch`.

    An epoch's arrivals are its differences, and a zero for the reference. `partner` is the beacon
    at the other end of an arrival's difference, and -1 for a range.
    """

    t: Array
    tag: Array
    beacon: Array
    distance: Array
    epoch: Array
    partner: Array

    @classmethod
    def of(cls, ranges: Array, differences: Array) -> Readings:
        """From the tables of a `Drive`."""
        plain = np.column_stack([ranges, np.full((len(ranges), 2), NO_EPOCH)])
        rows = np.vstack([plain, _thinned(_arrivals(differences))])
        t, tag, beacon, distance, epoch, partner = rows[np.argsort(rows[:, 0], kind="stable")].T
        whole = (column.astype(int) for column in (tag, beacon, epoch, partner))
        tag, beacon, epoch, partner = whole
        return cls(t, tag, beacon, distance, epoch, partner)

    def __len__(self) -> int:
        return len(self.t)

    @property
    def is_range(self) -> Array:
        return np.asarray(self.epoch == NO_EPOCH)


def _arrivals(differences: Array) -> Array:
    t, tag, beacon, reference, difference = differences.T
    begins = np.any(np.diff([t, tag, reference], prepend=-np.inf) != 0, axis=0)
    epoch = np.cumsum(begins) - 1
    others = np.column_stack([t, tag, beacon, difference, epoch, reference])
    references = np.column_stack([t, tag, reference, np.zeros(len(t)), epoch, beacon])[begins]
    rows = np.vstack([references, others])
    return np.asarray(rows[np.argsort(rows[:, 4], kind="stable")])


def _thinned(arrivals: Array) -> Array:
    """The epochs that bring some link its first arrival of a time slot."""
    if not len(arrivals):
        return arrivals
    slots = np.floor(arrivals[:, :3] * [_ARRIVALS_PER_SECOND, 1, 1])
    first = np.unique(slots, axis=0, return_index=True)[1]
    return np.asarray(arrivals[np.isin(arrivals[:, 4], arrivals[first, 4])])
