"""Networks with known answers, for the tests of ls, ml, nbp and spawn."""

import math
from itertools import combinations

import numpy as np

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.measurements import Range, Run
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.snapshots import cooperate_by_snapshots
from wsn_localization.evaluation.metrics import inside_ellipse

BEACONS = {
    "A": (0.0, 0.0, 2.0),
    "B": (12.0, 0.0, 3.0),
    "C": (12.0, 10.0, 1.0),
    "D": (0.0, 10.0, 2.5),
}
MAP = BeaconMap({name: Beacon(name, position) for name, position in BEACONS.items()})
NODES = {"1": (3.0, 2.0), "2": (9.0, 3.0), "3": (8.0, 8.0), "4": (4.0, 6.0)}
# Nobody hears three beacons, and 4 hears none.
LINKS = " ".join(["1A 1D 2B 2A 3C 3D", *map("".join, combinations(NODES, 2))])


def ranged(links=LINKS, seconds=12, noise=0.05, outliers=0.0, height=0.0, moved=None, start=0):
    """Each link, written as two letters, once a second. `moved(name, t)` shifts a node."""
    rng, ranges = np.random.default_rng([1, start]), []

    def position(name, t):
        if name in BEACONS:
            return BEACONS[name]
        return (*np.add(NODES[name], moved(name, t) if moved else 0.0), height)

    for t in map(float, range(start, start + seconds)):
        for a, b in links.split():
            error = rng.normal(0, noise) + (rng.random() < outliers) * rng.uniform(1, 4)
            ranges.append(Range(t, a, b, abs(math.dist(position(a, t), position(b, t)) + error)))
    return Run(ranges=ranges)


def solve(run, method, beacon_map=MAP, **settings):
    return cooperate_by_snapshots(run, beacon_map, Settings(method=method, **settings))


def errors(result, names=NODES, after=0.0):
    """The distances from the static nodes' true places, and which ellipses hold those."""
    paths = {name: result.trajectories[name] for name in names}
    gaps = np.vstack([(p.poses[:, :2] - NODES[k])[p.t >= after] for k, p in paths.items()])
    covariances = np.vstack([p.covariances[p.t >= after] for p in paths.values()])
    return np.linalg.norm(gaps, axis=1), inside_ellipse(gaps, covariances)
