"""A beacon map as a beacons.csv."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from wsn_localization.core.beacon_map import MIRROR_OPEN, OWN_FRAME, Beacon, BeaconMap, Status
from wsn_localization.core.errors import InputError
from wsn_localization.core.geometry import Array, Vector
from wsn_localization.core.limits import FARTHEST, MOST_BEACONS
from wsn_localization.formats.table import Table, fixed, format_table, read_table, significant
from wsn_localization.formats.yaml_file import TRUTHS

_REQUIRED = ("id", "x", "y", "z")
_VARIANCES = ("var_x", "var_y", "var_z")
_WRITTEN = (
    *("var_x", "cov_xy", "var_y", "var_z", "relative_sigma"),
    *("status", "hold", "yaw", "power"),
)
_MIRROR_OPEN = "may_be_mirrored"
_TOTALS = {"total", "totals", "grand total", "sum", "average", "mean"}
_ROUNDING = 0.05  # m by which a cell, as a spreadsheet shows it, may differ from its value
_STATUSES = {status.value: status for status in Status}


def read_beacon_table(path: Path) -> BeaconMap:
    table = read_table(path, _REQUIRED, ("sigma", _MIRROR_OPEN, *_WRITTEN))
    if len(table.lines) > MOST_BEACONS:
        raise InputError(f"{path}: has {len(table.lines)} beacons; the limit is {MOST_BEACONS}")
    if _ends_in_a_total(table):
        table = table.without_last_row()
    positions = np.column_stack([table.numbers(axis) for axis in "xyz"])
    sigmas, correlations = _uncertainties(table)
    relative_sigmas = _not_negative(table, "relative_sigma")
    yaws, powers = table.numbers("yaw", math.nan), table.numbers("power", math.nan)
    for column, values in (("yaw", yaws), ("power", powers)):
        for row in np.flatnonzero(np.isinf(values)).tolist():
            raise table.error(row, column, f"{values[row]} is not a finite number")
    statuses, holds = table.texts("status", "located"), table.texts("hold", "false")
    beacons: dict[str, Beacon] = {}
    for row, name in enumerate(table.texts("id")):
        status, hold = _STATUSES.get(statuses[row].lower()), TRUTHS.get(holds[row].lower())
        if name in beacons:
            raise table.error(row, "id", f"beacon {name!r} appears twice")
        if status is None:
            cause = f"{statuses[row]!r} is not one of {', '.join(_STATUSES)}"
            raise table.error(row, "status", cause)
        if hold is None:
            raise table.error(row, "hold", f"{holds[row]!r} is neither true nor false")
        for axis, value in zip("xyz", positions[row], strict=True):
            if status is not Status.UNPLACED and not math.isfinite(value):
                raise table.error(row, axis, f"{value} is not a finite number")
            if status is not Status.UNPLACED and abs(value) > FARTHEST:
                raise table.error(row, axis, f"{value:g} is beyond the limit of {FARTHEST:g} m")
        beacons[name] = Beacon(
            name,
            _vector(positions[row]),
            sigma=None if np.isnan(sigmas[row]).all() else _vector(sigmas[row]),
            correlation=float(correlations[row]),
            relative_sigma=_stated(relative_sigmas[row]),
            status=status,
            hold=hold,
            yaw=_stated(yaws[row]),
            power=_stated(powers[row]),
        )
    is_open = any(TRUTHS.get(text.lower()) for text in table.texts(_MIRROR_OPEN, "false"))
    return BeaconMap(beacons, origin=f"{OWN_FRAME}; {MIRROR_OPEN}" if is_open else "")


def _ends_in_a_total(table: Table) -> bool:
    """Whether the last row is named like a spreadsheet's total, and its numbers add up.

    Neither is enough: a beacon may have any name, and a room's far corner is the sum of two others.
    """
    if len(table.lines) < 3 or table.texts("id")[-1].casefold().rstrip(":") not in _TOTALS:
        return False
    values = np.column_stack([table.numbers(axis, math.nan) for axis in "xyz"])
    rows, last = values[:-1], values[-1]
    filled = ~np.isnan(last)
    return any(
        bool((np.abs(summary - last)[filled] <= _ROUNDING * terms).all())
        for summary, terms in ((rows.sum(axis=0), len(values)), (rows.mean(axis=0), 2))
    )


def _uncertainties(table: Table) -> tuple[Array, Array]:
    """Sigmas (n, 3), NaN where none is stated, and correlations. `sigma` outranks variances."""
    sigmas = np.sqrt(np.column_stack([_not_negative(table, name) for name in _VARIANCES]))
    unstated = np.isnan(sigmas)
    for row, axis in np.argwhere(unstated & ~unstated.all(axis=1, keepdims=True)):
        raise table.error(row, _VARIANCES[axis], "is needed along with the other variances")
    with np.errstate(all="ignore"):
        correlations = table.numbers("cov_xy", 0.0) / (sigmas[:, 0] * sigmas[:, 1])
    for row in np.flatnonzero(np.abs(correlations) > 1 + 1e-6):
        raise table.error(int(row), "cov_xy", "is larger than var_x and var_y allow")
    correlations = np.clip(np.nan_to_num(correlations), -1, 1)
    sigma = _not_negative(table, "sigma")
    stated = ~np.isnan(sigma)
    sigmas[stated], correlations[stated] = sigma[stated, None], 0.0
    return sigmas, correlations


def _not_negative(table: Table, column: str) -> Array:
    values = table.numbers(column, math.nan)
    for row in np.flatnonzero(values < 0):
        raise table.error(int(row), column, f"{values[row]:g} is negative")
    return values


def _vector(values: Array) -> Vector:
    return (float(values[0]), float(values[1]), float(values[2]))


def _stated(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def format_beacon_table(beacon_map: BeaconMap, brief: bool = False) -> str:
    """`brief` leaves out the columns that say nothing, as in a survey."""
    rows = [_cells(beacon) for beacon in beacon_map.beacons.values()]
    silent = {"", Status.LOCATED.value, "false"} if brief else set()
    extra = [name for name in _WRITTEN if any(row[name] not in silent for row in rows)]
    header = [*_REQUIRED, *extra, *[_MIRROR_OPEN] * beacon_map.may_be_mirrored]
    rows = [row | {_MIRROR_OPEN: "true"} for row in rows]
    return format_table(header, ([row[name] for name in header] for row in rows))


def _cells(beacon: Beacon) -> dict[str, str]:
    x, y, z = beacon.sigma or (math.nan,) * 3
    covariance = beacon.correlation * x * y
    spreads = np.array([x * x, covariance, y * y, z * z, beacon.relative_sigma], dtype=float)
    cells = [
        beacon.id,
        *(f"{value:.6f}" for value in beacon.position),
        *significant(spreads),
        beacon.status.value,
        str(beacon.hold).lower(),
        *fixed(np.array([beacon.yaw, beacon.power], dtype=float)),
    ]
    return dict(zip((*_REQUIRED, *_WRITTEN), cells, strict=True))
