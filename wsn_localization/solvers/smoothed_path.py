"""The smoother's path between its keyframes, and the residuals along it."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.estimates import Residuals, Trajectory
from wsn_localization.core.geometry import Array, wrap
from wsn_localization.models.odometry import advance
from wsn_localization.models.priors import HELD
from wsn_localization.solvers.descent import Minimum
from wsn_localization.solvers.drive import Keyframes, take
from wsn_localization.solvers.layouts import outer
from wsn_localization.solvers.unknowns import DRIFT

_PLANAR = np.array([0, 1, 3])  # x, y and yaw in an estimate


def smoothed_path(minimum: Minimum, keyframes: Keyframes, t: Array) -> Trajectory:
    """Each pose blends the odometry from the keyframe before it with that from the one after."""
    guess, unknowns = minimum.guess, minimum.factors.unknowns
    before = np.clip(np.searchsorted(keyframes.t, t, side="right") - 1, 0, len(keyframes) - 2)
    share = np.clip((t - keyframes.t[before]) / np.diff(keyframes.t)[before], 0, 1)[:, None]
    totals = keyframes.odometer.at(t)
    early, late = (
        np.column_stack(
            advance(
                list(guess.poses[frame].T),
                totals.since(take(keyframes.totals, frame)),
                guess.values[DRIFT].tolist(),
            )
        )
        for frame in (before, before + 1)
    )
    change = late - early
    change[:, 2] = wrap(change[:, 2])
    x, y, yaw = (early + share * change).T

    blocks = minimum.factorization.pose_covariances()
    planar = blocks[before] + share[..., None] * (blocks[before + 1] - blocks[before])
    stretched = unknowns.scale_sigma * (np.column_stack([x, y]) - guess.poses[0, :2])
    planar[:, :2, :2] += outer(stretched)
    covariances = np.zeros((len(t), 4, 4))
    covariances[:, _PLANAR[:, None], _PLANAR] = planar
    covariances[:, 2, 2] = HELD**2
    poses = np.column_stack([x, y, np.full(len(t), unknowns.height), wrap(yaw)])
    return Trajectory(t, poses, covariances)


def smoothed_residuals(minimum: Minimum, keyframes: Keyframes) -> dict[str, Residuals]:
    factors = minimum.factors
    t, beacons = keyframes.readings.t[factors.readings], keyframes.readings.beacon[factors.readings]
    errors, names = factors.errors(minimum.guess), factors.unknowns.beacon_names
    return {names[k]: Residuals(t[beacons == k], errors[beacons == k]) for k in np.unique(beacons)}
