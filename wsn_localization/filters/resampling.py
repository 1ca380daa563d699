"""Which particles survive, and how many of them are needed."""

from __future__ import annotations

import math

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.noise import chi_square_quantile

_KLD_ERROR = 0.05
_KLD_QUANTILE = 2.33  # of a Gaussian: the error holds 99 times in 100
_HASH = np.array([1, 1_000_003, 1_000_006_000_009])


def systematic(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Evenly spaced marks on the weights' running sum, with one random offset."""
    total = weights.cumsum()
    ends = (total * (count / total[-1]) + rng.random()).astype(int)
    # A mark's particle is the number of those that end before it. Counting beats `np.repeat`.
    return np.bincount(ends[:-1], minlength=count)[:count].cumsum()


def residual(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Each particle gets its whole number of copies, and the rest are drawn (Liu and Chen 1998)."""
    rests, whole = np.modf(weights * count)
    copies = whole.astype(int)
    if missing := count - int(copies.sum()):
        copies += rng.multinomial(missing, rests / rests.sum())
    return np.repeat(np.arange(len(weights)), copies)


SCHEMES = {"systematic": systematic, "residual": residual}


def kld_count(cells: Array) -> int:
    """How many particles it takes to describe a cloud, by the cells (3, n) it fills (Fox 2003)."""
    k = len(np.unique(_HASH @ np.floor(cells).astype(np.int64))) - 1
    if k < 1:
        return 1
    return math.ceil(float(chi_square_quantile(k, _KLD_QUANTILE)) / (2 * _KLD_ERROR))
