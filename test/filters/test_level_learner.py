"""Learning the noise levels of a random walk that two sensors read."""

import numpy as np
import pytest
from linear_problem import linear, state_of
from numpy.testing import assert_allclose
from scipy import stats

from wsn_localization.filters.kalman import ExtendedKalmanFilter
from wsn_localization.filters.level_learner import LevelLearner
from wsn_localization.models import noise

SIGMAS = np.array([0.1, 0.3, 0.05])  # of the walk and of each sensor
# What each level adds to the walk and to the readings.
PARTS = np.eye(3)[:, :1, None], np.array([np.diag(row) for row in np.eye(3)[:, 1:]])


def learnt(start, steps=2000, highest=100.0, robust=False):
    rng, state = np.random.default_rng(0), state_of([0.0], np.eye(1), levels=3)
    kalman, ones = ExtendedKalmanFilter(state), np.ones(2)
    c = noise.MEAN_WEIGHTED_SQUARE if robust else 1.0
    learner = LevelLearner(start**2, np.full(3, 1e-8), np.full(3, highest**2), c)
    walk = np.cumsum(rng.normal(0.0, SIGMAS[0], steps))
    for readings in rng.normal(walk[:, None], SIGMAS[1:]):
        parts = (each * learner.levels[:, None, None] for each in PARTS)
        Q, R = (np.concatenate([each.sum(axis=0)[None], each]) for each in parts)
        kalman.predict(linear(np.eye(1), state), Q)
        learner.pass_time(0.1)
        variances = R.diagonal(axis1=1, axis2=2)
        innovation = kalman.innovation(readings, linear(np.ones((2, 1)), state), variances[0])
        squared = innovation.error**2 / (innovation.spread[0].diagonal() + variances[0])
        weight = noise.student_weight(squared) if robust else ones
        learner.observe(innovation, variances, weight, ones)
        kalman.update(innovation, R)
    return np.sqrt(learner.levels)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("factors", [(3, 3, 3), (1 / 3, 1 / 3, 1 / 3), (3, 1 / 3, 1)])
def test_it_finds_the_levels_from_a_wrong_start(factors, robust):
    assert_allclose(learnt(SIGMAS * factors, robust=robust), SIGMAS, rtol=0.2)


def test_a_level_stops_at_its_limit():
    assert learnt(SIGMAS / 2, steps=300, highest=0.2)[1] == pytest.approx(0.2, rel=0.02)


def test_the_constant_that_unbiases_robust_weights_is_their_gaussian_mean():
    mean = stats.norm.expect(lambda error: noise.student_weight(error**2) * error**2)
    assert mean == pytest.approx(noise.MEAN_WEIGHTED_SQUARE, abs=1e-3)
