"""Odometry, constant velocity and CTRA: their steps and their Jacobians."""

import math

import numpy as np
import pytest
from finite_differences import numerical_jacobian, repeatable, steps, vectors
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from wsn_localization.core.settings import Settings
from wsn_localization.models import coasting, odometry
from wsn_localization.models.motion import Coasting, Wheels
from wsn_localization.models.odometry import Step, drive

wheel_states = vectors(20, 20, 4, 0.2, 0.2, 0.05, 0.05, 0.3)
coasting_states = vectors(20, 20, 5, 3, 3, 1, 2, 2)
MOTIONS = {
    "wheels": (Wheels(Settings()), wheel_states),
    "velocity": (Coasting(Settings(motion="velocity")), coasting_states),
    "ctra": (Coasting(Settings(motion="ctra")), coasting_states),
}
every_motion = pytest.mark.parametrize(("motion", "states"), MOTIONS.values(), ids=MOTIONS)


@repeatable
@given(wheel_states, steps)
def test_the_jacobian_of_an_odometry_step_is_the_numerical_one(state, step):
    def advance(x):
        return odometry.advance(x[:3], step, x[3:])

    jacobian = odometry.advance_jacobian(state[:3], advance(state), step, state[3:])
    assert_allclose(jacobian, numerical_jacobian(advance, state), atol=1e-6)


@every_motion
@repeatable
@given(data=st.data(), step=steps)
def test_the_jacobian_of_a_move_is_the_numerical_one(motion, states, data, step):
    state = data.draw(states)
    numerical = numerical_jacobian(lambda x: motion.move(x, step), state)
    assert_allclose(motion.jacobian(state, motion.move(state, step), step), numerical, atol=1e-6)


@every_motion
@repeatable
@given(data=st.data(), lever=vectors(1, 1, 1), by_tag=vectors(1, 1, 1), step=steps)
def test_the_slopes_through_the_tag_are_the_numerical_ones(
    motion, states, data, lever, by_tag, step
):
    state, back = data.draw(states), Step().since(step)
    by_state, by_lever = motion.slopes(state, lever, back, by_tag)
    numerical = numerical_jacobian(
        lambda x: by_tag @ motion.tag(x[:8], x[8:], back), np.r_[state, lever]
    )
    slopes = np.zeros(11)
    slopes[: len(by_state)], slopes[8 : 8 + len(by_lever)] = by_state, by_lever
    assert_allclose(slopes, numerical, atol=1e-6)


@pytest.mark.parametrize("name", MOTIONS)
def test_particles_move_as_each_would_alone(name):
    motion, step = MOTIONS[name][0], drive(1.0, 0.2, 0.5, 0.1)
    states = np.random.default_rng(0).normal(0.0, 0.5, (8, 8))
    alone = [motion.move(state, step) for state in states.T]
    assert_allclose(motion.move(states, step).T, alone, atol=1e-12)


def test_constant_speeds_drive_a_circle():
    quarter = drive(math.pi, 0.0, math.pi / 2, 1.0)
    assert_allclose(odometry.advance((1.0, 0.0, 0.0), quarter, [0.0] * 5), (3, 2, math.pi / 2))


@repeatable
@given(steps, steps)
def test_since_undoes_then(first, second):
    assert_allclose(first.then(second).since(first), second, atol=1e-12)


def test_a_standing_robot_does_not_turn_with_its_gyro():
    standing = drive(0.0, 0.0, 0.01, 10.0)
    assert odometry.advance((0.0, 0.0, 1.0), standing, (0.0, 0.0, 0.01, 0.0, 0.0)) == (0, 0, 1)


def test_a_ctra_step_follows_its_differential_equation():
    state, duration = np.array([1.0, 2.0, 3.0, 3.0, -4.0, 0.0, 0.8, 1.5]), 0.1
    fading = -math.log(coasting.steady_jacobian(1.0)[3, 3])

    def rates(t, now):
        _, _, speed, heading = now
        push = state[7] * math.exp(-fading * t)
        return speed * math.cos(heading), speed * math.sin(heading), push - fading * speed, state[6]

    start = [1.0, 2.0, 5.0, math.atan2(-4.0, 3.0)]
    x, y, speed, heading = solve_ivp(rates, (0, duration), start, rtol=1e-10).y[:, -1]
    moved = coasting.manoeuvre(state, duration)
    assert_allclose(moved[:2], (x, y), atol=1e-5)
    assert_allclose(moved[3:5], speed * np.array([math.cos(heading), math.sin(heading)]), atol=1e-4)


@repeatable
@given(coasting_states, st.floats(0.0, 0.5))
def test_ctra_without_a_manoeuvre_is_constant_velocity(state, duration):
    state[6:] = 0.0
    steady = coasting.steady_jacobian(duration) @ state
    assert_allclose(coasting.manoeuvre(state, duration), steady, atol=1e-7)


def test_a_tag_at_a_given_height_gains_no_vertical_noise():
    noise = Coasting(Settings(motion="velocity", height=1.0)).exposure(Step(duration=0.1))
    assert np.flatnonzero(noise.sum(axis=0).diagonal()).tolist() == [0, 1, 3, 4]
