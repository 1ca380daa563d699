"""The walls of a site, from a table or from a simulator's scenario."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from wsn_localization.formats.table import read_table
from wsn_localization.formats.yaml_file import read_yaml
from wsn_localization.simulation.site import Wall

_COLUMNS = ("x0", "y0", "x1", "y1")


def read_walls(path: Path) -> tuple[Wall, ...]:
    if path.suffix.lower() in (".yaml", ".yml"):
        walls = read_yaml(path).mapping(required=["walls"])["walls"]
        return tuple(each.record(Wall) for each in walls.items())
    table = read_table(path, _COLUMNS)
    rows = np.column_stack([table.finite(column) for column in _COLUMNS]).tolist()
    return tuple(Wall((x0, y0), (x1, y1)) for x0, y0, x1, y1 in rows)
