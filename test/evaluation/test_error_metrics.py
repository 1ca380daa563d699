import math

import numpy as np
import pytest

from wsn_localization.core.beacon_map import Beacon
from wsn_localization.core.estimates import Trajectory
from wsn_localization.evaluation.metrics import beacon_error, score_path


def path(t, poses, covariance=((0, 0), (0, 0))):
    covariances = np.zeros((len(t), 4, 4))
    covariances[:, :2, :2] = covariance
    return Trajectory(np.array(t, float), np.array(poses, float).reshape(-1, 4), covariances)


def test_an_honest_estimate_scores_95_percent_and_a_spread_of_one():
    covariance = np.array([[0.04, 0.025], [0.025, 0.02]])
    t, poses = np.arange(20_000) / 10, np.zeros((20_000, 4))
    truth = path(t, poses)
    poses[:, :2] = np.random.default_rng(0).multivariate_normal((0, 0), covariance, len(t))
    score = score_path(path(t, poses, covariance), truth)
    assert (score.inside, score.spread) == pytest.approx((0.95, 1), abs=0.01)
    assert score.rmse == pytest.approx(math.sqrt(0.06), rel=0.01)
    assert score_path(path(t, poses, covariance / 9), truth).inside < 0.35


def test_the_estimate_is_interpolated_and_yaw_goes_the_short_way():
    estimate = path([0, 0.4], [(0, 0, 0, 3.1), (2, 0, 0, -3.1)])
    score = score_path(estimate, path([0.2], [(4, 4, 1, math.pi)]))
    assert (score.rmse, score.rmse_z, score.rmse_yaw) == pytest.approx((5, 1, 0))
    assert score.inside == 0


def test_the_3d_error_is_given_only_where_height_was_estimated():
    truth = path([0, 1], [(3, 4, 13, 0), (3, 4, 14, 0)])
    flying = score_path(path([0, 1], [(0, 0, 1, 0), (0, 0, 2, 0)]), truth)
    assert (flying.rmse, flying.rmse_z, flying.rmse_3d) == pytest.approx((5, 12, 13))
    assert math.isnan(score_path(path([0, 1], [(0, 0, 1, 0)] * 2), truth).rmse_3d)


def test_a_yaw_that_is_not_estimated_is_not_scored():
    truth = path(range(4), [(0, 0, 0, 1)] * 4)
    estimate = path(range(4), [(0, 0, 0, 0)] * 2 + [(0, 0, 0, 1.1)] * 2)
    estimate.covariances[:2, 3, 3] = 3.28986813  # as trajectory.csv holds it
    assert score_path(estimate, truth).rmse_yaw == pytest.approx(0.1)
    estimate.covariances[:, 3, 3] = math.pi**2 / 3
    assert math.isnan(score_path(estimate, truth).rmse_yaw)


def test_only_true_poses_with_a_fresh_estimate_are_covered():
    truth = path(range(10), np.zeros((10, 4)))
    assert score_path(path([2, 3, 8.6], np.zeros((3, 4))), truth).covered == 0.3
    nothing = score_path(path([], []), truth)
    assert nothing.covered == 0 and math.isnan(nothing.rmse)


def test_a_beacons_ellipse_leans_with_its_correlation():
    beacon = Beacon("A", (0, 0, 1), (0.1, 0.1, 0.1), correlation=0.95)
    along, across = beacon_error(beacon, (0.2, 0.2, 0)), beacon_error(beacon, (0.1, -0.1, 0))
    assert (along.inside, across.inside) == (True, False)
    assert (along.horizontal, along.vertical) == pytest.approx((math.sqrt(0.08), 1))
    assert beacon_error(Beacon("A", (0, 0, 0)), (1, 0, 0)).inside is None
