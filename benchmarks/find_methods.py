"""The methods of `wsn find` side by side, and the finder's memory on an endless drive."""

from __future__ import annotations

import math
import tracemalloc
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from recordings import Cost, heading, parser_for, row, run_script

from wsn_localization import api
from wsn_localization.core.settings import FIND_METHODS
from wsn_localization.estimators.find_job import fed_finder
from wsn_localization.estimators.find_map import map_of
from wsn_localization.solvers.node_posterior import solve_nodes

METHODS = FIND_METHODS[1:]
RANGED = ("plaza2", "labyrinth", "inrol-env1", "util-twr-carried")
Case = tuple[api.Run, Mapping[str, api.Trajectory], api.BeaconMap, api.Settings]


def compare(label: str, cases: Iterable[Case]) -> None:
    """The filters all follow the same posterior, so it is solved once."""
    squares: dict[str, list[float]] = {method: [] for method in METHODS}
    inside, costs = [], []
    for run, poses, truth, settings in cases:
        costs.append(Cost())
        with costs[-1].counting():
            found = solve_nodes(fed_finder(run, poses, settings).looks(), settings)
        for method in METHODS:
            beacons = map_of(found, replace(settings, method=method)).beacon_map.beacons
            for name, true in truth.beacons.items():
                error = np.subtract(beacons[name].position, true.position)[:2]
                squares[method].append(error @ error)
                if method == "posterior":
                    (u, v), rho = error / beacons[name].sigma[:2], beacons[name].correlation
                    inside.append(u * u - 2 * rho * u * v + v * v < 5.991 * (1 - rho**2))
    errors = (f"{math.sqrt(np.mean(each)):.3f}" for each in squares.values())
    cpu = np.mean([each.cpu for each in costs])
    row(label, *errors, f"{sum(inside)} of {len(inside)}", f"{cpu:.1f}")


def recorded(folder: Path, kinds: tuple[str, ...], boxed: bool) -> Case:
    run, truth = api.read_run(folder), api.read_map(folder / "beacons.csv")
    run = replace(run, **{each: [] for each in ("rssi", "bearings", "ranges") if each not in kinds})
    places = np.array([each.position for each in truth.beacons.values()])
    box = np.r_[places.min(axis=0) - 0.5, places.max(axis=0) + 0.5].round(2).tolist()
    settings = api.Settings(bounds=tuple(box) if boxed else None)
    return run, api.read_poses(folder / "truth.csv"), truth, settings


def simulated(seeds: int, **without: list[object]) -> Iterable[Case]:
    for seed in range(seeds):
        made = api.simulate(api.load_scenario("hidden_nodes"), seed)
        yield replace(made.run, **without), made.truth, made.beacon_map, api.Settings()


def memory() -> None:
    """Ever new ground at 1 m/s, three nodes at 5 Hz, and a new passing id each second."""
    finder, exact = api.Finder("r"), np.zeros((4, 4))
    heading("Minutes", "Held, MB")
    tracemalloc.start()
    for step in range(1, 18_001):
        t = step / 5
        finder.add_pose("r", api.Estimate(t, t, 0, 0, 0, exact))
        for node in ("a", "b", "c", f"phone {step // 5}"):
            finder.add(api.Rssi(t, "r", node, -60))
        if step % 6000 == 0:
            row(f"{t / 60:.0f}", f"{tracemalloc.get_traced_memory()[0] / 1e6:.1f}")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="of the simulated yard")
    arguments = parser.parse_args()
    runs, seeds = arguments.runs, arguments.seeds
    heading("Run", *METHODS, "In the 95% ellipse", "CPU s")
    compare("tetam, strengths", [recorded(runs / "tetam-rssi-zigzag", ("rssi",), True)])
    compare("mrclam6, bearings", [recorded(runs / "mrclam6", ("bearings",), False)])
    walks = (runs / f"cnr-ble-aoa-walk{number}" for number in (1, 3))
    compare("cnr, both", [recorded(each, ("rssi", "bearings"), False) for each in walks])
    for name in RANGED:
        compare(f"{name}, ranges", [recorded(runs / name, ("ranges",), False)])
    compare("hidden_nodes, both", simulated(seeds))
    compare("hidden_nodes, strengths", simulated(seeds, bearings=[]))
    print()
    memory()


if __name__ == "__main__":
    run_script(main)
