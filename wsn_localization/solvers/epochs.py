"""Takes each epoch's unknown time of sending out of its arrivals.

Fitting that unknown to independent arrivals is the same as giving the differences against one
reference the covariance sigma^2 (I + 11'). Unlike that, it can weigh down a bad reference.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.readings import NO_EPOCH

_ROUNDS = 4


class Epochs:
    """Groups readings by their `epoch`. Ranges are in none, and pass through unchanged."""

    def __init__(self, epoch: Array) -> None:
        self._count = len(epoch)
        self._arrivals = np.flatnonzero(epoch != NO_EPOCH)
        self._member = self._sizes = self._arrivals
        if len(self._arrivals):
            _, self._member, self._sizes = np.unique(
                epoch[self._arrivals], return_inverse=True, return_counts=True
            )

    def __bool__(self) -> bool:
        return bool(len(self._sizes))

    def centred(self, errors: Array, weigh: Callable[[Array], Array]) -> Array:
        """The errors less each epoch's robust mean. `weigh` gives the weights of errors."""
        if not self:
            return errors
        errors, own = errors.copy(), errors[self._arrivals]
        own -= self._medians(own)[self._member]
        for _ in range(_ROUNDS):
            errors[self._arrivals] = own
            weights = weigh(errors)[self._arrivals]
            own -= self._totals(weights * own) / self._totals(weights)
        errors[self._arrivals] = own
        return errors

    def shrinkage(self) -> Array:
        """The share of each reading's standard deviation that its centred error shows."""
        shares = np.ones(self._count)
        shares[self._arrivals] = np.sqrt(1 - 1 / np.maximum(self._sizes[self._member], 2))
        return shares

    def directions(self, scales: Array, first_row: int, rows: int) -> sparse.csr_matrix:
        """A unit vector for each epoch: how its unknown moves rows that have these scales."""
        own = scales[self._arrivals]
        entries = own / np.sqrt(self._totals(own**2)), (self._member, first_row + self._arrivals)
        return sparse.csr_matrix(entries, shape=(len(self._sizes), rows))

    def _totals(self, values: Array) -> Array:
        return np.bincount(self._member, values)[self._member]

    def _medians(self, values: Array) -> Array:
        ordered = values[np.lexsort((values, self._member))]
        first = np.cumsum(self._sizes) - self._sizes
        low, high = first + (self._sizes - 1) // 2, first + self._sizes // 2
        return np.asarray((ordered[low] + ordered[high]) / 2)
