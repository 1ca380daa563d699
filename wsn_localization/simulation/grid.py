"""A site that grows with its fleet: a square cell for each robot, and a beacon at each corner."""

from __future__ import annotations

import math

import numpy as np

from wsn_localization.core.geometry import Vector

CELL = 6.0  # metres


def cells(count: int) -> list[tuple[int, int]]:
    """The column and row of each robot's cell, filling a square row by row."""
    columns = math.ceil(math.sqrt(count))
    return [(number % columns, number // columns) for number in range(count)]


def corners(count: int) -> list[Vector]:
    """Where the beacons hang. Their heights differ, so that they lie in no plane."""
    found = {(y + up, x + right) for x, y in cells(count) for right in (0, 1) for up in (0, 1)}
    return [(x * CELL, y * CELL, 1.5 + 0.5 * ((x + 2 * y) % 3)) for y, x in sorted(found)]


def route(column: int, row: int) -> list[tuple[float, float]]:
    """A figure of eight in this cell, so that the robot turns both ways. No two are alike."""
    rng = np.random.default_rng([column, row])
    eight = np.array([(0.2, 0.2), (0.8, 0.8), (0.8, 0.2), (0.2, 0.8)])
    eight = np.roll(eight, rng.integers(4), axis=0) + rng.uniform(-0.1, 0.1, eight.shape)
    return [(x, y) for x, y in ((eight + np.array([column, row])) * CELL).round(2).tolist()]
