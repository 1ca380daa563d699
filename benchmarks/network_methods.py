"""Compares ls, ml, nbp and spawn on simulated networks: python benchmarks/network_methods.py"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.measurements import Range, Run
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.snapshots import NETWORK_METHODS, cooperate_by_snapshots
from wsn_localization.evaluation.metrics import inside_ellipse, path_errors, rms
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import Simulation, simulate

SEEDS, SECONDS = 5, 40
CORNERS = {"A": (0, 0, 2), "B": (20, 0, 2), "C": (20, 20, 2), "D": (0, 20, 2)}


def standing(seed: int, outliers: float) -> Simulation:
    """Ten nodes range to all within 15 m once a second, with 0.1 m of noise."""
    rng = np.random.default_rng(seed)
    nodes = {f"n{k}": (*rng.uniform(1, 19, 2), 0.0) for k in range(10)}
    run = Run()
    for (a, here), (b, there) in combinations((nodes | CORNERS).items(), 2):
        if a in nodes and (distance := math.dist(here, there)) < 15:
            blocked = (rng.random(SECONDS) < outliers) * rng.uniform(1, 5, SECONDS)
            ranges = np.abs(rng.normal(distance + blocked, 0.1))
            run.ranges += [Range(float(t), a, b, each) for t, each in enumerate(ranges)]
    t = np.arange(0, SECONDS - 1, 0.25)
    truth = {
        name: Trajectory(t, np.tile([*place, np.nan], (len(t), 1)), np.zeros((len(t), 4, 4)))
        for name, place in nodes.items()
    }
    return Simulation(run, truth, BeaconMap({k: Beacon(k, at) for k, at in CORNERS.items()}))


def driving(seed: int, odometry: bool) -> Simulation:
    made = simulate(replace(load_scenario("fleet"), duration=SECONDS), seed)
    return made if odometry else replace(made, run=replace(made.run, odometry=[]))


def cell(networks: list[Simulation], method: str) -> str:
    errors, started = [], time.process_time()
    for each in networks:
        result = cooperate_by_snapshots(each.run, each.beacon_map, Settings(method=method))
        errors += [path_errors(result.trajectories[k], true) for k, true in each.truth.items()]
    speed = len(networks) * SECONDS / (time.process_time() - started)
    distances = np.concatenate([each.distances for each in errors])
    inside = np.concatenate([inside_ellipse(each.errors, each.covariances) for each in errors])
    return f"{rms(distances):.3f} m, {inside.mean():.0%}, {speed:.0f}×"


CASES: dict[str, Callable[[int], Simulation]] = {
    "10 standing nodes": partial(standing, outliers=0.0),
    "The same, 10% outliers": partial(standing, outliers=0.1),
    "4 driving robots, no odometry": partial(driving, odometry=False),
    "The same, with odometry": partial(driving, odometry=True),
}

if __name__ == "__main__":
    print("RMSE, the share inside the 95% ellipse, and the speed over real time")
    print(f"| Network | {' | '.join(NETWORK_METHODS)} |")
    for name, make in CASES.items():
        networks = [make(seed) for seed in range(SEEDS)]
        print(f"| {name} | {' | '.join(cell(networks, each) for each in NETWORK_METHODS)} |")
