"""Times batches of fixes, ours beside scipy's `least_squares` called for each epoch.

scipy gets the analytic Jacobian and starts in the middle of the room. It is timed with its default
method and with its quickest, `lm`. Ours also tries the mirror image, looks for a bad reading,
learns the noise and gives covariances.
"""

from __future__ import annotations

import itertools
import sys
from typing import Any, Literal

import numpy as np
from recordings import Cost, heading, row, run_script
from scipy.optimize import least_squares

from wsn_localization.api import Settings, fix
from wsn_localization.core.geometry import Array
from wsn_localization.evaluation.metrics import rms

ROOM = np.array(list(itertools.product((0.0, 8.0), (0.0, 6.0), (0.2, 3.2))))
CEILING = np.array([[0, 0, 3], [8, 0, 3], [8, 6, 3], [0, 6, 3], [4, 2, 3]], dtype=float)
MIDDLE = np.array([4.0, 3.0, 1.2])
NOISE, BATCH, PEER_EPOCHS, TURNS, TARGET = 0.03, 10_000, 200, 5, 50
PEERS: tuple[Literal["trf", "lm"], ...] = ("trf", "lm")
_SAME_ACCURACY = 0.01  # the share by which the RMSEs may differ


def by_scipy(beacons: Array, rows: Array, mixing: Array, method: Literal["trf", "lm"]) -> Array:
    """`mixing` turns the paths' errors into independent residuals."""

    def residuals(point: Array, paths: Array) -> Array:
        gaps = point - beacons
        return np.asarray(mixing @ (np.sqrt((gaps * gaps).sum(axis=1)) - paths))

    def jacobian(point: Array, paths: Array) -> Array:
        gaps = point - beacons
        return np.asarray(mixing @ (gaps / np.sqrt((gaps * gaps).sum(axis=1))[:, None]))

    found = [least_squares(residuals, MIDDLE, jacobian, method=method, args=(r,)) for r in rows]
    return np.array([each.x for each in found])


def compare(title: str, beacons: Array, by_differences: bool) -> None:
    rng, count = np.random.default_rng(0), len(beacons)
    mixing = np.eye(count) - by_differences / count
    costs = [Cost() for _ in range(1 + len(PEERS))]
    errors: list[list[Array]] = [[] for _ in costs]
    # They take turns, so that a busy spell of the machine slows all.
    for _ in range(TURNS):
        tags = rng.uniform((1, 1, 0.5), (7, 5, 1.8), (BATCH, 3))
        paths = rng.normal(np.linalg.norm(tags[:, None] - beacons, axis=2), NOISE)
        given: dict[str, Any] = {"ranges": paths}
        if by_differences:
            paths = paths - paths[:, :1]
            given = {"differences": paths[:, 1:], "pairs": [(k, 0) for k in range(1, count)]}
        with costs[0].counting():
            found = [fix(beacons, settings=Settings(method="ml"), **given).positions]
        for cost, method in zip(costs[1:], PEERS, strict=True):
            with cost.counting():
                found.append(by_scipy(beacons, paths[:PEER_EPOCHS], mixing, method))
        for own, points in zip(errors, found, strict=True):
            own.append(np.linalg.norm(points[:PEER_EPOCHS] - tags[:PEER_EPOCHS], axis=1))
    rmses = [rms(np.concatenate(own)) for own in errors]
    if not all(abs(rmses[0] / each - 1) < _SAME_ACCURACY for each in rmses):
        sys.exit(f"error: {title}: the RMSEs {rmses} differ, so the times do not compare")
    ours = costs[0].cpu / BATCH / TURNS
    peers = [cost.cpu / PEER_EPOCHS / TURNS for cost in costs[1:]]
    times = (f"{1e6 * each:.0f} us, {each / ours:.0f}x" for each in peers)
    row(title, f"{1e6 * ours:.1f} us", *times, ", ".join(f"{each:.4f}" for each in rmses))


def main() -> None:
    print(f"CPU time of one 3-D fix in batches of {BATCH}, and the speed-up (target {TARGET}x):\n")
    heading("Readings", "Ours", *(f"scipy, {each}" for each in PEERS), "RMSEs, m")
    compare("Ranges, 8 beacons", ROOM, by_differences=False)
    compare("Ranges, 5 on a ceiling", CEILING, by_differences=False)
    compare("TDOA, 8 beacons", ROOM, by_differences=True)


if __name__ == "__main__":
    run_script(main)
