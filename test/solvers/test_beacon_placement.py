"""Placing one beacon from known points, against known answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from wsn_localization.api import Status
from wsn_localization.solvers.placement import place_beacon

BEACON = np.array([2.0, 3.0, 1.5])
ALONG = np.linspace(-3.0, 6.0, 60)
LINE = np.column_stack([ALONG, np.zeros(60)])
CURVE = np.column_stack([ALONG, 1.5 * np.sin(ALONG)])
NOISE = 0.02


def distances(points, seed=0):
    exact = np.hypot(np.linalg.norm(points - BEACON[:2], axis=1), BEACON[2])
    return exact + np.random.default_rng(seed).normal(0.0, NOISE, len(points))


def placed(points, measured, bounds=None):
    return place_beacon(points, measured, np.ones(len(points)), NOISE, bounds)


@pytest.mark.parametrize("outlier", [0.0, 4.0])
def test_a_curve_gives_the_place_and_the_height(outlier):
    measured = distances(CURVE)
    measured[::10] += outlier
    placement = placed(CURVE, measured)
    assert placement.status is Status.LOCATED
    assert_allclose([*placement.best[:2], placement.best[2] ** 0.5], BEACON, atol=0.06)


def test_the_covariance_matches_the_scatter():
    squares = []
    for seed in range(40):
        placement = placed(CURVE, distances(CURVE, seed))
        error = placement.best - BEACON ** [1, 1, 2]
        squares.append(error @ np.linalg.solve(placement.covariance, error))
    assert 1.5 < np.mean(squares) < 4.5


@pytest.mark.parametrize("points", [LINE, CURVE[:5], CURVE * 0.01], ids=["line", "few", "spot"])
def test_too_little_locates_nothing(points):
    assert placed(points, distances(points)).status is not Status.LOCATED


def test_bounds_rule_out_the_mirror_image_that_lies_beyond_them():
    north, both = (-5.0, -1.0, 0.0, 9.0, 9.0, 3.0), (-5.0, -9.0, 0.0, 9.0, 9.0, 3.0)
    gentle = CURVE * [1, 0.1]
    assert placed(gentle, distances(gentle), north).rival_excluded
    assert not placed(gentle, distances(gentle), both).rival_excluded
