"""The readings of many epochs, as paths from the tag to beacons.

A range is one path. The time differences against one reception of a reference are a group of paths
that share an unknown offset, and fitting that offset gives them the covariance sigma^2 (I + 11').
A single pair is a group of two.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wsn_localization.core.geometry import Array

RANGE = -1  # the group of a path that has no offset


@dataclass(frozen=True)
class Paths:
    """k slots for each of n epochs, of which `heard` (k, n) marks the filled ones with 1.

    `places` (d, k, n) are the beacons' along the d axes that are sought. At a known height d is 2,
    and `rises` has the squares of the beacons' heights above the tag.
    """

    beacons: Array
    groups: Array
    lengths: Array
    heard: Array
    places: Array
    rises: Array

    @classmethod
    def of(
        cls, places: Array, height: float | None, beacons: Array, groups: Array, lengths: Array
    ) -> Paths:
        """`beacons` (k, n) are rows of `places` (m, 3). An empty slot has a length of NaN."""
        heard = np.isfinite(lengths)
        rises = np.zeros(len(places)) if height is None else (places[:, 2] - height) ** 2
        sought = np.take(places.T[: 3 if height is None else 2], beacons, axis=1)
        return cls(
            beacons, groups, np.where(heard, lengths, 0.0), 1.0 * heard, sought, rises[beacons]
        )

    @property
    def dimensions(self) -> int:
        return len(self.places)

    @property
    def count(self) -> int:
        return int(self.heard.shape[1])

    @cached_property
    def members(self) -> Array:
        """(g, k, n): for each group a unit vector over its paths."""
        numbers = np.arange(self.groups.max(initial=RANGE) + 1)[:, None, None]
        members = (self.groups == numbers) * self.heard
        return np.asarray(members / np.sqrt(np.maximum(members.sum(axis=1, keepdims=True), 1)))

    @cached_property
    def spare(self) -> Array:
        """How many more readings each epoch has than a position needs."""
        offsets = self.members.any(axis=1).sum(axis=0)
        return np.asarray(self.heard.sum(axis=0) - offsets - self.dimensions)

    @cached_property
    def twins(self) -> Array:
        """(k, k, n): 1 where two paths lead to the same beacon."""
        same = self.beacons == self.beacons[:, None]
        return np.asarray(same * self.heard * self.heard[:, None])

    def take(self, epochs: Array) -> Paths:
        parts = self.beacons, self.groups, self.lengths, self.heard, self.places, self.rises
        return Paths(*(np.take(part, epochs, axis=-1) for part in parts))

    def keeping(self, kept: Array) -> Paths:
        return replace(self, heard=self.heard * kept)

    def distances(self, points: Array) -> tuple[Array, Array]:
        """From points (d, n) to their beacons (k, n), and the gaps (d, k, n) that they span."""
        gaps = points[:, None] - self.places
        return np.sqrt(np.einsum("ikn,ikn->kn", gaps, gaps) + self.rises + 1e-24), gaps

    def linearized(self, points: Array) -> tuple[Array, Array, Array]:
        """Readings minus predictions, the predictions' slopes (d, k, n), and the distances."""
        distances, gaps = self.distances(points)
        gaps *= self.heard / distances
        errors = (self.lengths - distances) * self.heard
        return self.centred(errors), self.centred(gaps), distances

    def centred(self, values: Array) -> Array:
        """Values (..., k, n) less the mean of their group."""
        if not len(self.members):
            return values
        offsets = np.einsum("gkn,...kn->...gn", self.members, values)
        return np.asarray(values - np.einsum("gkn,...gn->...kn", self.members, offsets))


def tabled(
    places: Array, height: float | None, ranges: Array, differences: Array, pairs: Array
) -> Paths:
    """From `ranges` (n, m or 0), and `differences` (n, p) of `pairs` (p, 2), with NaN for none.

    An epoch's differences against one reference are one group.
    """
    references, group = np.unique(pairs[:, 1], return_inverse=True)
    received = (group == np.arange(len(references))[:, None]) @ np.isfinite(differences.T)
    numbers = np.cumsum(received, axis=0) - 1
    lengths = np.vstack([ranges.T, differences.T, np.where(received, 0.0, np.nan)])
    groups = np.vstack([np.full(ranges.T.shape, RANGE), numbers[group], numbers])
    beacons = np.r_[np.arange(ranges.shape[1]), pairs[:, 0], references]
    # The heard ones come first, so that a large map costs no more than the beacons in reach.
    missing = ~np.isfinite(lengths)
    slots = max(int((~missing).sum(axis=0).max(initial=0)), 3)
    if slots == len(lengths):
        return Paths.of(places, height, np.tile(beacons[:, None], len(ranges)), groups, lengths)
    order = np.argsort(missing, axis=0, kind="stable")[:slots]
    groups, lengths = (np.take_along_axis(each, order, axis=0) for each in (groups, lengths))
    return Paths.of(places, height, beacons[order], groups, lengths)
