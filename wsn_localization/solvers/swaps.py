"""Tries whether readings fit once two beacons have changed places."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.batch import combine
from wsn_localization.models.noise import student_cost
from wsn_localization.solvers.sightings import LINK_SIGMA, Fix, Sightings, lattice, search_box

_GRID_POINTS = 1500
_SOLVED = 4  # of the pairs, best first on the grid
_SPARE_LINKS = 3  # with fewer, some swap would fit by chance
_CLEARLY = 2.0


def swapped_pair(
    seen: Sightings, solve: Callable[[Sightings], Fix], flies: bool
) -> tuple[int, int] | None:
    """Links to the two beacons whose exchange makes all fit, and clearly better than another's."""
    plain = solve(seen)
    _, beacons, links = seen.paths
    places, first = np.unique(beacons, axis=0, return_index=True)
    sound = not plain.misfits and _roughness(plain) < LINK_SIGMA
    if sound or len(places) < plain.needed + _SPARE_LINKS:
        return None
    fitting = []
    for pair in _likeliest(seen, places, flies):
        ends = places[list(pair)]
        fix = solve(
            dataclasses.replace(
                seen,
                beacons=_exchanged(seen.beacons, ends),
                references=None if seen.references is None else _exchanged(seen.references, ends),
            )
        )
        quieter = _CLEARLY * _roughness(fix) < _roughness(plain)
        better = quieter or (plain.misfits > 1 and fix.noise < 1.5 * plain.noise)
        if better and not fix.misfits and fix.rival is None:
            fitting.append((fix.bias, int(links[first[pair[0]]]), int(links[first[pair[1]]])))
    fitting.sort()
    if not fitting or any(bias < _CLEARLY * fitting[0][0] for bias, _, _ in fitting[1:]):
        return None
    return fitting[0][1:]


def _roughness(fix: Fix) -> float:
    return fix.noise + fix.bias


def _exchanged(points: Array, ends: Array) -> Array:
    changed = points.copy()
    for here, there in (ends, ends[::-1]):
        changed[(points == here).all(axis=1)] = there
    return changed


def _likeliest(seen: Sightings, places: Array, flies: bool) -> list[tuple[int, int]]:
    """By each link's latest reading, as if the tag had not moved."""
    low, high = search_box(places, None)
    grid = low + (high - low) * lattice(_GRID_POINTS, 3)
    grid[:, 2] *= flies
    lengths = np.linalg.norm(places[:, None] - grid, axis=2)
    count = len(seen.distances)
    rows = np.sort(count - 1 - np.unique(seen.links[::-1], return_index=True)[1])
    paths, pairs = seen.paths_of(rows)
    ends = (seen.paths[1][paths, None] == places).all(axis=2).argmax(axis=1)
    width = float(np.max(high - low)) / 25

    def cost(pair: tuple[int, int]) -> float:
        order = np.arange(len(places))
        order[list(pair)] = pair[::-1]
        errors = seen.distances[rows, None] - combine(lengths[order[ends]], pairs)
        return float(student_cost((errors / width) ** 2).sum(axis=0).min())

    return sorted(itertools.combinations(range(len(places)), 2), key=cost)[:_SOLVED]
