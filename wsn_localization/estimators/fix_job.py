"""Fixes from arrays of readings, many epochs at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wsn_localization.core.errors import InputError, SettingError
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import DEFAULTS, FIX_METHODS, Settings
from wsn_localization.solvers.fixes.fitting import Fit, fit, learn_noise, without_outliers
from wsn_localization.solvers.fixes.methods import TAKE_DIFFERENCES, locate
from wsn_localization.solvers.fixes.paths import tabled
from wsn_localization.solvers.fixes.sides import Sides

_PATHS_AT_ONCE = 16_000  # more would leave the cache


@dataclass(frozen=True)
class Fixes:
    """A row for each epoch. `positions` (n, 3) and `covariances` (n, 3, 3) are NaN without a fix.

    Where that is because two places fit, `ambiguous` is set and `mirrors` (n, 2, 3) has both.
    `noise` is the sigma of one path.
    """

    positions: Array
    covariances: Array
    gdop: Array
    ambiguous: Array
    mirrors: Array
    noise: float


def fix(
    beacons: ArrayLike,
    ranges: ArrayLike | None = None,
    settings: Settings = DEFAULTS,
    *,
    differences: ArrayLike | None = None,
    pairs: ArrayLike | None = None,
    noise: float | None = None,
) -> Fixes:
    """A position for each row of `ranges` (n, m) to `beacons` (m, 3). NaN is a missing reading.

    Each column of `differences` (n, p) is the distance to one beacon minus that to a reference,
    whose rows in `beacons` are `pairs` (p, 2). Without `noise`, it is learnt from all the epochs.
    """
    settings.require_method(("auto", *FIX_METHODS), "fix a position from one epoch")
    method = "ml" if settings.method == "auto" else settings.method
    if differences is not None and method not in TAKE_DIFFERENCES:
        raise SettingError(f"setting method: {needs_ranges(method)}")
    if noise is not None and not 0 < noise < np.inf:
        raise InputError(f"noise: {noise} is not a length above zero")
    places = _table("beacons", beacons, 3)
    if not len(places) or not np.isfinite(places).all():
        raise InputError("beacons: needs at least one row, and only finite numbers")
    direct, paired, ends = _readings(len(places), ranges, differences, pairs, settings)

    sides = Sides(places, settings)
    heard = np.isfinite(direct).sum(axis=1) + 2 * np.isfinite(paired).sum(axis=1)
    size = max(_PATHS_AT_ONCE // max(int(heard.max(initial=0)), 4), 1)
    parts = [slice(first, first + size) for first in range(0, len(direct), size)]
    fits = [
        fit(tabled(places, settings.height, direct[rows], paired[rows], ends), sides.box)
        for rows in parts
    ]
    rough = noise or _noise_of(fits)
    fits = [without_outliers(each, rough, sides.box) for each in fits]

    count, axes = len(direct), 3 if settings.height is None else 2
    fixes = Fixes(
        np.full((count, 3), settings.height or 0.0, dtype=float),
        np.zeros((count, 3, 3)),
        np.empty(count),
        np.empty(count, dtype=bool),
        np.full((count, 2, 3), settings.height or 0.0, dtype=float),
        noise or _noise_of(fits),
    )
    for rows, found in zip(parts, fits, strict=True):
        located = locate(found, method, fixes.noise, sides)
        fixes.positions[rows, :axes] = located.points.T
        fixes.covariances[rows, :axes, :axes] = located.covariances.T
        fixes.mirrors[rows, :, :axes] = found.minima.transpose(2, 0, 1)
        fixes.gdop[rows], fixes.ambiguous[rows] = located.gdops, located.ambiguous
    missing = np.isnan(fixes.positions[:, 0])
    fixes.positions[missing] = fixes.covariances[missing] = fixes.mirrors[~fixes.ambiguous] = np.nan
    return fixes


def needs_ranges(method: str) -> str:
    return f"{method!r} takes only ranges; {' and '.join(TAKE_DIFFERENCES)} take time differences"


def _noise_of(fits: list[Fit]) -> float:
    return learn_noise(np.concatenate([np.empty(0), *(each.variances() for each in fits)]))


def _readings(
    beacons: int,
    ranges: ArrayLike | None,
    differences: ArrayLike | None,
    pairs: ArrayLike | None,
    settings: Settings,
) -> tuple[Array, Array, Array]:
    """Ranges and differences in metres, with NaN for a radio's error codes, and the pairs."""
    if (differences is None) != (pairs is None):
        raise InputError("differences and pairs: each needs the other")
    direct = None if ranges is None else _table("ranges", ranges, beacons)
    if differences is None or pairs is None:
        if direct is None:
            raise InputError("there is nothing to fix from: give ranges or differences")
        paired, ends = np.empty((len(direct), 0)), np.empty((0, 2))
    else:
        ends = _table("pairs", pairs, 2)
        if not np.isin(ends, np.arange(beacons)).all() or (ends[:, 0] == ends[:, 1]).any():
            raise InputError(f"pairs: each needs two different rows of beacons, 0 to {beacons - 1}")
        paired = _table("differences", differences, len(ends)) * (settings.propagation_speed or 1)
        direct = np.empty((len(paired), 0)) if direct is None else direct
        if len(direct) != len(paired):
            raise InputError(f"ranges has {len(direct)} epochs, and differences {len(paired)}")
    direct = np.where((direct > 0) & (direct <= settings.max_range), direct, np.nan)
    return direct, np.where(np.abs(paired) <= settings.max_range, paired, np.nan), ends.astype(int)


def _table(name: str, values: ArrayLike, columns: int) -> Array:
    try:
        table: Array = np.atleast_2d(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{name}: is not a table of numbers") from None
    if table.ndim != 2 or table.shape[1] != columns:
        raise InputError(f"{name}: needs {columns} columns, and has the shape {table.shape}")
    return table
