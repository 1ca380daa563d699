"""Prints one Markdown table of every tracking method on the real recordings."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path

import numpy as np
from recordings import heading, parser_for, replay, row, run_script
from textbook_ekf import Baseline

from wsn_localization.api import EstimationError, Result, Trajectory, read_run
from wsn_localization.core.settings import FIX_METHODS
from wsn_localization.evaluation.comparison import evaluate
from wsn_localization.evaluation.metrics import rms
from wsn_localization.evaluation.reference import WARM_UP, Reference, read_reference
from wsn_localization.formats.results import StoredResult

WHEELED = ("plaza2", "labyrinth")
BY_TDOA = ("util-tdoa2-los", "util-tdoa2-carried", "util-tdoa3-nlos")
BY_RANGES = ("util-twr-carried", "inrol-env1", "linktrack-hw1", "ntu-timedomain", "hanyang-nlos-a1")
# With the height at which the tag was carried.
BY_SIGNALS = {"cnr-ble-aoa-walk1": 1.13, "cnr-ble-aoa-walk3": 1.13, "tetam-rssi-zigzag": 1.8}
RUNS = (*WHEELED, *BY_TDOA, *BY_RANGES, *BY_SIGNALS)
BASELINE = "baseline"
METHODS: dict[str, dict[str, object]] = {
    **{name: {"method": name} for name in ("ekf", "hinf", "stf", "ukf", "pf")},
    "ctra": {"motion": "ctra"},
}
FIXES: dict[str, dict[str, object]] = {name: {"method": name} for name in FIX_METHODS}
LOWEST = 0.5  # m; the TDOA recordings begin and end with the tag on the floor
_COVERED = 0.99


def scored_truth(folder: Path) -> Reference:
    truth = read_reference(folder)
    lowest = LOWEST if folder.name in BY_TDOA else -math.inf
    paths = {}
    for robot, path in truth.paths.items():
        kept = path.poses[:, 2] > lowest
        paths[robot] = Trajectory(path.t[kept], path.poses[kept], path.covariances[kept])
    return dataclasses.replace(truth, paths=paths)


def score(name: str, result: Result, truth: Reference) -> tuple[float, float, float]:
    """The RMSE, the share inside the ellipses, and the share of the path that has an estimate."""
    stored = StoredResult(result, with_map=False, complete=True)
    scores = evaluate(stored, truth, "none").paths.values()
    planar = name in WHEELED or name in BY_SIGNALS
    rmse = rms(np.array([each.rmse if planar else each.rmse_3d for each in scores]))
    return rmse, *np.mean([(each.inside, each.covered) for each in scores], axis=0)


def baseline(folder: Path, truth: Reference) -> str:
    """The tuning that does best on this very recording."""
    [(robot, path)] = truth.paths.items()
    site, height = truth.survey, 0.0 if folder.name in WHEELED else BY_SIGNALS.get(folder.name)
    rmse, inside, _ = min(
        score(folder.name, Result(BASELINE, site, {robot: each}), truth)
        for each in Baseline(read_run(folder), site, path, height).paths()
    )
    return f"{rmse:.3f}, {inside:.0%}"


def measure(folder: Path, method: str, truth: Reference) -> str:
    if method == BASELINE:
        return baseline(folder, truth)
    changes = dict((METHODS | FIXES)[method])
    if folder.name in BY_SIGNALS:
        changes["height"] = BY_SIGNALS[folder.name]
    elif folder.name in WHEELED and method == "ctra":
        changes["height"] = 0.0  # it leaves the odometry unused, and with it the plane
    try:
        done = replay(folder, changes)
    except EstimationError as error:
        return "-" if "takes only" in str(error) else "not found"
    rmse, inside, covered = score(folder.name, done.result, truth)
    cell = f"{rmse:.3f}, {inside:.0%}, {done.duration / done.cost.cpu:.0f}x"
    return cell if covered >= _COVERED else f"{cell} (on {covered:.0%} of the path)"


def main() -> None:
    parser = parser_for(__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=RUNS, default=RUNS, metavar="RUN", help="(default: all)")
    add(
        "--methods",
        nargs="+",
        choices=[BASELINE, *METHODS, *FIXES],
        default=[BASELINE, *METHODS],
        help="(default: the baseline and the filters)",
    )
    arguments = parser.parse_args()
    truths = {name: scored_truth(arguments.runs / name) for name in arguments.only}
    heading("Run", *arguments.methods)
    for name, truth in truths.items():
        row(name, *(measure(arguments.runs / name, each, truth) for each in arguments.methods))
    print(
        "\nEach cell has the RMSE in m, the share of the truth inside the 95% ellipse, and the\n"
        "multiple of real time by CPU time. The RMSE is horizontal for the robots with odometry\n"
        f"and for signals, and else in 3-D. The first {WARM_UP:.0%} of a run is not scored, "
        f"nor\na TDOA tag below {LOWEST} m. `ctra` is `motion=ctra`, which uses no odometry."
    )


if __name__ == "__main__":
    run_script(main)
