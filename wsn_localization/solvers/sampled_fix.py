"""Finds a pose from any mix of readings, however weak, by sampling it (Del Moral et al. 2006).

Signal strengths and azimuths leave a wide and lopsided region, which no single minimum describes.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from wsn_localization.core.geometry import Array, wrap
from wsn_localization.models.noise import student_cost
from wsn_localization.models.priors import HELD, Prior
from wsn_localization.models.ranging import tag_position
from wsn_localization.models.region import Region
from wsn_localization.solvers.sightings import DECISIVE, Fix, lattice, limit_yaw_variance

_SAMPLES, _MOST_STAGES, _MOVES = 400, 10, 2
_EFFECTIVE_SHARE = 0.3
_MISFIT_SIGMAS = 3.5
_SHARP_YAW_SIGMA = 0.3
_WIDEST_SHARE = 0.7  # of the spread that the box alone leaves


@dataclass(frozen=True)
class Clues:
    """Readings of one kind, on the numbered `lines`, with where their `tags` (n, 3) were.

    From the tags' x, y and z in the map (n, samples) and the yaw (samples), `errors` gives the
    errors, and their change with one standard deviation of an unknown that they share, if any.
    """

    tags: Array
    lines: Array
    covariance: Array
    errors: Callable[[Sequence[Array], Array], tuple[Array, Array | None]]

    @cached_property
    def _whitening(self) -> Array:
        return np.linalg.inv(np.linalg.cholesky(self.covariance))

    def scores(self, poses: Array, turns: bool) -> tuple[Array, Array | float]:
        """Errors in standard deviations, each given those before it, and the unknown's cost."""
        errors, slopes = self.errors(self._places(poses, turns), poses[2] * turns)
        errors = self._whitening @ errors
        if slopes is None:
            return errors, 0.0
        slopes = self._whitening @ slopes
        sharpness = 1 + np.sum(slopes**2, axis=0)
        unknown = np.sum(slopes * errors, axis=0) / sharpness
        return errors - slopes * unknown, unknown**2 + np.log(sharpness)

    def misfits(self, pose: Array, turns: bool) -> int:
        errors, slopes = self.errors(self._places(pose[:, None], turns), pose[2:] * turns)
        variances = self.covariance.diagonal() + (0.0 if slopes is None else slopes[:, 0] ** 2)
        off = np.abs(errors[:, 0]) > _MISFIT_SIGMAS * np.sqrt(variances)
        return sum(bool(off[self.lines == line].mean() > 0.5) for line in np.unique(self.lines))

    def _places(self, poses: Array, turns: bool) -> tuple[Array, Array, Array]:
        x, y, z = self.tags.T[..., None]
        east, north = tag_position((poses[0], poses[1], poses[2] * turns), (x, y))
        return east, north, z + poses[2] * (not turns)


def sample_fix(
    clues: Sequence[Clues],
    box: Array,
    region: Region | None,
    radio: Prior,
    noise: float,
    needed: int,
) -> Fix:
    """`box` (2, 3) holds the place. The third unknown is z in a `region`, and else the yaw."""
    turns = region is None
    low, high = box.copy()
    if turns:
        low[2], high[2] = -np.pi, np.pi

    def cost(poses: Array) -> Array:
        outside = ((low > poses.T) | (high < poses.T)).any(axis=1)
        total = 1e6 * (outside | (region.depth(poses.T) < 0) if region else outside)
        for each in clues:
            scores, extra = each.scores(poses, turns)
            total += student_cost(scores**2).sum(axis=0) + extra
        return np.asarray(total)

    poses, costs = _annealed((low + (high - low) * lattice(_SAMPLES, 3)).T, cost, turns)
    mean = poses.mean(axis=1)
    if turns:
        mean[2] = np.angle(np.exp(1j * poses[2]).mean())
    gaps = poses - mean[:, None]
    if turns:
        gaps[2] = wrap(gaps[2])
    covariance = gaps @ gaps.T / _SAMPLES + HELD**2 * np.eye(3)
    if turns:
        limit_yaw_variance(covariance)

    # Between two places that fit, or inside a ring of them, the mean does not.
    middles = np.repeat(mean[:, None], 20, axis=1)
    middles[2, 1:] = poses[2, :: _SAMPLES // 19][:19]
    hollow = cost(middles).min() > np.median(costs) + DECISIVE / 2
    vague = (
        covariance[0, 0] + covariance[1, 1] > _WIDEST_SHARE**2 * np.sum((high - low)[:2] ** 2) / 12
    )
    links = sum(len(np.unique(each.lines)) for each in clues)
    best = poses[:, np.argmin(costs)]
    rival = None
    if hollow or vague or links < needed:
        mean = best
        rival = poses[: 3 - turns, np.argmax(np.hypot(*(poses[:2] - best[:2, None])))]
    return Fix(
        mean=np.r_[mean, radio.mean],
        covariance=block_diag(covariance, radio.covariance),
        noise=noise,
        rival=rival,
        links=links,
        misfits=sum(each.misfits(best, turns) for each in clues),
        needed=needed - 1,
        sharp=rival is None and bool(not turns or covariance[2, 2] < _SHARP_YAW_SIGMA**2),
    )


def _annealed(poses: Array, cost: Callable[[Array], Array], turns: bool) -> tuple[Array, Array]:
    """Let the readings count by stages, each followed by Metropolis steps. Gives the costs too."""
    rng, costs, power = np.random.default_rng(0), cost(poses), 0.0
    for _ in range(_MOST_STAGES):
        step = 1 - power
        while True:
            weights = np.exp(-step * (costs - costs.min()) / 2)
            enough = _EFFECTIVE_SHARE * np.sum(costs < costs.min() + 1e5)
            if weights.sum() ** 2 >= enough * (weights @ weights):
                break
            step /= 1.5
        power += step
        marks = (np.arange(_SAMPLES) + 0.5) / _SAMPLES * weights.sum()
        kept = np.searchsorted(np.cumsum(weights), marks)
        poses, costs = poses[:, kept], costs[kept]
        for _ in range(_MOVES):
            # Differences of samples have the cloud's shape, and small ones stay on a thin arc.
            first, second = rng.integers(_SAMPLES, size=(2, _SAMPLES))
            moved = poses + (poses[:, first] - poses[:, second]) * 10 ** -rng.uniform(
                0, 1.5, _SAMPLES
            )
            if turns:
                moved[2] = wrap(moved[2])
            tried = cost(moved)
            taken = power * (tried - costs) / 2 < rng.exponential(size=_SAMPLES)
            poses, costs = np.where(taken, moved, poses), np.where(taken, tried, costs)
        if power > 1 - 1e-9:
            break
    return poses, costs
