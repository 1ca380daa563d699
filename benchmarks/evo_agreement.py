"""Holds `wsn evaluate` against evo's absolute position error, on a result and its truth.

python benchmarks/evo_agreement.py RESULT_DIR TRUTH
"""

from __future__ import annotations

import contextlib
import io
import json
import sys
import tempfile
from pathlib import Path

from evo import main_ape
from evo.core import sync
from evo.core.metrics import PoseRelation
from evo.core.trajectory import Plane
from evo.tools.file_interface import read_tum_trajectory_file

from wsn_localization.cli.main import main

# Our alignment, whether evo looks at the plane alone, and our name for each of its figures.
CASES = (
    ("none", True, {"rmse": "rmse", "median": "median", "max": "worst"}),
    ("none", False, {"rmse": "rmse_3d"}),
    ("rigid", False, {"rmse": "rmse_3d"}),
)


def wsn(*words: object) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        if main(list(map(str, words))):
            sys.exit(1)


def compare(result: str, truth: str, folder: Path) -> None:
    files = folder / "true.tum", folder / "found.tum"
    wsn("convert", truth, "--out", files[0])
    wsn("convert", result, "--out", files[1])
    print("| Alignment | Figure | wsn (m) | evo (m) |\n|---|---|---|---|")
    for align, flat, names in CASES:
        flags = ("--align", align, "--warm-up", 0, "--no-report", "--out", folder)
        wsn("evaluate", result, "--truth", truth, *flags)
        (ours,) = json.loads((folder / "evaluation.json").read_text())["paths"].values()
        paths = sync.associate_trajectories(*map(read_tum_trajectory_file, files), max_diff=0.01)
        theirs = main_ape.ape(
            *paths,
            PoseRelation.translation_part,
            align=align == "rigid",
            project_to_plane=Plane.XY if flat else None,
        ).stats
        for name, key in names.items():
            if ours[key] is not None:
                print(f"| {align} | {key} | {ours[key]:.4f} | {theirs[name]:.4f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compare(*sys.argv[1:3], Path(scratch))
