"""A short loop between fixed nodes, and what a robot measures on it."""

import math

import numpy as np

from wsn_localization.api import Bearing, Range, Rssi, Run, Trajectory

NODES = {"a": (1.0, 0.5, 1.0), "b": (7.0, -2.0, 0.5)}


def path_of(t, x, y, yaw, variance=0.0):
    poses = np.column_stack(np.broadcast_arrays(x, y, 0.0, yaw))
    return Trajectory(t, poses, np.tile(np.diag([variance, variance, 0, 0]), (len(t), 1, 1)))


def loop(count=40):
    t = np.linspace(0, 24, count)
    return path_of(t, 4 * np.cos(t / 4), 4 * np.sin(t / 4), t / 4 + math.pi / 2)


def eight(count=50):
    t = np.linspace(0, 24, count)
    return path_of(t, 2 + 7 * np.cos(t / 4), 4 * np.sin(t / 2), 0.3 * t)


def line(count=30):
    t = np.linspace(0, 14, count)
    return path_of(t, t - 4, -5.0, 0.0)


def measure(path, kinds, nodes=NODES, seed=0, power=-45.0, exponent=3.0, fading=1.0, radio="r"):
    rng, run = np.random.default_rng(seed), Run()
    for t, (*here, yaw) in zip(path.t.tolist(), path.poses.tolist(), strict=True):
        for name, there in nodes.items():
            distance = math.dist(here, there)
            azimuth = math.atan2(there[1] - here[1], there[0] - here[0]) + rng.normal(0, 0.02)
            strength = power - 10 * exponent * math.log10(distance) + rng.normal(0, fading)
            if "rssi" in kinds:
                run.rssi.append(Rssi(t, radio, name, strength))
            if "ranges" in kinds:
                run.ranges.append(Range(t, radio, name, distance + rng.normal(0, 0.05)))
            if "bearings" in kinds:
                run.bearings.append(
                    Bearing(t, radio, name, math.remainder(azimuth - yaw, math.tau))
                )
            if "arrays" in kinds:  # which face 2 rad from x
                seen = math.remainder(azimuth + math.pi - 2.0, math.tau)
                run.bearings.append(Bearing(t, name, radio, seen))
    return run


def error(beacon, nodes=NODES):
    return math.dist(beacon.position[:2], nodes[beacon.id][:2])


def sigma(beacon):
    return math.hypot(*beacon.sigma[:2])
