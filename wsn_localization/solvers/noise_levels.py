"""What the residuals at a minimum say about the noise of the odometry and the radio."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models import noise
from wsn_localization.solvers.descent import Minimum
from wsn_localization.solvers.drive import Keyframes
from wsn_localization.solvers.path_factors import PathFactors

_FEWEST_PAIRS = 8
_LONG_GAP = 2.5  # in link ages: little is left of the link error, and most of the lasting one
# The odometry's present levels count as this many redundant observations.
_ODOMETRY_INERTIA = 3.0
# The path absorbs part of a slow error, so the residuals never show all of it.
_LEAST_LINK_SHARE = 0.2**2


def with_odometry_levels(minimum: Minimum, levels: Array) -> Array:
    """Variance components: each level is scaled by its residuals over those of pure noise."""
    factors = minimum.factors
    _, residuals = minimum.probe
    rows = 3 * factors.odometry_parts.shape[1]
    real, expected = minimum.linear.errors[:rows] ** 2, np.mean(residuals[:rows] ** 2, axis=1)
    shift, heading, turn = factors.odometry_parts
    heading_share = heading / (heading + turn + 1e-30)
    shares = np.zeros((3, len(shift), 3))
    shares[noise.TRAVEL, :, :2] = 1.0
    shares[noise.HEADING, :, 2], shares[noise.TURN, :, 2] = heading_share, 1 - heading_share
    by_row = shares.reshape(3, rows)
    ratios = (by_row @ real + _ODOMETRY_INERTIA) / (by_row @ expected + _ODOMETRY_INERTIA)
    learnt = levels.copy()
    learnt[noise.MOTION] *= ratios
    return learnt


def as_the_path_feels(levels: Array) -> Array:
    """These levels with the lasting error counted as link error.

    Weights that allow for a lasting error suit what is averaged over the whole drive. The path is
    fitted over a few metres, where that error hardly changes, and would follow the odometry's
    drift if the readings were weighed down for it.
    """
    felt = levels.copy()
    felt[noise.LINK], felt[noise.LASTING] = levels[noise.SLOW].sum(), 0.0
    return felt


def radio_levels(factors: PathFactors, errors: Array, keyframes: Keyframes, levels: Array) -> Array:
    """These levels with the radio's learnt anew. Ranges and arrivals share the slow ones."""
    learnt, slow = levels.copy(), []
    for white, kind in ((noise.WHITE, factors.is_range), (noise.ARRIVAL, ~factors.is_range)):
        if kind.sum() >= _FEWEST_PAIRS:
            parts = _split_variance(errors[kind], factors.readings[kind], keyframes)
            learnt[white] = parts[0]
            slow.append(parts[1:])
    if slow:
        learnt[noise.SLOW] = np.max(slow, axis=0)
    return learnt


def _split_variance(own: Array, readings: Array, keyframes: Keyframes) -> Array:
    """The white, link and lasting variances, from how residuals differ over short and long gaps."""
    errors = np.full(len(keyframes.readings) + 1, np.nan)
    errors[readings] = own
    total = max(noise.robust_sigma(own) ** 2, noise.LOWEST_LEVELS[noise.WHITE])

    def shared(age: float) -> float:
        """The variance that residuals this far apart have in common."""
        changes = own - errors[keyframes.earlier(age)[readings]]
        changes = changes[np.isfinite(changes)]
        if len(changes) < _FEWEST_PAIRS:
            return 0.0
        common = total - noise.robust_sigma(changes) ** 2 / 2
        return float(max(common - 2 * total / np.sqrt(len(changes)), 0.0))

    lasting = min(shared(_LONG_GAP) * np.exp(_LONG_GAP / noise.LASTING_SPAN), 0.5 * total)
    kept = max(float(np.exp(-np.median(keyframes.gap[readings]))), 0.5)
    link = float(np.clip((shared(0.0) - lasting) / kept, 0.0, 0.95 * total - lasting))
    least = _LEAST_LINK_SHARE * total
    levels = np.array([total - link - lasting, max(link, least), max(lasting, least / 4, link / 4)])
    return np.asarray(np.maximum(levels, noise.LOWEST_LEVELS[noise.RANGING]))
