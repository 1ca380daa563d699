"""A simulated radio: true positions and walls in, readings out. It knows nothing of driving."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import Range, Tdoa
from wsn_localization.simulation.members import within
from wsn_localization.simulation.sensor_specs import RadioSpec
from wsn_localization.simulation.site import BeaconSpec, Wall


class Channel:
    """The errors of radio paths. It remembers each link's slow error from one call to the next.

    range = scale * distance + offset + link error + wall delays + noise + outlier
    """

    def __init__(self, spec: RadioSpec, walls: Sequence[Wall], rng: np.random.Generator) -> None:
        self._spec, self._walls, self._rng = spec, walls, rng
        self._link_times: dict[int, float] = defaultdict(lambda: -math.inf)
        self._link_errors: dict[int, float] = defaultdict(float)

    def send(self, t: Array, links: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
        """The measured length of each path, and whether it gets through. `t` must not fall."""
        spec = self._spec
        delays, passing = self._through_walls(starts, ends)
        lengths = spec.scale * np.linalg.norm(starts - ends, axis=1) + spec.offset + delays
        lengths += self._slow_errors(t, links)
        lengths += spec.noise * self._rng.standard_normal(len(lengths))
        lengths += self._outliers(lengths)
        return lengths, self._rng.random(len(lengths)) < passing * (1 - spec.loss)

    def _through_walls(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """Each path's extra length, and its chance to get through."""
        delays, passing = np.zeros(len(starts)), np.ones(len(starts))
        for wall in self._walls:
            blocked = crosses(starts[:, :2], ends[:, :2], wall)
            # Half is the wall itself, and half the echo that happens to arrive first.
            delays += blocked * wall.delay * (1 + self._rng.exponential(size=len(starts))) / 2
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


class TagRadio:
    """One tag's radio to the beacons, which can be polled piece by piece.

    A time difference is one path of its `Channel` minus another.
    """

    def __init__(
        self,
        tag: str,
        spec: RadioSpec,
        beacons: Sequence[BeaconSpec],
        walls: Sequence[Wall],
        rng: np.random.Generator,
    ) -> None:
        self._tag, self._spec, self._beacons = tag, spec, beacons
        self._channel = Channel(spec, walls, rng)
        self._positions = np.array([beacon.position for beacon in beacons], dtype=float)
        self._polls = 0

    def measure(self, t: Array, positions: Array) -> list[Range]:
        """The readings from polls at the rising times `t` (n), with the tag at positions (n, 3)."""
        asked = self._in_reach(positions)
        if self._spec.mode == "sequential":
            asked = in_turn(asked, self._take_turns(len(t)))
        polls, links, lengths = self._hear(t, positions, asked & self._awake(t))
        readings = zip(t[polls].tolist(), links.tolist(), lengths.tolist(), strict=True)
        return [
            Range(time, self._tag, self._beacons[link].id, distance)
            for time, link, distance in readings
        ]

    def measure_tdoa(self, t: Array, positions: Array) -> list[Tdoa]:
        """Like `measure`, as differences between the paths that are heard in one poll.

        A frame's reference is the first beacon heard. A pair's is the one whose turn came before.
        """
        asked = references = self._in_reach(positions) & self._awake(t)
        if self._spec.mode == "sequential":
            turns = self._take_turns(len(t))
            references = in_turn(asked, turns)
            asked = references | in_turn(asked, turns + 1)
        polls, links, lengths = self._hear(t, positions, asked)
        paths = np.full(asked.shape, np.nan)
        paths[polls, links] = lengths / (self._spec.propagation_speed or 1.0)
        references = references & ~np.isnan(paths)
        reference = references.argmax(axis=1)[polls]
        kept = references.any(axis=1)[polls] & (links != reference)
        polls, links, reference = polls[kept], links[kept], reference[kept]
        differences = paths[polls, links] - paths[polls, reference]
        columns = (t[polls].tolist(), links.tolist(), reference.tolist(), differences.tolist())
        return [
            Tdoa(time, self._tag, self._beacons[link].id, self._beacons[other].id, difference)
            for time, link, other, difference in zip(*columns, strict=True)
        ]

    def _hear(self, t: Array, positions: Array, asked: Array) -> tuple[Array, Array, Array]:
        """The poll, the link and the measured length of each asked path that gets through."""
        polls, links = np.nonzero(asked)
        ends = (positions[polls], self._positions[links])
        lengths, heard = self._channel.send(t[polls], links, *ends)
        return polls[heard], links[heard], lengths[heard]

    def _in_reach(self, positions: Array) -> Array:
        return np.linalg.norm(positions[:, None] - self._positions, axis=2) <= self._spec.reach

    def _take_turns(self, count: int) -> Array:
        self._polls += count
        return np.arange(self._polls - count, self._polls)

    def _awake(self, t: Array) -> Array:
        return ~np.column_stack([within(beacon.silent, t) for beacon in self._beacons])


def in_turn(candidates: Array, turns: Array) -> Array:
    """Of each row's candidates, only the one whose turn it is."""
    turns = turns % np.maximum(candidates.sum(axis=1), 1)
    return candidates & (np.cumsum(candidates, axis=1) == turns[:, None] + 1)


def crosses(starts: Array, ends: Array, wall: Wall) -> Array:
    """Which paths (n, 2) pass through the wall. A beacon that hangs on it is not behind it."""
    first, second = np.array(wall.start), np.array(wall.end)
    ends_apart = _side(first, second, starts) * _side(first, second, ends) < -1e-9
    return ends_apart & (_side(starts, ends, first) * _side(starts, ends, second) <= 0)


def _side(start: Array, end: Array, point: Array) -> Array:
    along, across = end - start, point - start
    return along[..., 0] * across[..., 1] - along[..., 1] * across[..., 0]
