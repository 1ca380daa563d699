"""The extended Kalman filter, its derivatives by the noise levels, and the state's blocks."""

import numpy as np
import pytest
from hypothesis import given
from linear_problem import (
    apply,
    covariance,
    generators,
    information_form,
    linear,
    random_update,
    repeatable,
    state_of,
)
from numpy.testing import assert_allclose

from wsn_localization.filters.hinf import HInfinityFilter
from wsn_localization.filters.kalman import ExtendedKalmanFilter
from wsn_localization.filters.unscented import UnscentedKalmanFilter


def test_an_update_worked_by_hand():
    state = state_of([1.0, 0.0], np.array([[4.0, 2.0], [2.0, 3.0]]))
    apply(ExtendedKalmanFilter(state), np.array([6.0]), linear(np.eye(1, 2), state), np.eye(1))
    assert_allclose(state.x, [5.0, 2.0])
    assert_allclose(state.P, [[0.8, 0.4], [0.4, 2.2]])


@repeatable
@given(generators)
def test_an_update_gives_the_dense_posterior(rng):
    x, P, H, R, z = random_update(rng)
    state = state_of(x, P)
    apply(ExtendedKalmanFilter(state), z, linear(H, state), R)
    mean, after = information_form(x, P, H, R, z)
    assert_allclose(state.x, mean, atol=1e-6)
    assert_allclose(state.P, after, atol=1e-6)


@repeatable
@given(generators)
def test_a_prediction_of_the_first_states_is_the_dense_one(rng):
    x, P, rows, Q, _ = random_update(rng)
    state = state_of(x, P)
    ExtendedKalmanFilter(state).predict(linear(rows, state), Q[None])
    F = np.vstack([rows, np.eye(5)[3:]])
    assert_allclose(state.x, F @ x)
    assert_allclose(state.P, F @ P @ F.T + np.pad(Q, (0, 2)), atol=1e-12)


def filtered(log_levels):
    """Ten steps with a level each for the motion, the readings and a slow error."""
    rng, (motion, white, slow) = np.random.default_rng(0), np.exp(log_levels)
    state = state_of(rng.normal(size=4), covariance(rng, 4), levels=3)
    kalman = ExtendedKalmanFilter(state)
    for _ in range(10):
        Q, R = motion * covariance(rng, 3), white * covariance(rng, 2)
        kalman.predict(linear(rng.normal(0, 0.5, (3, 4)), state), np.array([Q, Q, 0 * Q, 0 * Q]))
        state.relax(np.array([3]), np.array([0.8]), np.array([2]), np.array([slow]))
        expected = linear(rng.normal(size=(2, 4)), state)
        apply(kalman, rng.normal(size=2), expected, np.array([R, 0 * R, R, 0 * R]))
    return state


@pytest.mark.parametrize("level", range(3))
def test_the_derivatives_by_a_noise_level_are_the_numerical_ones(level):
    logs, nudge = np.log([0.3, 0.5, 0.2]), 1e-5 * np.eye(3)[level]
    state, above, below = filtered(logs), filtered(logs + nudge), filtered(logs - nudge)
    assert np.abs(state.shifts[level]).max() > 1e-3
    assert_allclose(state.shifts[level], (above.x - below.x) / 2e-5, atol=1e-7)
    assert_allclose(state.stack[1 + level], (above.P - below.P) / 2e-5, atol=1e-7)


@pytest.mark.parametrize(
    "make",
    [ExtendedKalmanFilter, UnscentedKalmanFilter, lambda state: HInfinityFilter(state, 0.3)],
    ids=["ekf", "ukf", "hinf"],
)
def test_ten_thousand_nearly_exact_readings_keep_the_covariance_positive(make):
    rng = np.random.default_rng(0)
    truth, state = rng.normal(size=4), state_of(np.zeros(4), 100 * covariance(rng, 4))
    kalman, history = make(state), []
    for H in rng.normal(size=(10_000, 1, 4)):
        apply(kalman, H @ truth + rng.normal(0, 1e-6), linear(H, state), np.array([[1e-12]]))
        history.append(state.P.copy())
    assert np.linalg.eigvalsh(history).min() > 0
    assert_allclose(state.x, truth, atol=1e-6)


def test_rounding_does_not_grow_where_the_motion_spreads_the_state():
    F = np.array([[1.05, 0.3], [-0.2, 1.02]])
    state = state_of(np.zeros(2), np.eye(2))
    kalman = ExtendedKalmanFilter(state)
    for _ in range(500):
        kalman.predict(linear(F, state), 0.1 * np.eye(2)[None])
        apply(kalman, np.zeros(2), linear(np.eye(2), state), np.eye(2))
    assert_allclose(state.P, state.P.T, atol=1e-12)
    assert np.linalg.eigvalsh(state.P).min() > 0


def test_removing_a_block_leaves_the_marginal_of_the_rest():
    state = state_of([1.0], np.eye(1))
    state.add("gone", np.array([2.0, 3.0]), np.eye(2))
    state.add("last", np.array([4.0]), np.eye(1))
    P = state.P[:] = covariance(np.random.default_rng(0), 4)
    state.remove("gone")
    assert state.x[state.blocks["last"]].tolist() == [4.0]
    assert_allclose(state.P, P[::3, ::3])


def test_a_floor_moves_the_states_that_go_with_it():
    state = state_of([-1.0, 0.0], np.array([[2.0, 1.0], [1.0, 3.0]]))
    state.raise_to(0, 1.0)
    assert_allclose(state.x, [1.0, 1.0])
