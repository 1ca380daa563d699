"""Prints how the cost grows with the recording and with the map, and how soon `wsn` answers."""

from __future__ import annotations

import contextlib
import importlib
import io
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from recordings import Cost, heading, in_turns, megabytes, row, run_script

from wsn_localization import api
from wsn_localization.cli.main import main as wsn
from wsn_localization.evaluation.comparison import evaluate
from wsn_localization.evaluation.reference import Reference
from wsn_localization.formats.results import StoredResult
from wsn_localization.formats.run_folder import write_run
from wsn_localization.simulation.scenario import BeaconSpec, RadioSpec, Robot, Scenario

SHORT_SECONDS, LONGER, MOST_GROWTH = 120, 10, 12
HALL, PITCH, REACH, DRIVEN_SECONDS, MOST_COST = (20, 10), 10.0, 16.3, 240, 2


def in_a_new_process(work: Callable[..., Any], *arguments: object) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def record(folder: Path, seconds: float) -> None:
    scenario = api.load_scenario("warehouse")
    robots = (replace(scenario.robots[0], laps=6),)
    made = api.simulate(replace(scenario, robots=robots, duration=seconds))
    write_run(folder, made.run, beacon_map=made.beacon_map)


def cost_of(line: list[str]) -> tuple[float, float]:
    """A command's CPU time and peak memory. Imports, which would flatter a ratio, are left out."""
    importlib.import_module("wsn_localization.cli.commands")
    cost, before = Cost(), megabytes(resource.getrusage(resource.RUSAGE_SELF))
    with cost.counting(), contextlib.redirect_stdout(io.StringIO()):
        if wsn(line):
            raise api.WsnError(f"wsn {line[0]} failed")
    return cost.cpu, megabytes(resource.getrusage(resource.RUSAGE_SELF)) - before


def longer_recordings() -> None:
    spans = SHORT_SECONDS, LONGER * SHORT_SECONDS
    print(f"The scenario `warehouse`, from files to files. The target is {MOST_GROWTH} times.\n")
    heading("Job", *(f"{seconds} s" for seconds in spans), "Time", "Memory")
    with tempfile.TemporaryDirectory() as scratch:
        runs = [Path(scratch, str(seconds)) for seconds in spans]
        for run, seconds in zip(runs, spans, strict=True):
            in_a_new_process(record, run, seconds)
        for job in "track", "calibrate":
            costs = []
            for run in runs:
                line = [job, str(run), "--out", str(run / job), "--no-report"]
                line += ["--map", str(run / "beacons.csv")] * (job == "track")
                costs.append(in_a_new_process(cost_of, line))
            cells = (f"{seconds:.1f} s, {memory:.0f} MB" for seconds, memory in costs)
            row(f"`{job}`", *cells, *(f"{ratio:.1f}x" for ratio in np.divide(*costs[::-1])))


def hall(columns: int, rows: int, corners: tuple[tuple[float, float], ...]) -> api.Simulation:
    """Beacons on a grid, and laps around these corners, which are given in grid steps."""
    beacons = tuple(
        BeaconSpec(f"{i}-{j}", (PITCH * i, PITCH * j, 3.0 + (i + j) % 2))
        for i in range(columns)
        for j in range(rows)
    )
    route = tuple((PITCH * x, PITCH * y) for x, y in corners)
    robot = Robot(start=(*route[-1], 0.0), waypoints=route, laps=10, speed=1.5)
    reach = REACH if len(beacons) > 8 else 10 * REACH
    radio = RadioSpec(rate=10, mode="frame", reach=reach, noise=0.06, link_noise=0.05)
    return api.simulate(Scenario(beacons, (robot,), radio=radio, duration=DRIVEN_SECONDS))


def larger_maps() -> None:
    sites = {
        "8": hall(4, 2, ((2.8, 0.2), (2.8, 0.8), (0.2, 0.8), (0.2, 0.2))),
        "200": hall(*HALL, ((17.5, 1.3), (17.5, 7.6), (1.5, 7.6), (1.5, 1.3))),
    }
    works = {name: partial(api.track, made.run, made.beacon_map) for name, made in sites.items()}
    seconds, results = in_turns(works, rounds=3)
    print(f"\nTracking for {DRIVEN_SECONDS} s at 1.5 m/s. The target is {MOST_COST} times.\n")
    heading("Beacons", "In reach", "Heard in all", "CPU time", "Over 8", "RMSE, m")
    for name, made in sites.items():
        ranges = made.run.ranges
        truth = Reference(made.truth, made.beacon_map, (0.0, DRIVEN_SECONDS))
        score = evaluate(StoredResult(results[name], with_map=False), truth, "none")
        reached = len(ranges) / len({each.t for each in ranges})
        heard = len({each.target for each in ranges})
        cost = f"{seconds[name]:.1f} s", f"{seconds[name] / seconds['8']:.2f}"
        row(name, f"{reached:.1f}", str(heard), *cost, f"{score.path_rmse:.3f}")


def start_up(*arguments: str) -> float:
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"error: python {' '.join(arguments)} failed")
    return usage.ru_utime + usage.ru_stime


def help_and_numpy() -> None:
    lines = ("-m", "wsn_localization.cli", "--help"), ("-c", "import numpy")
    rounds = [[start_up(*line) for line in lines] for _ in range(9)]
    own, peer = map(median, zip(*rounds, strict=True))
    print("\nA whole process, in CPU time:\n")
    heading("`wsn --help`", "`import numpy`", "Ours over it")
    row(f"{1000 * own:.0f} ms", f"{1000 * peer:.0f} ms", f"{own / peer:.2f}")


def main() -> None:
    longer_recordings()  # first, because a child's peak memory starts from its parent's
    larger_maps()
    help_and_numpy()


if __name__ == "__main__":
    run_script(main)
