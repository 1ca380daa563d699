"""A Gaussian state made of named blocks, which may come and go."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

import numpy as np

from wsn_localization.core.geometry import Array


class GaussianState:
    """The mean `x` and covariance `P`, with their derivatives by the log of each noise level.

    `stack[0]` is P and `stack[1:]` are its derivatives. They obey the same recursions, so one
    array operation serves all. `shifts` holds the derivatives of x.
    """

    def __init__(self, levels: int = 0) -> None:
        self.x = np.zeros(0)
        self.stack = np.zeros((1 + levels, 0, 0))
        self.shifts = np.zeros((levels, 0))
        self.blocks: dict[Hashable, slice] = {}

    @property
    def P(self) -> Array:
        covariance: Array = self.stack[0]
        return covariance

    def add(self, name: Hashable, mean: Array, covariance: Array) -> slice:
        """Append a block that is independent of the rest."""
        size = len(mean)
        block = self.blocks[name] = slice(len(self.x), len(self.x) + size)
        self.x = np.concatenate([self.x, mean])
        self.stack = np.pad(self.stack, ((0, 0), (0, size), (0, size)))
        self.shifts = np.pad(self.shifts, ((0, 0), (0, size)))
        self.stack[0, block, block] = covariance
        return block

    def add_levels(self, count: int) -> None:
        """More noise levels, on which nothing has depended so far."""
        self.stack = np.pad(self.stack, ((0, count), (0, 0), (0, 0)))
        self.shifts = np.pad(self.shifts, ((0, count), (0, 0)))

    def remove(self, name: Hashable) -> None:
        gone = self.blocks.pop(name)
        size = gone.stop - gone.start
        kept = np.delete(np.arange(len(self.x)), gone)
        self.x, self.shifts = self.x[kept], self.shifts[:, kept]
        self.stack = np.ascontiguousarray(self.stack[:, kept][:, :, kept])
        for other, block in self.blocks.items():
            if block.start > gone.start:
                self.blocks[other] = slice(block.start - size, block.stop - size)

    def replace(self, indices: Array, mean: Array, covariance: Array) -> None:
        """Forget these states, and give them a belief that is independent of the rest."""
        self.x[indices] = mean
        self.stack[:, indices] = self.stack[:, :, indices] = self.shifts[:, indices] = 0.0
        self.P[np.ix_(indices, indices)] = covariance

    @contextmanager
    def only_moving(self, free: Array) -> Iterator[None]:
        """Updates leave all other states as they are, but allow for their doubt (Schmidt)."""
        held = np.delete(np.arange(len(self.x)), free)
        square = (slice(None), held[:, None], held)
        before = self.x[held], self.stack[square], self.shifts[:, held]
        yield
        self.x[held], self.stack[square], self.shifts[:, held] = before

    def transform(self, rows: slice, columns: slice, jacobian: Array) -> None:
        """Carry the uncertainty along when x[rows] becomes a function of x[columns]."""
        stack = self.stack
        stack[:, rows] = jacobian @ stack[:, columns]
        stack[:, :, rows] = stack[:, :, columns] @ jacobian.T
        if len(stack) > 1:
            self.shifts[:, rows] = self.shifts[:, columns].dot(jacobian.T)

    def relax(self, indices: Array, kept: Array, levels: Array, variances: Array) -> None:
        """A Gauss-Markov step of some states, whose steady variances come from these `levels`."""
        factors = np.ones(len(self.x))
        factors[indices] = kept
        self.x *= factors
        self.shifts *= factors
        self.stack *= factors[:, None] * factors
        added = variances * (1 - kept * kept)
        self.P[indices, indices] += added
        if len(self.shifts):
            self.stack[1 + levels, indices, indices] += added

    def raise_to(self, index: int, floor: float) -> None:
        """Move to the likeliest state in which x[index] is at least `floor`."""
        if self.x[index] < floor:
            self.confine(slice(index, index + 1), np.ones(1), floor)
            self.x[index] = floor

    def narrow(self, index: int, low: float, high: float) -> None:
        """Draw x[index] inwards, until it is no less sure than anywhere between these limits."""
        widest, variance = (high - low) ** 2 / 12, self.P[index, index]
        if variance > widest:
            self.draw(index, (low + high) / 2, variance * widest / (variance - widest))

    def draw(self, index: int, value: float, variance: float) -> None:
        """Take it as measured that x[index] has this value."""
        gain = self.P[index] / (self.P[index, index] + variance)
        self.x += gain * (value - self.x[index])
        self.P[:] -= np.outer(gain, self.P[index])

    def confine(self, block: slice, normal: Array, floor: float) -> None:
        """Move to the likeliest state in which `normal` times x[block] is at least `floor`."""
        short = floor - normal @ self.x[block]
        if short > 0:
            cross = normal @ self.P[block]
            self.x += cross * (short / (cross[block] @ normal))
