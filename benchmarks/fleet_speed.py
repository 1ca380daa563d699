"""Prints how fast a simulated fleet is localized jointly, and how a peer's cost grows with it."""

from __future__ import annotations

import argparse
from dataclasses import replace

import numpy as np
from recordings import Cost, heading, row, run_script

from wsn_localization.api import Belief, Settings, Simulation, cooperate, load_scenario, simulate
from wsn_localization.estimators.network import Network

JOINT_SIZE, JOINT_SECONDS, JOINT_TARGET = 16, 120, 10
PEER_SIZES, PEER_SECONDS, PEER_TARGET = (8, 16, 32, 64), 30, 1.5


class MeteredNetwork(Network):
    sent = 0  # bytes

    def send(self, belief: Belief, listeners: list[str]) -> None:
        self.sent += size(belief) * len(listeners)
        super().send(belief, listeners)


def size(belief: Belief) -> int:
    """Eight bytes a number, and each id with its length."""
    ids = [belief.robot, *(tag for tag, _ in belief.tags)]
    ids += [end for each in belief.readings for end in (each.observer, each.target)]
    numbers = 10 + len(belief.covariance) + 3 * len(belief.tags) + 2 * len(belief.readings)
    return 8 * numbers + sum(5 + len(name.encode()) for name in ids)


def fleet(count: int, seconds: float) -> Simulation:
    return simulate(replace(load_scenario(f"fleet:{count}"), duration=seconds))


def peer_costs(count: int) -> tuple[float, float]:
    """One robot's milliseconds of CPU time and bytes sent, for each second of driving."""
    made, cost = fleet(count, PEER_SECONDS), Cost()
    names, waiting = list(made.truth), made.run.measurements()[::-1]
    network = MeteredNetwork(made.beacon_map, Settings(late_window=0), names, names)
    with cost.counting():
        for t in np.arange(0, PEER_SECONDS, 0.05).tolist():
            while waiting and waiting[-1].t <= t:
                network.add(waiting.pop())
            for name in names:
                network.estimate(t, name)
    return 1000 * cost.cpu / count / PEER_SECONDS, network.sent / count / PEER_SECONDS


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    made, cost = fleet(JOINT_SIZE, JOINT_SECONDS), Cost()
    with cost.counting():
        cooperate(made.run, made.beacon_map, Settings(method="joint"))
    heading("Joint", "By wall time", "By CPU time", "Target")
    speeds = (f"{JOINT_SECONDS / seconds:.1f}x" for seconds in (cost.wall, cost.cpu))
    row(f"{JOINT_SIZE} robots", *speeds, f"{JOINT_TARGET}x")

    print(f"\nEach peer, for a second of driving. It should grow by {PEER_TARGET}x at most.\n")
    heading("Distributed", "CPU time", "Growth", "Bytes sent", "Growth")
    first = None
    for count in PEER_SIZES:
        costs = peer_costs(count)
        first = first or costs
        growth = [f"{now / then:.2f}x" for now, then in zip(costs, first, strict=True)]
        row(f"{count} robots", f"{costs[0]:.1f} ms", growth[0], f"{costs[1]:.0f}", growth[1])


if __name__ == "__main__":
    run_script(main)
