"""The poses that `wsn find` is given: a file like truth.csv, or a result's trajectory.csv."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Trajectory
from wsn_localization.formats.stamps import read_times
from wsn_localization.formats.table import read_table, rows_by_id
from wsn_localization.formats.text_file import PathLike

_VARIANCES = ("var_x", "var_y", "var_z", "var_yaw")


def read_poses(path: PathLike) -> dict[str, Trajectory]:
    """By robot. A row with a NaN position is a gap, and a variance that is not given is 0."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name the trajectory.csv or truth.csv in it")
    table = read_table(path, ("t", "robot", "x", "y"), ("z", "yaw", "cov_xy", *_VARIANCES))
    t = read_times(table)
    columns = [*map(table.readings, "xy"), table.numbers("z", 0.0), table.numbers("yaw", math.nan)]
    poses, covariances = np.column_stack(columns), np.zeros((len(t), 4, 4))
    for axis, name in enumerate(_VARIANCES):
        variances = covariances[:, axis, axis] = table.numbers(name, 0.0)
        for row in np.flatnonzero(variances < 0):
            raise table.error(int(row), name, f"{variances[row]:g} is negative")
    covariances[:, 0, 1] = covariances[:, 1, 0] = table.numbers("cov_xy", 0.0)
    known = np.isfinite(poses[:, :3]).all(axis=1)
    if not known.any():
        raise InputError(f"{path}: has no poses")
    robots = {name: rows[known[rows]] for name, rows in rows_by_id(table.texts("robot"), t).items()}
    return {name: Trajectory(t[r], poses[r], covariances[r]) for name, r in robots.items()}
