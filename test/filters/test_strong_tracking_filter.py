"""When the strong tracking filter fades the position, and when it must not."""

import numpy as np
import pytest
from linear_problem import linear, state_of
from numpy.testing import assert_allclose

from wsn_localization.filters.kalman import ExtendedKalmanFilter
from wsn_localization.filters.strong_tracking import StrongTrackingFilter
from wsn_localization.models.noise import student_weight

LINKS, SIGMA = 5, 0.05
ANGLES = np.arange(LINKS) * 2 * np.pi / LINKS
# A position, and an offset that stands for the map.
H = np.column_stack([np.cos(ANGLES), np.sin(ANGLES), np.ones(LINKS)])
KICK = H @ [2.0, 1.0, 0.0]


def strong(state, ceiling=100.0):
    return StrongTrackingFilter(state, np.full(2, ceiling), forgetting=0.95, weakening=4.0)


def after(make, errors, together=True):
    """The state after 30 calm rounds at the origin, and then one for each row of errors."""
    state = state_of(np.zeros(3), 0.01 * np.eye(3))
    kalman, rounds = make(state), np.vstack([np.zeros((30, LINKS)), errors])
    for readings in np.random.default_rng(0).normal(rounds, SIGMA):
        kalman.predict(linear(np.eye(2, 3), state), 1e-6 * np.eye(2)[None])
        for rows in [list(range(LINKS))] if together else [[link] for link in range(LINKS)]:
            R = np.full(len(rows), SIGMA**2)
            innovation = kalman.innovation(readings[rows], linear(H[rows], state), R, rows)
            # As in a tracker. A bad reading at full weight would itself be a kick.
            weight = student_weight(innovation.error**2 / (innovation.spread[0].diagonal() + R))
            kalman.update(innovation, np.diag(R / weight)[None])
    return state


@pytest.mark.parametrize("together", [True, False])
def test_it_follows_a_kick_that_most_links_see(together):
    errors = [KICK] * 4
    assert_allclose(after(strong, errors, together).x[:2], [2, 1], atol=0.15)
    assert np.hypot(*after(ExtendedKalmanFilter, errors, together).x[:2] - [2, 1]) > 1.5


@pytest.mark.parametrize(
    "errors",
    [np.zeros((20, LINKS)), [[3.0, 0, 0, 0, 0]] * 10, [KICK, 0 * KICK] * 3, 3 * np.eye(LINKS)],
    ids=["calm", "one bad link", "stray rounds", "a stray reading on each link"],
)
def test_it_is_the_ekf_without_a_kick(errors):
    faded, plain = after(strong, errors), after(ExtendedKalmanFilter, errors)
    assert_allclose(faded.x, plain.x)
    assert_allclose(faded.P, plain.P)


def test_it_fades_only_the_position_and_only_to_its_ceiling():
    state = state_of(np.zeros(3), 1e-4 * np.eye(3))
    kalman = strong(state, ceiling=0.5)
    for _ in range(2):
        kalman.innovation(10 * KICK, linear(H, state), np.full(LINKS, SIGMA**2), range(LINKS))
    assert_allclose(state.P, np.diag([0.5, 0.5, 1e-4]))
