"""Lays a survey on other places: by a shift, a turn and perhaps a mirroring."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.survey.problem import Layout

HANDED = 12.0  # the cost by which a seat must beat its mirror image


@dataclass(frozen=True)
class Seat:
    """Takes points of its own dimensions to points @ turn + shift."""

    turn: Array
    shift: Array

    def __call__(self, points: Array) -> Array:
        moved, dimensions = points.copy(), len(self.shift)
        moved[:, :dimensions] = points[:, :dimensions] @ self.turn + self.shift
        return moved

    def layout(self, layout: Layout) -> Layout:
        places = self(layout.places) if len(layout.places) else layout.places
        return replace(layout, beacons=self(layout.beacons), places=places)


def seats(points: Array, targets: Array, sigmas: Array) -> list[tuple[float, Seat]]:
    """The robust fit of either handedness with its cost, the better first."""
    found = []
    for hand in (1.0, -1.0):
        weights = 1 / sigmas**2
        for _ in range(8):
            centre, goal = (np.average(each, axis=0, weights=weights) for each in (points, targets))
            u, _, vt = np.linalg.svd(((points - centre).T * weights) @ (targets - goal))
            u[:, -1] *= hand * np.sign(np.linalg.det(u @ vt))
            seat = Seat(u @ vt, goal - centre @ u @ vt)
            squared = np.sum((seat(points) - targets) ** 2, axis=1) / sigmas**2
            weights = 1 / (sigmas**2 * (1 + squared / 4))
        found.append((float(6 * np.log1p(squared / 4).sum()), seat))
    return sorted(found, key=lambda each: each[0])


def laid_on(points: Array, targets: Array, sigma: float = 0.1) -> Array:
    """The points (n, 3) after the horizontal motion that fits most of them to their targets."""
    return seats(points[:, :2], targets[:, :2], np.full(len(points), sigma))[0][1](points)
