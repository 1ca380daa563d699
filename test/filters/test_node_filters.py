import math

import numpy as np
import pytest
from scipy.optimize import minimize

from wsn_localization.filters.constrained import project
from wsn_localization.filters.node_filters import FILTERS, Sight, Tuning
from wsn_localization.models.looks import Kind, geometry, gradient


@pytest.mark.parametrize("kind", Kind)
def test_a_looks_gradient_is_the_numerical_one(kind):
    at, node, steps = np.array([1.0, -2.0, 0.3]), np.array([4.0, 1.0, 2.0]), 1e-6 * np.eye(3)
    numerical = (geometry(kind, at, node + steps) - geometry(kind, at, node - steps)) / 2e-6
    assert gradient(kind, at, node) == pytest.approx(numerical, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_projection_is_the_optimum_under_the_papers_constraints(seed):
    rng = np.random.default_rng(seed)
    azimuth, radius, reach = rng.uniform(-3, 3), 2.0, 12.0
    root, turn = rng.normal(size=(2, 2)) + 2 * np.eye(2), azimuth + rng.uniform(-1, 1)
    P, x = root @ root.T, rng.uniform(8, 25) * np.array([math.cos(turn), math.sin(turn)])

    def cost(p):
        return (p - x) @ np.linalg.solve(P, p - x)

    def slack(p):
        off = math.remainder(math.atan2(p[1], p[0]) - azimuth, math.tau)
        widest = math.asin(min(radius / math.hypot(*p), 1))
        return np.array([widest - off, widest + off, reach - math.hypot(*p)])

    start = 8 * np.array([math.cos(azimuth), math.sin(azimuth)])
    best = minimize(cost, start, constraints={"type": "ineq", "fun": slack}, tol=1e-10)
    [moved] = project(x[None], P[None], np.zeros(2), azimuth, radius, reach)
    assert slack(moved).min() > -1e-6
    assert moved == pytest.approx(best.x, abs=0.01)


def test_the_projection_leaves_alone_what_keeps_the_constraints():
    within_the_ring, near_the_ray = [-1.0, 1.0], [9.0, 1.9]
    x = np.array([within_the_ring, near_the_ray])
    assert (project(x, np.tile(np.eye(2), (2, 1, 1)), np.zeros(2), 0.0, 2.0, 12.0) == x).all()


@pytest.mark.parametrize("name", FILTERS)
def test_far_from_the_receiver_each_filter_gives_the_linear_answer(name):
    start, at = np.array([[1000.0, 0.0, 0.0]]), np.zeros((1, 3))
    running = FILTERS[name](start, np.eye(3)[None], Tuning(particles=20_000))
    running.step(
        [
            Sight(Kind.RANGE, at, np.array([1001.0]), 1.0, 1.0),
            Sight(Kind.AZIMUTH, at, np.array([-0.002]), 1e-6, 1e-3),
        ]
    )
    assert running.x[0] == pytest.approx([1000.5, -1.0, 0.0], abs=0.04)
    assert running.P[0].diagonal() == pytest.approx([0.5, 0.5, 1.0], abs=0.05)


def test_the_receivers_own_error_widens_the_bearing_constraint():
    moved = []
    for pose_sigma in (0.0, 0.1):
        running = FILTERS["nic-ukf"](
            np.array([[20.0, 6, 0]]), 1e-4 * np.eye(3)[None], Tuning(radius=2)
        )
        running.step(
            [Sight(Kind.AZIMUTH, np.zeros((1, 3)), np.zeros(1), 1.0, 1.0, 1.0, pose_sigma)]
        )
        moved.append(running.x[0, 1])
    assert moved == pytest.approx([2, 6], abs=0.01)
