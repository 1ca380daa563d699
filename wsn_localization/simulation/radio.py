"""A simulated radio: true positions and walls in, readings out. It knows nothing of driving."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import Range
from wsn_localization.simulation.scenario import BeaconSpec, RadioSpec, Wall


class TagRadio:
    """One tag's radio. It remembers each link's slow error, so it can be polled piece by piece.

    range = scale * distance + offset + link error + wall delays + noise + outlier
    """

    def __init__(
        self,
        tag: str,
        spec: RadioSpec,
        beacons: Sequence[BeaconSpec],
        walls: Sequence[Wall],
        rng: np.random.Generator,
    ) -> None:
        self._tag, self._spec, self._beacons, self._walls = tag, spec, beacons, walls
        self._rng = rng
        self._positions = np.array([beacon.position for beacon in beacons], dtype=float)
        self._polls = 0
        self._link_times = [-math.inf] * len(beacons)
        self._link_errors = [0.0] * len(beacons)

    def measure(self, t: Array, positions: Array) -> list[Range]:
        """The readings from polls at the rising times `t` (n), with the tag at positions (n, 3)."""
        spec = self._spec
        distances = np.linalg.norm(positions[:, None] - self._positions, axis=2)
        polls, links = np.nonzero(self._asked(distances <= spec.reach) & self._awake(t))
        delays, passing = self._through_walls(positions[polls], self._positions[links])
        ranges = spec.scale * distances[polls, links] + spec.offset + delays
        ranges += self._slow_errors(t[polls], links)
        ranges += spec.noise * self._rng.standard_normal(len(ranges))
        ranges += self._outliers(ranges)
        heard = self._rng.random(len(ranges)) < passing * (1 - spec.loss)
        readings = (t[polls][heard].tolist(), links[heard].tolist(), ranges[heard].tolist())
        return [
            Range(time, self._tag, self._beacons[link].id, distance)
            for time, link, distance in zip(*readings, strict=True)
        ]

    def _asked(self, in_reach: Array) -> Array:
        if self._spec.mode == "frame":
            return in_reach
        count = np.maximum(in_reach.sum(axis=1), 1)
        turn = (self._polls + np.arange(len(in_reach))) % count
        self._polls += len(in_reach)
        return in_reach & (np.cumsum(in_reach, axis=1) == turn[:, None] + 1)

    def _awake(self, t: Array) -> Array:
        awake = np.ones((len(t), len(self._beacons)), dtype=bool)
        for link, beacon in enumerate(self._beacons):
            for start, end in beacon.silent:
                awake[(start <= t) & (t < end), link] = False
        return awake

    def _through_walls(self, tags: Array, beacons: Array) -> tuple[Array, Array]:
        """Each path's extra length, and its chance to get through."""
        delays, passing = np.zeros(len(tags)), np.ones(len(tags))
        for wall in self._walls:
            blocked = crosses(tags[:, :2], beacons[:, :2], wall)
            # Half is the wall itself, and half the echo that happens to arrive first.
            delays += blocked * wall.delay * (1 + self._rng.exponential(size=len(tags))) / 2
            passing[blocked] *= 1 - wall.loss
        return delays, passing

    def _slow_errors(self, t: Array, links: Array) -> Array:
        """A Gauss-Markov process per link, sampled exactly at that link's own times."""
        errors = self._spec.link_noise * self._rng.standard_normal(len(t))
        if not self._spec.link_noise:
            return errors
        for index, (time, link) in enumerate(zip(t.tolist(), links.tolist(), strict=True)):
            kept = math.exp(-abs(time - self._link_times[link]) / self._spec.link_time)
            errors[index] = kept * self._link_errors[link] + math.sqrt(1 - kept**2) * errors[index]
            self._link_times[link], self._link_errors[link] = time, float(errors[index])
        return errors

    def _outliers(self, ranges: Array) -> Array:
        struck, size, side = self._rng.random((3, len(ranges)))
        size = self._spec.outlier_size * (1 + size) / 2
        short = (side < 0.5) & (size < ranges)
        return (struck < self._spec.outliers) * np.where(short, -size, size)


def crosses(starts: Array, ends: Array, wall: Wall) -> Array:
    """Which paths (n, 2) pass through the wall. A beacon that hangs on it is not behind it."""
    first, second = np.array(wall.start), np.array(wall.end)
    ends_apart = _side(first, second, starts) * _side(first, second, ends) < -1e-9
    return ends_apart & (_side(starts, ends, first) * _side(starts, ends, second) <= 0)


def _side(start: Array, end: Array, point: Array) -> Array:
    along, across = end - start, point - start
    return along[..., 0] * across[..., 1] - along[..., 1] * across[..., 0]
