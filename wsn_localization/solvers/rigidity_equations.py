"""Which members of a network some linear equations hold still."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array

ZERO_SINGULAR_VALUE = 1e-10
ZERO_ENTRY = 1e-7


class Equations:
    """Homogeneous linear equations in each node's shift, and in two numbers for its turn."""

    def __init__(self, count: int, dimensions: int) -> None:
        self.dimensions = dimensions
        self.shape = (count, dimensions + 2)
        self.rows: list[Array] = []

    def add(self, along: Array, a: int, b: int, turn: tuple[float, float] = (0.0, 0.0)) -> None:
        """along · (shift of b − shift of a) + turn · (turn of a) = 0"""
        row = np.zeros(self.shape)
        row[b, : len(along)], row[a, : len(along)], row[a, -2:] = along, -along, turn
        self.rows.append(row)

    def add_for_each_axis(self, matrix: Array) -> None:
        for axis in range(self.dimensions):
            rows = np.zeros((len(matrix), *self.shape))
            rows[:, :, axis] = matrix
            self.rows.extend(rows)

    def tie_turns(self, a: int, b: int | None) -> None:
        """`a` turns as `b` does, or not at all."""
        for part in (-2, -1):
            row = np.zeros(self.shape)
            row[a, part] = 1.0
            if b is not None:
                row[b, part] = -1.0
            self.rows.append(row)

    def still(self, members: list[int], oriented: set[int]) -> tuple[set[int], set[int]]:
        """The members that no solution shifts, and the further observers that none turns."""
        matrix = np.array(self.rows).reshape(-1, *self.shape)
        loose = np.zeros(self.shape, bool)
        loose[members, : self.dimensions] = True
        loose[:, -2:] = True
        loose[sorted(oriented), -2:] = False
        used = loose & matrix.any(axis=0)
        if used.any():
            square = np.linalg.qr(matrix[:, used], mode="r")
            _, values, right = np.linalg.svd(square)
            kernel = right[np.sum(values > ZERO_SINGULAR_VALUE) :]
            loose[used] = np.linalg.norm(kernel, axis=0) > ZERO_ENTRY
        unshifted = np.flatnonzero(~loose[:, : self.dimensions].any(axis=1))
        unturned = np.flatnonzero(~loose[:, -2:].any(axis=1))
        return set(unshifted.tolist()).intersection(members), set(unturned.tolist()) - oriented
