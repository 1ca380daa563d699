"""The H-infinity filter against the EKF and its own information form."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from linear_problem import (
    apply,
    generators,
    information_form,
    linear,
    random_update,
    repeatable,
    state_of,
)
from numpy.testing import assert_allclose, assert_array_equal

from wsn_localization.filters.hinf import HInfinityFilter
from wsn_localization.filters.kalman import ExtendedKalmanFilter


def updated(make, x, P, H, R, z):
    state = state_of(x, P)
    apply(make(state), z, linear(H, state), R)
    return state


@repeatable
@given(generators)
def test_without_gamma_it_is_the_ekf(rng):
    problem = random_update(rng)
    ekf = updated(ExtendedKalmanFilter, *problem)
    hinf = updated(lambda state: HInfinityFilter(state, 0.0), *problem)
    assert_array_equal(hinf.x, ekf.x)
    assert_array_equal(hinf.P, ekf.P)


@repeatable
@given(generators, st.floats(0.05, 0.95))
def test_with_gamma_it_is_the_information_form(rng, gamma):
    x, P, H, R, z = random_update(rng)
    P /= np.trace(np.linalg.solve(R, H @ P @ H.T))  # so sure that no gamma is lowered
    state = updated(lambda state: HInfinityFilter(state, gamma), x, P, H, R, z)
    mean, after = information_form(x, P, H, R, z, gamma)
    assert_allclose(state.x - x, mean - x, atol=1e-8)
    assert_allclose(state.P, after, atol=1e-8)


@repeatable
@given(generators)
def test_gamma_is_lowered_rather_than_overshoot_a_sharp_reading(rng):
    x, P, H, R, z = random_update(rng, readings=1)
    state = updated(lambda state: HInfinityFilter(state, 0.9), x, P, H, 1e-3 * R, z)
    assert_allclose(H @ state.x, z, atol=1e-6)
    assert np.linalg.eigvalsh(state.P).min() > 0
