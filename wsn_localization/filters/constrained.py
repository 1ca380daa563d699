"""The two constraints of Gao et al. (2020), and the projection of an estimate onto them.

A signal that bounced once within Rm of its node arrives at most arcsin(Rm / D) off the true
bearing. That is: the node lies within Rm of the measured ray. The bounce also lengthens the path,
so the node is no further away than its signal strength says. Both sets are convex.
"""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array, Values

UNBOUNDED = 1e7  # m; a limit that never binds
_GRID = np.linspace(0.0, 1.0, 33)
_ZOOMS = 4


def project(x: Array, P: Array, at: Array, azimuth: Values, radius: Values, reach: Values) -> Array:
    """The likeliest states (b, n) whose x and y keep both constraints, under covariances P.

    `at` is the receiver, `radius` is Rm and `reach` is the longest distance.
    """
    azimuth, radius, reach = (np.broadcast_to(each, len(x)) for each in (azimuth, radius, reach))
    cos, sin = np.cos(azimuth), np.sin(azimuth)
    turn = np.stack([cos, sin, -sin, cos], axis=1).reshape(-1, 2, 2)
    seen = (turn @ (x[:, :2] - at[..., :2])[:, :, None])[:, :, 0]
    off_ray = np.hypot(np.minimum(seen[:, 0], 0), seen[:, 1])
    broken = (off_ray > radius) | (np.hypot(*seen.T) > reach)
    if not broken.any():
        return x
    turn, seen = turn[broken], seen[broken]
    cross = P[broken, :, :2] @ turn.transpose(0, 2, 1)
    spread = turn @ cross[:, :2]
    nearest = _nearest(seen, spread, np.minimum(radius, reach)[broken], reach[broken])
    moved = x.copy()
    moved[broken] += (cross @ np.linalg.solve(spread, (nearest - seen)[:, :, None]))[:, :, 0]
    return moved


def _nearest(seen: Array, spread: Array, width: Array, reach: Array) -> Array:
    """In the ray's frame, as (along, across).

    For each `across` the best `along` is its conditional mean, clipped. The cost that remains is
    convex in `across`, so a grid that zooms in on its best point finds the minimum.
    """
    u, v, width, reach = seen[:, :1], seen[:, 1:], width[:, None], reach[:, None]
    slope = spread[:, :1, 1] / spread[:, 1:, 1]
    rest = np.maximum(spread[:, :1, 0] - slope * spread[:, :1, 1], 1e-12)
    low, high, rows = -width, width, np.arange(len(seen))
    for _ in range(_ZOOMS):
        across = low + (high - low) * _GRID
        free = u + slope * (across - v)
        behind, ahead = (np.sqrt(np.maximum(each**2 - across**2, 0)) for each in (width, reach))
        along = np.clip(free, -behind, ahead)
        best = np.argmin((across - v) ** 2 / spread[:, 1:, 1] + (along - free) ** 2 / rest, axis=1)
        low = across[rows, np.maximum(best - 1, 0), None]
        high = across[rows, np.minimum(best + 1, len(_GRID) - 1), None]
    return np.column_stack([along[rows, best], across[rows, best]])
