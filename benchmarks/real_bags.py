"""Converts and runs four public bags, and fails if one is misread. docs/results.md credits them.

python benchmarks/real_bags.py BAGS RUNS
"""

from __future__ import annotations

import contextlib
import io
import json
import math
import sys
import tempfile
from pathlib import Path

import numpy as np

from wsn_localization.api import read_map, read_run
from wsn_localization.cli.main import main
from wsn_localization.formats.results import read_trajectories

LINKTRACK_START = 1718170317.189312  # s, at which its CSV run has 0
PARKED_TURTLEBOT = (-0.84, 0.62)


def wsn(*words: object) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        if main(list(map(str, words))):
            sys.exit(1)


def tracked(run: Path, out: Path, *flags: object) -> np.ndarray:
    wsn("track", run, "--out", out, "--no-report", *flags)
    (path,) = read_trajectories(out / "trajectory.csv").values()
    return np.column_stack([path.t, path.poses[:, :3]])


def error_3d(bag: Path, out: Path, *flags: object) -> float:
    tracked(bag, out)
    wsn("evaluate", out, "--truth", bag, "--no-report", *flags)
    (figures,) = json.loads((out / "evaluation.json").read_text())["paths"].values()
    return figures["rmse_3d"]


def from_the_csv_run(bag: Path, run: Path, out: Path) -> float:
    """The RMS distance between the two paths."""
    ours = tracked(bag, out / "bag", "--map", run / "beacons.csv")
    theirs = tracked(run, out / "csv", "--map", run / "beacons.csv")
    t = ours[:, 0] - LINKTRACK_START
    gaps = [np.interp(t, theirs[:, 0], theirs[:, axis]) - ours[:, axis] for axis in (1, 2, 3)]
    return math.sqrt(np.square(gaps).sum(axis=0).mean())


def parked_robot_error(bag: Path, out: Path) -> float:
    poses = ("--poses", bag, "--poses-topic", "*/turtlebot01_cap/pose")
    wsn("find", bag, *poses, "--set", "odom_topics=/turtle01/odom", "--out", out, "--no-report")
    return math.dist(read_map(out / "map.yaml").beacons["n_3"].position[:2], PARKED_TURTLEBOT)


def check(bags: Path, runs: Path, out: Path) -> bool:
    # Each bag's usable ranges, what is measured of it, and the most that this may be, in metres.
    checks = {
        "linktrack-hw1": (39928, "path from that of its CSV run", 0.005),
        "ntu-timedomain": (1444, "3-D RMSE", 0.16),
        "isas-walk1": (4266, "3-D RMSE after a rigid fit", 0.25),
        "tiers-two-turtlebots": (3437, "error of the parked robot, as found", 0.15),
    }
    found = (
        from_the_csv_run(bags / "linktrack-hw1/0612_hw1.bag", runs / "linktrack-hw1", out),
        error_3d(bags / "ntu-timedomain", out / "ntu"),
        error_3d(bags / "isas-walk1", out / "isas", "--align", "rigid"),
        parked_robot_error(bags / "tiers-two-turtlebots", out / "tiers"),
    )
    passed = True
    for (name, (expected, what, most)), value in zip(checks.items(), found, strict=True):
        wsn("convert", bags / name, "--out", out / name)
        count = len(read_run(out / name).ranges)
        good = count == expected and value <= most
        print(f"{'ok  ' if good else 'FAIL'} {name}: {count} ranges; {what} {value:.4f} m")
        passed &= good
    return passed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not check(Path(sys.argv[1]), Path(sys.argv[2]), Path(scratch)))
