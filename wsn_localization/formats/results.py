"""A job's result as a folder of files, and back."""

from __future__ import annotations

import json
import math
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Health, Residuals, Result, Trajectory
from wsn_localization.formats.beacon_table import format_beacon_table
from wsn_localization.formats.map_file import format_map, read_map
from wsn_localization.formats.run_folder import find_file, holds_a_run
from wsn_localization.formats.stamps import read_times
from wsn_localization.formats.table import fixed, format_table, read_table, rows_by_id, significant
from wsn_localization.formats.text_file import PathLike, read_text, write_texts

VERSION = 1

TRAJECTORY, RESIDUALS, SUMMARY = "trajectory.csv", "residuals.csv", "summary.json"
BEACONS, MAP, USED_MAP = "beacons.csv", "map.yaml", "used_map.yaml"
REPORT, EVALUATION_REPORT, EVALUATION = "report.html", "evaluation.html", "evaluation.json"
COMPARISON_REPORT, COMPARISON = "comparison.html", "comparison.json"

_POSE_COLUMNS = ("x", "y", "z", "yaw")
_COVARIANCE_COLUMNS = {
    "var_x": (0, 0),
    "cov_xy": (0, 1),
    "var_y": (1, 1),
    "var_z": (2, 2),
    "var_yaw": (3, 3),
}
_TRAJECTORY_COLUMNS = ("t", "robot", *_POSE_COLUMNS, *_COVARIANCE_COLUMNS)
_RESIDUAL_COLUMNS = ("t", "beacon", "residual")

# What describes one result only. A map outlives its result: it is never removed.
_TRANSIENT = (USED_MAP, REPORT, EVALUATION_REPORT, EVALUATION, COMPARISON_REPORT, COMPARISON)
_MOVE = "write to another folder"


@dataclass(frozen=True)
class StoredResult:
    """`with_map` is true for a calibration. Without `complete`, only the path could be trusted."""

    result: Result
    with_map: bool
    complete: bool = True


def check_room(folder: Path, names: Sequence[str], inputs: Iterable[PathLike]) -> None:
    """Refuse a folder that cannot be made, or where one of these files is an input."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: is a file, and results need a folder")
    for source in map(Path, inputs):
        for name in names:
            if source.exists() and (folder / name).exists() and source.samefile(folder / name):
                raise InputError(f"{source}: is an input, which the result would replace; {_MOVE}")


def check_destination(folder: PathLike, with_map: bool, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a folder where the result would replace an input. Cheap, so call it before the job."""
    folder = Path(folder)
    names = (TRAJECTORY, RESIDUALS, SUMMARY, *_TRANSIENT, *((BEACONS, MAP) if with_map else ()))
    check_room(folder, names, inputs)
    if with_map and holds_a_run(folder):
        raise InputError(f"{folder}: holds a run, whose {BEACONS} is its survey; {_MOVE}")
    if with_map and find_file(folder, BEACONS) and not (folder / SUMMARY).exists():
        raise InputError(f"{folder / BEACONS}: is not from an earlier result; {_MOVE}")


def write_result(
    folder: PathLike, result: Result, with_map: bool, report: str | None = None
) -> None:
    """Replace the result in this folder, or on an error leave the earlier one as it was.

    `with_map` says that the map is the job's product. Otherwise it is the map that the job used,
    and is kept under another name, so that a map.yaml in the folder stays untouched.
    """
    folder = Path(folder)
    check_destination(folder, with_map)
    texts = {
        TRAJECTORY: _format_trajectories(result.trajectories),
        RESIDUALS: _format_residuals(result.residuals),
        MAP if with_map else USED_MAP: format_map(result.beacon_map),
    }
    if with_map:
        texts[BEACONS] = format_beacon_table(result.beacon_map)
    if report is not None:
        texts[REPORT] = report
    # The path goes first and its checksum last, so a kill in between cannot pass unnoticed.
    texts[SUMMARY] = _format_summary(result, with_map, _checksum(texts[TRAJECTORY]))
    replaces_a_result = (folder / SUMMARY).exists()
    write_texts({folder / name: text for name, text in texts.items()})
    for name in _TRANSIENT:
        if replaces_a_result and name not in texts:
            (folder / name).unlink(missing_ok=True)


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"


def _format_trajectories(trajectories: Mapping[str, Trajectory]) -> str:
    rows: list[tuple[str, ...]] = []
    for robot, path in trajectories.items():
        spreads = (significant(path.covariances[:, i, j]) for i, j in _COVARIANCE_COLUMNS.values())
        columns = (fixed(path.t), [robot] * len(path.t), *map(fixed, path.poses.T), *spreads)
        rows += zip(*columns, strict=True)
    rows.sort(key=lambda row: float(row[0]))
    return format_table(_TRAJECTORY_COLUMNS, rows)


def _format_residuals(residuals: Mapping[str, Residuals]) -> str:
    rows: list[tuple[str, ...]] = []
    for beacon, each in residuals.items():
        rows += zip(fixed(each.t), [beacon] * len(each.t), fixed(each.errors), strict=True)
    return format_table(_RESIDUAL_COLUMNS, rows)


def _format_summary(result: Result, with_map: bool, checksum: str) -> str:
    robots = {
        robot: vars(health) | {"dropped": dict(health.dropped)}
        for robot, health in result.health.items()
    }
    return format_json(
        {
            "version": VERSION,
            "method": result.method,
            "with_map": with_map,
            "trajectory_crc32": checksum,
            "robots": robots,
        }
    )


def format_json(document: Mapping[str, Any]) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    loose = json.dumps(document, default=lambda value: value.item())
    strict = json.loads(loose, parse_constant=lambda _: None)
    return json.dumps(strict, indent=2, ensure_ascii=False) + "\n"


def read_result(folder: PathLike) -> StoredResult:
    """The last result written here. Other files count only if the summary matches the path."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder of results")
    result = Result("unknown", BeaconMap(), read_trajectories(folder / TRAJECTORY))
    if not (folder / SUMMARY).exists():
        return StoredResult(result, with_map=False, complete=False)
    checksum, with_map, method, health = _read_summary(folder / SUMMARY)
    if checksum != _checksum(read_text(folder / TRAJECTORY)):
        return StoredResult(result, with_map=False, complete=False)
    result.method, result.health = method, health
    result.beacon_map = read_map(folder / (MAP if with_map else USED_MAP))
    result.residuals = _read_residuals(folder / RESIDUALS)
    return StoredResult(result, with_map)


def read_trajectories(path: Path) -> dict[str, Trajectory]:
    """A trajectory.csv. Variances that it lacks are NaN."""
    table = read_table(path, _TRAJECTORY_COLUMNS[:5], _TRAJECTORY_COLUMNS[5:])
    t = read_times(table)
    poses = np.column_stack([*map(table.finite, "xyz"), table.numbers("yaw", math.nan)])
    covariances = np.zeros((len(t), 4, 4))
    for name, (i, j) in _COVARIANCE_COLUMNS.items():
        covariances[:, i, j] = covariances[:, j, i] = table.numbers(name, math.nan if i == j else 0)
    robots = rows_by_id(table.texts("robot"), t)
    return {name: Trajectory(t[r], poses[r], covariances[r]) for name, r in robots.items()}


def _read_residuals(path: Path) -> dict[str, Residuals]:
    table = read_table(path, _RESIDUAL_COLUMNS)
    t, errors = table.finite("t"), table.numbers("residual", math.nan)
    beacons = rows_by_id(table.texts("beacon"), t)
    return {name: Residuals(t[rows], errors[rows]) for name, rows in beacons.items()}


def _read_summary(path: Path) -> tuple[str, bool, str, dict[str, Health]]:
    try:
        summary = json.loads(read_text(path))
        if summary["version"] > VERSION:
            raise InputError(f"{path}: has version {summary['version']}; upgrade wsn_localization")
        health = {robot: _read_health(each) for robot, each in summary["robots"].items()}
        return summary["trajectory_crc32"], summary["with_map"], str(summary["method"]), health
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is not JSON: {error.msg}") from None
    except (
        KeyError,
        TypeError,
        ValueError,
        AttributeError,
        RecursionError,
        OverflowError,
    ) as error:
        raise InputError(f"{path}: is not the summary of a result ({error!r})") from None


def _read_health(stored: dict[str, Any]) -> Health:
    return Health(
        state=str(stored["state"]),
        used=int(stored["used"]),
        dropped=Counter({cause: int(count) for cause, count in stored["dropped"].items()}),
        warnings=list(map(str, stored["warnings"])),
        set_aside=list(map(str, stored["set_aside"])),
        learnt={k: math.nan if v is None else float(v) for k, v in stored["learnt"].items()},
        localizable=None if stored.get("localizable") is None else str(stored["localizable"]),
    )
