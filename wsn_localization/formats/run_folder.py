"""A recording as a folder of CSV files."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.limits import MOST_ROBOTS
from wsn_localization.core.measurements import Bearing, KnownPose, Odometry, Range, Rssi, Run, Tdoa
from wsn_localization.formats.beacon_table import format_beacon_table
from wsn_localization.formats.stamps import lacks_a_zone, read_times, require_one_clock
from wsn_localization.formats.table import Table, fixed, format_table, read_table, rows_by_id
from wsn_localization.formats.text_file import PathLike, write_texts

ODOMETRY, RANGES, TDOA, START = "odometry.csv", "ranges.csv", "tdoa.csv", "start.csv"
BEARINGS, RSSI, TRUTH, SURVEY = "bearings.csv", "rssi.csv", "truth.csv", "beacons.csv"

_ODOMETRY_COLUMNS = ("t", "robot", "v", "omega")
_RANGE_COLUMNS = ("t", "from", "to", "range")
_TDOA_COLUMNS = ("t", "robot", "beacon", "reference", "difference")
_BEARING_COLUMNS = ("t", "from", "to", "azimuth")
_RSSI_COLUMNS = ("t", "from", "to", "rssi")
_START_COLUMNS = ("robot", "x", "y", "z", "yaw")
_TRUTH_COLUMNS = ("t", "robot", "x", "y", "z")
_COLUMNS = {
    RANGES: _RANGE_COLUMNS,
    TDOA: _TDOA_COLUMNS,
    BEARINGS: _BEARING_COLUMNS,
    RSSI: _RSSI_COLUMNS,
    ODOMETRY: _ODOMETRY_COLUMNS,
}
_OPTIONAL = {ODOMETRY: ("vy",), BEARINGS: ("elevation",)}

Record = TypeVar("Record")


def find_file(folder: Path, name: str) -> Path | None:
    """The file of this name in any letter case, since runs also come from Windows."""
    if (folder / name).exists():
        return folder / name
    found = [path for path in folder.glob("*") if path.name.lower() == name]
    if len(found) > 1:
        raise InputError(f"{folder}: holds {name} in several spellings; keep one")
    return found[0] if found else None


def holds_a_run(folder: Path) -> bool:
    return any(find_file(folder, name) for name in (ODOMETRY, RANGES, TDOA, BEARINGS, RSSI, TRUTH))


def read_run(path: PathLike) -> Run:
    """The measurements, never the truth or the survey. Bad readings are the estimators' to drop."""
    folder = Path(path)
    if not folder.is_dir():
        cause = "is a file; a run is a folder of CSV files" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {cause}")
    files = {name: file for name in _COLUMNS if (file := find_file(folder, name))}
    if not files:
        *others, last = _COLUMNS
        raise InputError(f"{folder}: holds none of {', '.join(others)} and {last}")
    clocks = []

    def read(name: str, records: Callable[[Table], list[Record]]) -> list[Record]:
        if name not in files:
            return []
        table = read_table(files[name], _COLUMNS[name], _OPTIONAL.get(name, ()))
        if table.lines:
            clocks.append((str(files[name]), lacks_a_zone(table)))
        return records(table)

    run = Run(
        str(folder),
        odometry=read(ODOMETRY, _read_odometry),
        ranges=read(RANGES, _read_ranges),
        tdoa=read(TDOA, _read_tdoa),
        bearings=read(BEARINGS, _read_bearings),
        rssi=read(RSSI, _read_rssi),
    )
    require_one_clock(clocks)
    if start := find_file(folder, START):
        run.starts = _read_starts(start, run)
    return run


def _read_odometry(table: Table) -> list[Odometry]:
    speeds = (table.readings("v"), table.readings("omega"), table.numbers("vy", 0.0))
    t, robots = read_times(table).tolist(), table.texts("robot")
    return list(map(Odometry, t, robots, *(column.tolist() for column in speeds)))


def _read_ranges(table: Table) -> list[Range]:
    t, distances = read_times(table).tolist(), table.readings("range").tolist()
    return list(map(Range, t, table.texts("from"), table.texts("to"), distances))


def _read_tdoa(table: Table) -> list[Tdoa]:
    t, differences = read_times(table).tolist(), table.readings("difference").tolist()
    ids = (table.texts("robot"), table.texts("beacon"), table.texts("reference"))
    return list(map(Tdoa, t, *ids, differences))


def _read_bearings(table: Table) -> list[Bearing]:
    t, azimuths = read_times(table).tolist(), table.readings("azimuth").tolist()
    given = table.numbers("elevation", math.nan).tolist()
    elevations = [None if math.isnan(each) else each for each in given]
    return list(map(Bearing, t, table.texts("from"), table.texts("to"), azimuths, elevations))


def _read_rssi(table: Table) -> list[Rssi]:
    t, strengths = read_times(table).tolist(), table.readings("rssi").tolist()
    return list(map(Rssi, t, table.texts("from"), table.texts("to"), strengths))


def _read_starts(path: Path, run: Run) -> list[KnownPose]:
    """A start pose holds when its robot's odometry begins, or without any when its readings do."""
    table = read_table(path, _START_COLUMNS)
    if len(table.lines) > MOST_ROBOTS:
        raise InputError(f"{path}: has {len(table.lines)} robots; the limit is {MOST_ROBOTS}")
    poses = np.column_stack([table.finite(name) for name in _START_COLUMNS[1:]]).tolist()
    starts: dict[str, KnownPose] = {}
    for row, robot in enumerate(table.texts("robot")):
        if robot in starts:
            raise table.error(row, "robot", f"robot {robot!r} appears twice")
        x, y, z, yaw = poses[row]
        starts[robot] = KnownPose(_start_time(run, robot), robot, (x, y, z), yaw)
    return list(starts.values())


def _start_time(run: Run, robot: str) -> float:
    driven = [each.t for each in run.odometry if each.robot == robot]
    links: list[Range | Bearing | Rssi] = [*run.ranges, *run.bearings, *run.rssi]
    heard = [each.t for each in links if robot in (each.observer, each.target)]
    heard += [each.t for each in run.tdoa if each.tag == robot]
    # Its tags may have ids of their own, which only the settings know.
    return min(driven or heard or [each.t for each in run.measurements()], default=0.0)


def read_radio_span(folder: Path) -> tuple[float, float] | None:
    """The times of a run's first and last reading, if it has any."""
    t = np.empty(0)
    for name, columns in _COLUMNS.items():
        if name != ODOMETRY and (path := find_file(folder, name)):
            t = np.append(t, read_times(read_table(path, columns)))
    return (float(t.min()), float(t.max())) if len(t) else None


def read_truth(path: PathLike) -> dict[str, Trajectory]:
    """The true paths in a truth.csv, by robot. A row with a NaN position is a gap."""
    table = read_table(Path(path), _TRUTH_COLUMNS, ["yaw"])
    t = read_times(table)
    poses = np.column_stack([*map(table.readings, "xyz"), table.numbers("yaw", math.nan)])
    known = np.isfinite(poses[:, :3]).all(axis=1)
    paths = {}
    for robot, rows in rows_by_id(table.texts("robot"), t).items():
        rows = rows[known[rows]]
        paths[robot] = Trajectory(t[rows], poses[rows], np.zeros((len(rows), 4, 4)))
    return paths


def write_run(
    folder: PathLike,
    run: Run,
    truth: Mapping[str, Trajectory] | None = None,
    beacon_map: BeaconMap | None = None,
) -> None:
    """Replace the run in this folder. Files of the earlier run that this one lacks are removed."""
    silent = not (run.tdoa or run.bearings or run.rssi)
    texts = {
        ODOMETRY: _format_odometry(run.odometry) if run.odometry else None,
        RANGES: _format_ranges(run.ranges) if run.ranges or silent else None,
        TDOA: _format_tdoa(run.tdoa) if run.tdoa else None,
        BEARINGS: _format_bearings(run.bearings) if run.bearings else None,
        RSSI: _format_rssi(run.rssi) if run.rssi else None,
        START: _format_starts(run.starts) if run.starts else None,
        TRUTH: _format_truth(truth) if truth else None,
        SURVEY: format_beacon_table(beacon_map, brief=True) if beacon_map else None,
    }
    write_texts({Path(folder, name): text for name, text in texts.items() if text})
    for name, text in texts.items():
        if not text:
            Path(folder, name).unlink(missing_ok=True)


def _format_odometry(odometry: list[Odometry]) -> str:
    header = (*_ODOMETRY_COLUMNS, "vy") if any(each.vy for each in odometry) else _ODOMETRY_COLUMNS
    rows = (
        (f"{each.t:.6f}", each.robot, f"{each.v:.6f}", f"{each.omega:.6f}", f"{each.vy:.6f}")
        for each in odometry
    )
    return format_table(header, (row[: len(header)] for row in rows))


def _format_ranges(ranges: list[Range]) -> str:
    rows = ((f"{r.t:.6f}", r.observer, r.target, f"{r.distance:.6f}") for r in ranges)
    return format_table(_RANGE_COLUMNS, rows)


def _format_tdoa(tdoa: list[Tdoa]) -> str:
    # Significant digits, since a radio's difference in seconds is about 1e-9.
    rows = ((f"{d.t:.6f}", d.tag, d.beacon, d.reference, f"{d.difference:.9g}") for d in tdoa)
    return format_table(_TDOA_COLUMNS, rows)


def _format_bearings(bearings: list[Bearing]) -> str:
    elevated = any(each.elevation is not None for each in bearings)
    header = (*_BEARING_COLUMNS, "elevation") if elevated else _BEARING_COLUMNS
    rows = (
        (
            f"{b.t:.6f}",
            b.observer,
            b.target,
            f"{b.azimuth:.6f}",
            "" if b.elevation is None else f"{b.elevation:.6f}",
        )
        for b in bearings
    )
    return format_table(header, (row[: len(header)] for row in rows))


def _format_rssi(rssi: list[Rssi]) -> str:
    rows = ((f"{r.t:.6f}", r.observer, r.target, f"{r.strength:.3f}") for r in rssi)
    return format_table(_RSSI_COLUMNS, rows)


def _format_starts(starts: list[KnownPose]) -> str:
    rows = ((each.robot, *fixed(np.array([*each.position, each.yaw]))) for each in starts)
    return format_table(_START_COLUMNS, rows)


def _format_truth(truth: Mapping[str, Trajectory]) -> str:
    rows: list[tuple[str, ...]] = []
    for robot, path in truth.items():
        rows += zip(fixed(path.t), [robot] * len(path.t), *map(fixed, path.poses.T), strict=True)
    rows.sort(key=lambda row: float(row[0]))
    return format_table((*_TRUTH_COLUMNS, "yaw"), rows)
