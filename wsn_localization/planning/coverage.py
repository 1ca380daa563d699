"""The error to expect of a fix at each point, and why some points have none."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.planning.site import Site
from wsn_localization.solvers.dilution import directions, gdop, less_offset
from wsn_localization.solvers.fixes.fitting import fit
from wsn_localization.solvers.fixes.methods import locate
from wsn_localization.solvers.fixes.paths import RANGE, Paths
from wsn_localization.solvers.fixes.sides import Sides
from wsn_localization.solvers.fixes.small import gram, inverse

_PAIRS_AT_ONCE = 200_000  # of a beacon and a point
_HEADROOM = 1e3  # m above and below the tags; only the area's sides bound them


class Blind(IntEnum):
    NO = 0
    WEAK = 1
    MIRRORED = 2
    UNHEARD = 3

    @property
    def cause(self) -> str:
        return ("", "weak geometry", "two places fit", "too few beacons")[self]


class Coverage(NamedTuple):
    """For each point: how many beacons are `heard`, the GDOP, the RMS error, and a `Blind`."""

    heard: Array
    gdop: Array
    error: Array
    blind: Array


def cover(site: Site, points: Array, beacons: Array, heard: Array, doubts: Array) -> Coverage:
    """`heard` is the site's, and `doubts` (m) are the sigmas of the beacons' places."""
    pieces = min(heard.size // _PAIRS_AT_ONCE + 1, len(points))
    parts = [
        _cover(site, points[some], beacons, heard[:, some], doubts)
        for some in np.array_split(np.arange(len(points)), pieces)
    ]
    return Coverage(*map(np.concatenate, zip(*parts, strict=True)))


def _cover(site: Site, points: Array, beacons: Array, heard: Array, doubts: Array) -> Coverage:
    slopes = directions(points, beacons, site.dimensions)
    slopes = less_offset(slopes, heard) if site.by_differences else slopes * heard
    fisher, counts = gram(slopes), heard.sum(axis=0)
    enough = counts >= site.fewest
    # How far the fix moves for each metre by which one path is off.
    gains = np.einsum("ijn,jmn->imn", inverse(fisher), slopes)
    error = np.sqrt((site.noise**2 + doubts**2) @ (gains**2).sum(axis=0))
    error = np.where(enough & np.isfinite(error), error, np.inf)

    blind = np.where(enough, np.where(error > site.max_error, Blind.WEAK, Blind.NO), Blind.UNHEARD)
    sharp = np.flatnonzero(blind == Blind.NO)
    if len(sharp):
        blind[sharp[_mirrored(site, points[sharp], beacons, heard[:, sharp])]] = Blind.MIRRORED
    return Coverage(counts, np.where(enough, gdop(fisher), np.inf), error, blind)


def _mirrored(site: Site, points: Array, beacons: Array, heard: Array) -> Array:
    """Where the solver itself, given exact readings and the area, cannot tell the right place."""
    slots = np.argsort(~heard, axis=0, kind="stable")[: heard.sum(axis=0).max()]
    lengths = np.linalg.norm(beacons[slots] - points, axis=2)
    lengths[~np.take_along_axis(heard, slots, axis=0)] = np.nan
    groups = np.full(slots.shape, 0 if site.by_differences else RANGE)
    height = site.height if site.dimensions == 2 else None
    bounds = (*site.area[0], site.height - _HEADROOM, *site.area[1], site.height + _HEADROOM)
    sides = Sides(beacons, Settings(height=height, bounds=bounds))
    found = fit(Paths.of(beacons, height, slots, groups, lengths), sides.box)
    gaps = locate(found, "ml", site.noise, sides).points - points.T[: site.dimensions]
    return np.asarray(~(np.linalg.norm(gaps, axis=0) < site.max_error))
