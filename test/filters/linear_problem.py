"""Linear Gaussian problems, and the dense textbook answer to them."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from wsn_localization.filters.kalman import Expansion
from wsn_localization.filters.state import GaussianState

repeatable = settings(max_examples=25, derandomize=True, deadline=None, database=None)
generators = st.integers(0, 2**31).map(np.random.default_rng)


def covariance(rng, size):
    root = rng.normal(size=(size, size))
    return root @ root.T / size + 0.1 * np.eye(size)


def state_of(mean, P, levels=0):
    state = GaussianState(levels)
    state.add("all", np.array(mean, dtype=float), P)
    return state


def linear(matrix, state):
    return Expansion(matrix @ state.x, matrix, lambda points: matrix @ points, len(state.x))


def apply(kalman, readings, expected, R, sources=()):
    """R is one covariance, or a stack of it and its derivatives."""
    R = R[None] if R.ndim == 2 else R
    innovation = kalman.innovation(readings, expected, R[0].diagonal(), sources)
    kalman.update(innovation, R)


def random_update(rng, states=5, readings=3):
    """x, P, H, R and the readings."""
    x, H, z = (rng.normal(size=shape) for shape in (states, (readings, states), readings))
    return x, covariance(rng, states), H, covariance(rng, readings), z


def information_form(x, P, H, R, z, gamma=0.0):
    """The posterior's mean and covariance. With gamma, those of the H-infinity filter."""
    M = H.T @ np.linalg.solve(R, H)
    after = np.linalg.inv(np.linalg.inv(P) - gamma * M + M)
    return x + after @ H.T @ np.linalg.solve(R, z - H @ x), after
