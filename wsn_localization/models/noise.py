"""Noise: the levels that are learnt, errors that persist on a link, and heavy tails."""

from __future__ import annotations

import math

import numpy as np

from wsn_localization.core.geometry import Array, Values
from wsn_localization.models.odometry import Step

# An array of levels holds these variances, in this order.
LEVEL_NAMES = ("travel_noise", "heading_noise", "turn_noise", "range_noise", "link_noise")
TRAVEL, HEADING, TURN, WHITE, LINK = range(5)
# Where learning starts and where it may go, as standard deviations: m per root metre, rad per root
# metre, rad per root radian, m and m.
START_LEVELS = np.array([0.03, 0.02, 0.03, 0.1, 0.05]) ** 2
LOWEST_LEVELS = np.array([0.003, 0.001, 0.002, 0.003, 0.003]) ** 2
HIGHEST_LEVELS = np.array([0.3, 0.3, 0.3, 5.0, 1.0]) ** 2

# Each beacon's antenna and cable add a delay of their own.
BEACON_OFFSET_SIGMA = 0.03

# Multipath changes as the robot moves, and hardly while it stands.
_LINK_METRES = 1.0
_LINK_RADIANS = 5.0
_LINK_SECONDS = 30.0

DEGREES_OF_FREEDOM = 4.0
_STUDENT_PEAK = 0.375
# A bad reading is drawn from a Cauchy distribution this many standard deviations wide.
_BAD_WIDTH = 10.0
_TURNS_BAD = 0.02
_STAYS_BAD = 0.8


def link_age(step: Step) -> Values:
    """How many correlation lengths of a link's slow error pass during a step."""
    return (
        step.travelled / _LINK_METRES + step.turned / _LINK_RADIANS + step.duration / _LINK_SECONDS
    )


def range_sigma(levels: Array) -> float:
    return math.sqrt(levels[WHITE] + levels[LINK])


def share_of_a_reading(levels: Array, kept: Array) -> Array:
    """What a reading is worth that has `kept` this share of the previous one's slow error."""
    white, link = levels[WHITE], levels[LINK]
    return np.asarray((white + link) / (white + link * (1 + kept) / (1 - kept)))


def student_weight(squared: Values, dimensions: int = 1) -> Values:
    """The least-squares weight of a residual, given its square in standard deviations."""
    return (DEGREES_OF_FREEDOM + dimensions) / (DEGREES_OF_FREEDOM + squared)


def student_cost(squared: Values, dimensions: int = 1) -> Values:
    """Twice the negative log likelihood, less a constant: the robust stand-in for chi-squared."""
    return (DEGREES_OF_FREEDOM + dimensions) * np.log1p(squared / DEGREES_OF_FREEDOM)


def range_loss(errors: Array) -> tuple[Array, Array]:
    """The cost and the weight of range errors, given in standard deviations."""
    squared = errors**2
    return student_cost(squared), student_weight(squared)


def chance_good(squared: float, previous: float) -> float:
    """The chance that a reading took the direct path, given that of the link's previous one."""
    prior_bad = previous * _TURNS_BAD + (1 - previous) * _STAYS_BAD
    good = _STUDENT_PEAK * (1 + squared / DEGREES_OF_FREEDOM) ** -((DEGREES_OF_FREEDOM + 1) / 2)
    bad = 1 / (math.pi * _BAD_WIDTH * (1 + squared / _BAD_WIDTH**2))
    return float((1 - prior_bad) * good / ((1 - prior_bad) * good + prior_bad * bad))


def robust_sigma(errors: Array) -> Values:
    """The standard deviation of the bulk of zero-mean errors, along the last axis."""
    middle = errors.shape[-1] // 2
    return 1.4826 * np.partition(np.abs(errors), middle, axis=-1)[..., middle]
