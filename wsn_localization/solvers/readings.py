"""A drive's ranges and time differences as one table, with a row for each beacon that was heard."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models import noise

NO_EPOCH = -1
# Arrivals on one link beyond these mostly repeat its slow error. Two keep a ring of pairs whole.
_SLOTS_PER_SECOND, _ARRIVALS_PER_SLOT = 8, 2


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

    def kinds(self) -> set[int]:
        """The white noise level of each kind of reading among them."""
        return set(np.where(self.is_range, noise.WHITE, noise.ARRIVAL).tolist())

    @cached_property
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
    """The epochs that bring some link one of its first arrivals in a time slot."""
    slots = np.floor(arrivals[:, :3] * [_SLOTS_PER_SECOND, 1, 1])
    order = np.lexsort(slots.T)
    slots, early = slots[order], np.ones(len(order), dtype=bool)
    early[_ARRIVALS_PER_SLOT:] = np.any(
        slots[_ARRIVALS_PER_SLOT:] != slots[:-_ARRIVALS_PER_SLOT], axis=1
    )
    return np.asarray(arrivals[np.isin(arrivals[:, 4], arrivals[order[early], 4])])
