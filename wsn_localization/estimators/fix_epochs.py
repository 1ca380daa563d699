"""Gathers readings that come one by one into epochs, from the past alone."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.batch import Heard
from wsn_localization.solvers.fixes.paths import RANGE, Paths

OLDEST = 2.5  # s
_AT_ONCE = 0.087  # s within which readings count as simultaneous; no usual period divides it
_MOST_READINGS = 128


class Rounds:
    """An epoch is the radio's latest round: back from the newest reading until a link repeats.

    It reaches further back while it has no beacon to spare.
    """

    def __init__(self, dimensions: int) -> None:
        self._dimensions = dimensions
        self._recent: tuple[Heard, ...] = ()

    def __deepcopy__(self, memo: object) -> Rounds:
        twin = Rounds(self._dimensions)
        twin._recent = self._recent
        return twin

    def epoch_with(self, readings: Sequence[Heard]) -> list[Heard]:
        self._recent = (*self._recent, *readings)[-_MOST_READINGS:]
        newest = self._recent[-1].t
        epoch: list[Heard] = []
        links: Counter[tuple[str, str, str | None]] = Counter()
        beacons: set[str | None] = set()
        for t, group in itertools.groupby(reversed(self._recent), attrgetter("t")):
            frame = {(each.tag, each.beacon, each.reference): each for each in group}
            rounds = max(links[link] for link in frame)
            # A range adds None to the beacons, and so stands in for the one that TDOA needs more.
            spare = len(beacons) - 1 - self._dimensions
            done = (rounds > 0 and spare > 0) or (rounds > 2 and spare == 0)
            if newest - t > OLDEST or (done and newest - t > _AT_ONCE):
                break
            epoch += [each for link, each in frame.items() if not links[link]]
            links.update(frame.keys())
            beacons.update(end for link in frame for end in link[1:])
        return epoch


def paths_of(
    epoch: Sequence[Heard],
    lengths: Sequence[float],
    shifts: Array,
    places: Mapping[str, Array],
    height: float | None,
) -> Paths:
    """A reading taken `shifts` (k, 3) from the point sought has its beacons moved back by that."""
    receptions: dict[tuple[float, str, str], tuple[int, int]] = {}
    groups = [
        RANGE
        if each.reference is None
        else receptions.setdefault((each.t, each.tag, each.reference), (len(receptions), row))[0]
        for row, each in enumerate(epoch)
    ]
    names = [each.beacon for each in epoch] + [reference for _, _, reference in receptions]
    rows = [*range(len(epoch)), *(row for _, row in receptions.values())]
    moved = np.array([places[name] for name in names]) - shifts[rows]
    paths = Paths.of(
        moved,
        height,
        np.arange(len(names))[:, None],
        np.array([*groups, *range(len(receptions))])[:, None],
        np.array([*lengths, *[0.0] * len(receptions)])[:, None],
    )
    numbers = np.array([names.index(name) for name in names])[:, None]
    return replace(paths, beacons=numbers)


def misfits(paths: Paths, point: Array, readings: int) -> list[float]:
    """Each reading of `paths_of` minus what the point (d, 1) would give."""
    errors, groups = (paths.lengths - paths.distances(point)[0])[:, 0], paths.groups[:readings, 0]
    return list((errors[:readings] - (groups != RANGE) * errors[readings + groups]).tolist())
