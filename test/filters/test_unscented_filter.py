"""The UKF against the EKF, and against the unscented transform as textbooks write it."""

import numpy as np
from hypothesis import given
from linear_problem import (
    apply,
    covariance,
    generators,
    linear,
    random_update,
    repeatable,
    state_of,
)
from numpy.testing import assert_allclose

from wsn_localization.filters.kalman import Expansion, ExtendedKalmanFilter
from wsn_localization.filters.unscented import UnscentedKalmanFilter


def bent(x):
    return np.array([np.hypot(x[0] - 3, x[1]), np.sin(x[2]) * x[0], x[1] ** 2 + x[2]])


def expansion(state):
    """With no Jacobian, which the UKF must find by itself."""
    return Expansion(bent(state.x), np.zeros((3, 3)), bent, 3)


def unscented_transform(x, P, alpha=1.0, beta=2.0, kappa=0.0):
    """The mean and covariance of `bent`, and its covariance with the state."""
    n = len(x)
    spread = alpha**2 * (n + kappa)
    root = np.linalg.cholesky(spread * P).T
    points = np.vstack([x, x + root, x - root])
    weights = np.r_[1 - n / spread, np.full(2 * n, 1 / (2 * spread))]
    images = np.array([bent(point) for point in points])
    mean = weights @ images
    weights[0] += 1 - alpha**2 + beta
    gaps = images - mean
    return mean, gaps.T * weights @ gaps, (points - x).T * weights @ gaps


@repeatable
@given(generators)
def test_on_a_linear_model_it_is_the_ekf(rng):
    x, P, H, R, z = random_update(rng)
    F, Q = rng.normal(size=(5, 5)), covariance(rng, 5)
    ekf, ukf = ExtendedKalmanFilter(state_of(x, P)), UnscentedKalmanFilter(state_of(x, P))
    for kalman in ekf, ukf:
        kalman.predict(linear(F, kalman.state), Q[None])
        apply(kalman, z, linear(H, kalman.state), R)
    assert_allclose(ukf.state.x, ekf.state.x, atol=1e-9)
    assert_allclose(ukf.state.P, ekf.state.P, atol=1e-9)


@repeatable
@given(generators)
def test_a_prediction_is_the_unscented_transform(rng):
    x, P, _, Q, _ = random_update(rng, states=3)
    state = state_of(x, P)
    UnscentedKalmanFilter(state).predict(expansion(state), Q[None])
    mean, spread, _ = unscented_transform(x, P)
    assert_allclose(state.x, mean, atol=1e-8)
    assert_allclose(state.P, spread + Q, atol=1e-8)


@repeatable
@given(generators)
def test_an_update_is_the_textbook_one(rng):
    x, P, _, R, z = random_update(rng, states=3)
    state = state_of(x, P)
    apply(UnscentedKalmanFilter(state), z, expansion(state), R)
    mean, spread, cross = unscented_transform(x, P)
    K = cross @ np.linalg.inv(spread + R)
    assert_allclose(state.x, x + K @ (z - mean), atol=1e-6)
    assert_allclose(state.P, P - K @ (spread + R) @ K.T, atol=1e-6)


def test_a_state_that_is_known_exactly_stays_so():
    state = state_of([1.0, 2.0, 0.5], np.diag([1.0, 0.0, 1.0]))
    apply(UnscentedKalmanFilter(state), np.ones(3), expansion(state), np.eye(3))
    assert (state.x[1], state.P[1, 1]) == (2.0, 0.0)
    assert state.P[0, 0] < 1
