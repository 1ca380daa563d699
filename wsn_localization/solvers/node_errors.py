"""How looks err: in part by their place, which nearby looks share, and in part each on its own.

    cov(i, j) = s_i s_j (share exp(-distance_ij / length) + (1 - share) own_i [i = j])

All of it is learnt from the residuals, by restricted maximum likelihood. A look's `own` part falls
with the readings in it, but only so far: multipath stays while the robot does.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from wsn_localization.core.geometry import Array
from wsn_localization.models.looks import Kind, Looks

_FIRST_SIGMAS = {Kind.STRENGTH: 6.0, Kind.RANGE: 0.3}
_FIRST_ANGLE_SIGMA = 0.1
_FIRST_LOOKS = 3  # that the first guess is worth
_FINEST = 0.02  # of the first guess
_LENGTHS, _SHARES = (0.7, 2.0, 6.0, 18.0), (0.03, 0.2, 0.5, 0.8, 0.95)
_NEARS = (0.0, 0.3, 1.0, 4.0)  # times the usual distance
_OUTLYING = 2.5  # sigmas
_MOST_NODES, _MOST_LOOKS = 12, 100  # that the levels are learnt from


class Misfit(NamedTuple):
    """A node's looks against its best place, from which they are `distances` away.

    `pose_variances` is what the poses' errors do to them. Each column of `freedoms` is a way in
    which the fit could have bent the residuals, at the size that it is free to.
    """

    looks: Looks
    residuals: Array
    distances: Array
    pose_variances: Array
    freedoms: Array


@dataclass(frozen=True)
class Errors:
    """`sigma` holds at the distance `usual`. Angles err more within `near`, as scatterers do."""

    sigma: float
    length: float = 2.0
    share: float = 0.5
    near: float = 0.0
    usual: float = 1.0

    @classmethod
    def first_guess(cls, kind: Kind) -> Errors:
        return cls(_FIRST_SIGMAS.get(kind, _FIRST_ANGLE_SIGMA))

    def shape(self, distances: Array) -> Array:
        closeness = self.near / np.maximum(distances, 0.1 * self.usual)
        return np.sqrt((1 + closeness**2) / (1 + (self.near / self.usual) ** 2))

    def correlation(self, looks: Looks) -> Array:
        shared = self.share * np.exp(-cdist(looks.at, looks.at) / self.length)
        return np.asarray(shared + np.diag((1 - self.share) * _own(looks)))

    def weigh(self, misfit: Misfit) -> tuple[Array, Array]:
        """Each look's sigma, and the variance beyond it, in sigmas squared, of an outlier."""
        sigmas = np.maximum(self.sigma * self.shape(misfit.distances), misfit.pose_variances**0.5)
        sizes = np.abs(misfit.residuals) / sigmas
        # One node may be behind a wall, and err more than the rest.
        worse = max(1.0, _robust_sigma(sizes) - 1 / math.sqrt(len(sizes)))
        return sigmas * worse, np.clip((sizes / worse / _OUTLYING) ** 6 - 1, 0, 1e8)

    def covariance(self, misfit: Misfit) -> Array:
        sigmas, outlying = self.weigh(misfit)
        correlation = self.correlation(misfit.looks) + np.diag(outlying)
        return np.asarray(correlation * np.outer(sigmas, sigmas))


def learn_errors(kind: Kind, misfits: Sequence[Misfit]) -> Errors:
    first = Errors.first_guess(kind)
    misfits = sorted(misfits, key=lambda each: -len(each.residuals))[:_MOST_NODES]
    rough = _rough(first, misfits, _NEARS if kind.is_angle else _NEARS[:1])
    shapes = list(itertools.product(_LENGTHS, _SHARES))
    squares, volumes, count = np.zeros(len(shapes)), np.zeros(len(shapes)), 0
    for misfit in misfits:
        sigmas, outlying = rough.weigh(misfit)
        kept = np.flatnonzero(outlying < 10)
        kept = kept[:: math.ceil(len(kept) / _MOST_LOOKS) or 1]
        if len(kept) > misfit.freedoms.shape[1]:
            columns = np.column_stack([misfit.freedoms, misfit.residuals]) / sigmas[:, None]
            own_squares, own_volumes = _restricted(misfit.looks, kept, columns, outlying)
            squares, volumes = squares + own_squares, volumes + own_volumes
            count += len(kept) - 3
    doubt = _FIRST_LOOKS * (first.sigma / rough.sigma) ** 2 / (1 + count / 10)
    variances = (squares + doubt) / (count + _FIRST_LOOKS)
    # Where the looks cannot tell, errors are taken to persist.
    leanings = [
        math.log(length / first.length) ** 2 + 4 * (share < 0.5) for length, share in shapes
    ]
    best = int(np.argmin((count + _FIRST_LOOKS) * np.log(variances) + volumes + leanings))
    sigma = max(rough.sigma * math.sqrt(variances[best]), _FINEST * first.sigma)
    return replace(rough, sigma=sigma, length=shapes[best][0], share=shapes[best][1])


def _rough(first: Errors, misfits: Sequence[Misfit], nears: Sequence[float]) -> Errors:
    """The size of the errors and its growth nearby, by medians, which outliers do not move."""
    sizes = np.abs(np.concatenate([each.residuals for each in misfits]))
    distances = np.concatenate([each.distances for each in misfits])
    usual, trust = max(float(np.median(distances)), 0.1), len(sizes) / (len(sizes) + 10)
    fits = []
    for near in nears:
        errors = replace(first, near=near * usual, usual=usual)
        shape = errors.shape(distances)
        seen = max(_robust_sigma(sizes / shape), _FINEST * first.sigma)
        cost = np.sum(np.log(seen * shape) + 2.5 * np.log1p((sizes / (seen * shape)) ** 2 / 4))
        sigma = seen**trust * first.sigma ** (1 - trust)
        fits.append((cost + 2 * (near > 0), replace(errors, sigma=sigma)))
    return min(fits, key=lambda fit: fit[0])[1]


def _restricted(looks: Looks, kept: Array, columns: Array, outlying: Array) -> tuple[Array, Array]:
    """For each length and share: the sum of squares that no freedom explains, and the log det."""
    gaps, own = cdist(looks.at[kept], looks.at[kept]), _own(looks)[kept]
    prior = np.diag([1.0] * (columns.shape[1] - 1) + [1e-9])
    squares, volumes = [], []
    for length in _LENGTHS:
        shared = np.exp(-gaps / length)
        for share in _SHARES:
            root = np.linalg.cholesky(share * shared + np.diag((1 - share) * own + outlying[kept]))
            white = solve_triangular(root, columns[kept], lower=True, check_finite=False)
            pivots = np.abs(np.diagonal(np.linalg.qr(np.vstack([white, prior]), mode="r")))
            squares.append(pivots[-1] ** 2)
            volumes.append(2 * np.log(root.diagonal()).sum() + 2 * np.log(pivots[:-1]).sum())
    return np.array(squares), np.array(volumes)


def _own(looks: Looks) -> Array:
    return np.asarray(0.3 + 0.7 / looks.counts)


def _robust_sigma(sizes: Array) -> float:
    return 1.4826 * float(np.median(sizes))
