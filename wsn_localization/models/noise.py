"""Noise: the levels that are learnt, errors that persist on a link, and heavy tails."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from wsn_localization.core.geometry import Array, Values
from wsn_localization.models.odometry import Step

# An array of levels holds these variances, in this order.
LEVEL_NAMES = (
    "travel_noise",
    "heading_noise",
    "turn_noise",
    "range_noise",
    "link_noise",
    "lasting_noise",
    "arrival_noise",
    "bearing_noise",
)
TRAVEL, HEADING, TURN, WHITE, LINK, LASTING, ARRIVAL, BEARING = range(8)
# A range has WHITE noise. A time difference has the ARRIVAL noise of each of its two beacons.
MOTION, RANGING, SLOW = slice(0, WHITE), slice(WHITE, ARRIVAL), slice(LINK, ARRIVAL)
# Where learning starts and where it may go, as standard deviations: m per root metre, rad per root
# metre, rad per root radian, m for the radio, and rad for bearings.
START_LEVELS = np.array([0.03, 0.02, 0.03, 0.1, 0.04, 0.04, 0.1, 0.03]) ** 2
LOWEST_LEVELS = np.array([0.003, 0.001, 0.002, 0.003, 0.003, 0.01, 0.003, 0.001]) ** 2
HIGHEST_LEVELS = np.array([0.3, 0.3, 0.3, 5.0, 1.0, 0.5, 5.0, 0.7]) ** 2

# Without odometry the first three are these instead: how much the velocity changes in a second,
# and under CTRA the turn rate and the acceleration. An error that all links agree on then looks
# like motion and cannot be learnt, so the radio's levels have higher floors.
COASTING_NAMES = ("horizontal_motion", "vertical_motion", "manoeuvre")
COASTING_LEVELS = np.array(
    [
        [0.5**2, 0.2**2, 0.3**2, *START_LEVELS[WHITE:]],
        np.array([0.1, 0.03, 0.05, 0.03, 0.003, 0.03, 0.03, 0.001]) ** 2,
        [10.0**2, 10.0**2, 3.0**2, *HIGHEST_LEVELS[WHITE:]],
    ]
)

_USUAL_LINK_SHARE = 0.3**2

# Each beacon's antenna and cable add a delay of their own.
BEACON_OFFSET_SIGMA = 0.03

# Multipath changes as the robot moves, and hardly while it stands.
_LINK_METRES = 1.0
_LINK_RADIANS = 5.0
_LINK_SECONDS = 30.0
# A tag without odometry may always be swaying or turning.
_COASTING_LINK_SECONDS = 1.5
# Obstacles and antenna patterns change more slowly: a link's second error lasts this much longer.
LASTING_SPAN = 10.0

DEGREES_OF_FREEDOM = 4.0
# The mean of a squared Gaussian error times its `student_weight`.
MEAN_WEIGHTED_SQUARE = 0.786
_LEAST_FREEDOM = 0.5
_PEAK_WEIGHT = 1 + 1 / DEGREES_OF_FREEDOM
_STUDENT_PEAK = 0.375
# A bad reading is drawn from a Cauchy distribution this many standard deviations wide.
_BAD_WIDTH = 4.0
_BAD_AND_LONG = 0.9
_TURNS_BAD = 0.05
_STAYS_BAD = 0.9


def link_age(step: Step) -> Values:
    """How many correlation lengths of a link's slow error pass during a step."""
    return (
        step.travelled / _LINK_METRES + step.turned / _LINK_RADIANS + step.duration / _LINK_SECONDS
    )


def coasting_link_age(speed: float, duration: float) -> float:
    return duration * (speed / _LINK_METRES + 1 / _COASTING_LINK_SECONDS)


def levels_for(white_sigma: float, start: Array = START_LEVELS) -> Array:
    """Where learning starts once the radio's noise is roughly known."""
    levels = start.copy()
    levels[WHITE] = levels[ARRIVAL] = white_sigma**2
    levels[SLOW] = np.maximum(levels[SLOW], _USUAL_LINK_SHARE * white_sigma**2)
    return levels


def range_sigma(levels: Array) -> float:
    return math.sqrt(levels[RANGING].sum())


def sigma_ratio(levels: Array, usual: Array) -> float:
    """How many times noisier than `usual` the odometry or the ranges are, whichever is more."""
    motion = np.sqrt(levels / usual)[MOTION].max()
    return float(max(motion, range_sigma(levels) / range_sigma(usual)))


def share_of_a_reading(levels: Array, age: Array) -> Array:
    """What a reading is worth that comes this `link_age` after the last on its link."""
    white, link, lasting = levels[RANGING]
    half = age / 2 + 1e-6
    crowded = white + link / np.tanh(half) + lasting / np.tanh(half / LASTING_SPAN)
    return np.asarray((white + link + lasting) / crowded)


def student_weight(squared: Values, dimensions: int = 1) -> Values:
    """The least-squares weight of a residual, given its square in standard deviations."""
    return (DEGREES_OF_FREEDOM + dimensions) / (DEGREES_OF_FREEDOM + squared)


def student_cost(squared: Values, dimensions: int = 1) -> Values:
    """Twice the negative log likelihood, less a constant: the robust stand-in for chi-squared."""
    return (DEGREES_OF_FREEDOM + dimensions) * np.log1p(squared / DEGREES_OF_FREEDOM)


def range_loss(errors: Array, long_freedom: float) -> tuple[Array, Array]:
    """The cost and the weight of range errors, given in standard deviations.

    Blocked paths only ever read long, so that side has degrees of freedom of its own.
    """
    freedom = np.where(errors > 0, long_freedom, DEGREES_OF_FREEDOM)
    swollen = 1 + errors**2 / freedom
    return _PEAK_WEIGHT * freedom * np.log(swollen), _PEAK_WEIGHT / swollen


def long_freedom(errors: Array) -> float:
    """The fewer, the more the long tail of these errors outweighs the short one."""
    usual = 0.01 * len(errors) + 1
    ratio = (np.sum(errors < -3) + usual) / (np.sum(errors > 3) + usual)
    return float(np.clip(DEGREES_OF_FREEDOM * ratio, _LEAST_FREEDOM, DEGREES_OF_FREEDOM))


def chances_good(
    error: float, beacon: float, reference: float | None = None
) -> tuple[float, float, float]:
    """The chances that a reading is good, and that its beacon's and its reference's paths are.

    `error` is in standard deviations. `beacon` and `reference` are those chances as of each link's
    previous reading. A blocked reference makes a difference read short.
    """
    own = 1 - _chance_bad(beacon)
    other = 1.0 if reference is None else 1 - _chance_bad(reference)
    squared = error * error
    direct = _STUDENT_PEAK * (1 + squared / DEGREES_OF_FREEDOM) ** -((DEGREES_OF_FREEDOM + 1) / 2)
    wide = _blocked_density(squared)
    side = 2 * (_BAD_AND_LONG if error > 0 else 1 - _BAD_AND_LONG)
    good = own * other * direct
    own_bad, other_bad = (1 - own) * other * side * wide, own * (1 - other) * (2 - side) * wide
    total = good + own_bad + other_bad + (1 - own) * (1 - other) * wide
    return good / total, (good + other_bad) / total, (good + own_bad) / total


def mixture_log_likelihood(errors: Array, pairs: Sequence[int] = ()) -> Array:
    """That of each column of errors (readings, n), if each path is either direct or blocked.

    The errors are in standard deviations. A blocked path reads long, but the rows `pairs` are
    differences, which may be off either way.
    """
    squared = errors * errors
    lean = np.full((len(errors), 1), 2 * _BAD_AND_LONG - 1)
    lean[list(pairs)] = 0.0
    blocked = _blocked_density(squared)
    if len(pairs) < len(errors):
        blocked *= 1 + lean * np.sign(errors)
    direct = np.exp(-0.5 * squared) / math.sqrt(math.tau)
    return np.asarray(np.log((1 - _TURNS_BAD) * direct + _TURNS_BAD * blocked).sum(axis=0))


def _blocked_density(squared: Values) -> Values:
    return _BAD_WIDTH / math.pi / (_BAD_WIDTH**2 + squared)


def _chance_bad(was_good: float) -> float:
    return was_good * _TURNS_BAD + (1 - was_good) * _STAYS_BAD


def robust_sigma(errors: Array) -> Values:
    """The standard deviation of the bulk of zero-mean errors, along the last axis."""
    middle = errors.shape[-1] // 2
    return 1.4826 * np.partition(np.abs(errors), middle, axis=-1)[..., middle]


def chi_square_quantile(freedom: Values, deviates: float) -> Values:
    """That at so many standard normal `deviates`, as Wilson and Hilferty approximate it."""
    spread = 2 / (9 * freedom)
    return freedom * (1 - spread + deviates * spread**0.5) ** 3
