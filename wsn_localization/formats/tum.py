"""The TUM format of one path, which evo reads: `t x y z qx qy qz qw` on each line."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.limits import LATEST
from wsn_localization.formats.odometry_stream import yaw_of
from wsn_localization.formats.text_file import read_text

_COLUMNS = "t x y z qx qy qz qw"


def is_tum(path: Path) -> bool:
    """By its name, or by a first line of eight numbers where a table has its header."""
    if path.suffix.lower() == ".tum":
        return True
    if path.suffix.lower() == ".csv" or not path.is_file():
        return False
    lines = (line for line in read_text(path).splitlines() if line.strip() and line[0] != "#")
    return _numbers(next(lines, "")) is not None


def read_tum(path: Path) -> Trajectory:
    """A row with a NaN position is a gap."""
    rows = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        values = _numbers(line)
        if values is None:
            raise InputError(f"{path}, line {number}: needs the eight numbers {_COLUMNS}")
        t, x, y, z, qx, qy, qz, qw = values
        if not abs(t) < LATEST:
            raise InputError(f"{path}, line {number}: the time {t:g} is not in seconds")
        yaw = yaw_of((qx, qy, qz, qw))
        if math.isfinite(x + y + z):
            rows.append((t, x, y, z, math.nan if yaw is None else yaw))
    if not rows:
        raise InputError(f"{path}: has no poses")
    table = np.array(sorted(rows, key=lambda row: row[0]))
    return Trajectory(table[:, 0], table[:, 1:], np.zeros((len(table), 4, 4)))


def _numbers(line: str) -> list[float] | None:
    try:
        values = list(map(float, line.replace(",", " ").split()))
    except ValueError:
        return None
    return values if len(values) == 8 else None


def format_tum(path: Trajectory) -> str:
    """An unknown yaw becomes 0, since the format has no way to leave it out."""
    lines = [f"# {_COLUMNS}"]
    for t, (x, y, z, yaw) in zip(path.t.tolist(), np.nan_to_num(path.poses).tolist(), strict=True):
        turn = f"0 0 {math.sin(yaw / 2):.9f} {math.cos(yaw / 2):.9f}"
        lines.append(f"{t:.6f} {x:.6f} {y:.6f} {z:.6f} {turn}")
    return "\n".join(lines) + "\n"


def is_export(path: Path) -> bool:
    """Whether `format_tum` made this file, so that it can be made again."""
    with path.open("rb") as file:
        return file.readline(100) == f"# {_COLUMNS}\n".encode()
