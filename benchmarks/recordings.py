"""What the benchmarks share: the recordings, how each is tracked, and a stopwatch."""

from __future__ import annotations

import argparse
import resource
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import TypeVar

import numpy as np

from wsn_localization.api import (
    Result,
    Run,
    Settings,
    Trajectory,
    WsnError,
    read_map,
    read_run,
    track,
)
from wsn_localization.core.geometry import Array, Pose, best_fit
from wsn_localization.solvers.drive import Odometer

_MARGIN = 0.5  # m around the beacons
_FIRST_SECONDS = 10.0  # of driving, which give the first heading

Outcome = TypeVar("Outcome")


@dataclass
class Cost:
    """In seconds. Other work on the machine lengthens `wall` far more than `cpu`."""

    wall: float = 0.0
    cpu: float = 0.0

    @contextmanager
    def counting(self) -> Iterator[None]:
        wall, cpu = time.perf_counter(), time.process_time()
        yield
        self.wall += time.perf_counter() - wall
        self.cpu += time.process_time() - cpu


def megabytes(usage: resource.struct_rusage) -> float:
    """The peak memory."""
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def in_turns(
    works: Mapping[str, Callable[[], Outcome]], rounds: int
) -> tuple[dict[str, float], dict[str, Outcome]]:
    """Each one's median CPU time and its outcome. They take turns, so a busy spell slows all."""
    costs, outcomes = {name: [Cost() for _ in range(rounds)] for name in works}, {}
    for turn in range(rounds):
        for name, work in works.items():
            with costs[name][turn].counting():
                outcomes[name] = work()
    return {name: median(each.cpu for each in own) for name, own in costs.items()}, outcomes


@dataclass(frozen=True)
class Replay:
    """`duration` is the recording's, and `cost` that of reading and tracking it."""

    result: Result
    duration: float
    readings: int
    cost: Cost


def replay(folder: Path, changes: Mapping[str, object]) -> Replay:
    """Track a run in its surveyed map. Time differences get the beacons' box as bounds."""
    cost = Cost()
    with cost.counting():
        run, beacon_map = read_run(folder), read_map(folder / "beacons.csv")
        places = np.array([each.position for each in beacon_map.beacons.values()])
        box = np.r_[places.min(axis=0) - _MARGIN, places.max(axis=0) + _MARGIN]
        settings = Settings(bounds=tuple(box.tolist()) if run.tdoa else None)
        result = track(run, beacon_map, settings.changed(changes))
    measurements = run.measurements()
    duration = measurements[-1].t - measurements[0].t
    return Replay(result, duration, len(run.ranges) + len(run.tdoa), cost)


def odometer_of(run: Run) -> tuple[Odometer, Array]:
    """With the records' times."""
    rows = np.array([(each.t, each.v, each.vy, each.omega) for each in run.odometry])
    return Odometer(rows, rows[0, 0]), rows[:, 0]


def true_start(run: Run, truth: Trajectory) -> Pose:
    """Where the odometry begins, for a peer that must be told. The truth may have no yaw."""
    early = truth.t < truth.t[0] + _FIRST_SECONDS
    reckoned = odometer_of(run)[0].at(truth.t[early])
    return best_fit(np.column_stack(reckoned[:2]), truth.poses[early, :2])


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("runs", type=Path, help="the folder that holds the run folders")
    return parser


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def heading(*cells: str) -> None:
    row(*cells)
    print("|---" * len(cells) + "|")


def run_script(main: Callable[[], None]) -> None:
    try:
        main()
    except WsnError as error:
        sys.exit(f"error: {error}")
