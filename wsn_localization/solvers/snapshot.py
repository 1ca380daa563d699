"""One moment of a network in the plane. A place is the complex number x + iy."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.ranging import path_length
from wsn_localization.solvers import layouts


@dataclass(frozen=True)
class Snapshot:
    """One range for each link, from the member `near` to the node `far`.

    The `count` members are numbered first and the `anchors` after them, and links join every member
    to some anchor. `rises` are the differences in height. `box` has the corners of the bounds.
    """

    count: int
    anchors: Array
    near: Array
    far: Array
    distances: Array
    variances: Array
    rises: Array
    box: tuple[complex, complex] | None = None

    @cached_property
    def radii(self) -> Array:
        """The ranges as seen from above."""
        return np.asarray(np.sqrt(np.maximum(self.distances**2 - self.rises**2, self.variances)))

    @cached_property
    def incidence(self) -> Array:
        """(links, members): 1 at a link's near end, and -1 at its far end."""
        members = np.arange(self.count)
        return np.asarray(1.0 * (self.near[:, None] == members) - (self.far[:, None] == members))

    def with_anchors(self, places: Array) -> Array:
        """All nodes' places, from the members' (..., count)."""
        anchors = np.broadcast_to(self.anchors, (*places.shape[:-1], len(self.anchors)))
        return np.concatenate([places, anchors], axis=-1)

    def linearized(self, places: Array) -> tuple[Array, Array]:
        """Readings minus predictions (..., links), and the predictions' Jacobian by x0, y0, x1…"""
        nodes = self.with_anchors(places)
        gaps = nodes[..., self.near] - nodes[..., self.far]
        expected = lengths(gaps, self.rises)
        slopes = (gaps / expected)[..., None] * self.incidence
        return self.distances - expected, np.ascontiguousarray(slopes).view(float)


@dataclass(frozen=True)
class Located:
    """Each member's place and covariance (count, 2, 2). `torn` marks those with rival places."""

    places: Array
    covariances: Array
    torn: Array


def lengths(gaps: Array, rises: Array | float) -> Array:
    return np.asarray(path_length((gaps.real, gaps.imag, rises), (0.0, 0.0, 0.0)))


def overshoot(places: Array, box: tuple[complex, complex] | None) -> Array:
    """From the nearest point of the box to each place."""
    if box is None:
        return np.zeros_like(places)
    low, high = box
    x, y = np.clip(places.real, low.real, high.real), np.clip(places.imag, low.imag, high.imag)
    return np.asarray(places - (x + 1j * y))


def outer(gaps: Array) -> Array:
    """Each gap times its transpose (..., 2, 2)."""
    return layouts.outer(np.stack([gaps.real, gaps.imag], axis=-1))


def own_blocks(covariance: Array) -> Array:
    """Each member's (2, 2) part of a covariance over all of them."""
    count = len(covariance) // 2
    return np.asarray(np.einsum("iaib->iab", covariance.reshape(count, 2, count, 2)))
