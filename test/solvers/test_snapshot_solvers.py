from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from wsn_localization.solvers.belief_propagation import propagate_beliefs
from wsn_localization.solvers.network_fit import NetworkFit
from wsn_localization.solvers.snapshot import Snapshot

# A chain: each member hears the three nodes before it, and the first ones are the anchors.
ANCHORS = np.array([0, 6, 3 + 5j])
TRUE = np.array([7 + 4j, 8 + 9j, 13 + 5j, 13 + 11j])
NO_GUESS = np.full(4, np.nan, complex)
NEAR, FAR = np.repeat(range(4), 3), np.array([4, 5, 6, 5, 6, 0, 6, 0, 1, 0, 1, 2])


def chain(noise, rng):
    nodes, rises = np.r_[TRUE, ANCHORS], 1.5 * (FAR > 3)
    distances = np.hypot(abs(nodes[NEAR] - nodes[FAR]), rises) + rng.normal(0, noise, len(FAR))
    return Snapshot(4, ANCHORS, NEAR, FAR, distances, np.full(len(FAR), 0.02**2), rises)


def fitted(snapshot, rng, guess=NO_GUESS):
    return NetworkFit(snapshot, guess, np.ones(4, bool), rng)


def test_the_jacobian_matches_finite_differences():
    snapshot = chain(0.0, np.random.default_rng(0))
    errors, jacobian = snapshot.linearized(TRUE)
    nudged = snapshot.linearized(TRUE + 1e-6 * np.eye(8).view(complex))[0]
    np.testing.assert_allclose((errors - nudged).T / 1e-6, jacobian, atol=1e-5)


def test_least_squares_agrees_with_scipy():
    rng = np.random.default_rng(0)
    snapshot = chain(0.02, rng)
    snapshot = replace(snapshot, variances=rng.uniform(0.02, 0.1, len(FAR)) ** 2)
    peer = least_squares(lambda x: snapshot.linearized(x.view(complex))[0], TRUE.view(float))
    ours = fitted(snapshot, rng).least_squares().places
    np.testing.assert_allclose(ours, peer.x.view(complex), atol=2e-3)


def test_the_covariance_is_the_scatter_of_the_fits():
    rng = np.random.default_rng(0)
    fits = [fitted(chain(0.02, rng), rng, TRUE).likeliest() for _ in range(80)]
    scatter = np.mean([abs(each.places - TRUE) ** 2 for each in fits], axis=0)
    stated = np.mean([np.trace(each.covariances, axis1=1, axis2=2) for each in fits], axis=0)
    assert stated == pytest.approx(scatter, rel=0.35)


@pytest.mark.parametrize("anchors", [[0, 20, 20 + 20j, 20j], [0, 20 + 20j]], ids=["four", "two"])
def test_a_large_network_far_from_its_anchors_is_neither_folded_nor_guessed(anchors):
    rng = np.random.default_rng(3)
    true = rng.uniform(1, 19, (50, 2)) @ (1, 1j)
    nodes = np.r_[true, anchors]
    near, far = np.nonzero(np.triu(abs(true[:, None] - nodes) < 6.5, 1))
    distances = rng.normal(abs(nodes[near] - nodes[far]), 0.05)
    variances = np.full(len(far), 0.05**2)
    snapshot = Snapshot(50, nodes[50:], near, far, distances, variances, np.zeros(len(far)))
    found = NetworkFit(snapshot, np.nan * true, np.ones(50, bool), rng).likeliest()
    # Two anchors leave a mirror image across the diagonal, and the answer is between the two.
    expected = true if len(anchors) == 4 else (true + 1j * true.conj()) / 2
    assert np.median(abs(found.places - expected)) < 0.25


def test_beliefs_reach_the_end_of_a_chain():
    rng = np.random.default_rng(0)
    gaps = [abs(propagate_beliefs(chain(0.0, rng), rng) - TRUE).max() for _ in range(9)]
    assert np.median(gaps) < 0.15


def test_a_belief_has_the_mean_that_a_grid_gives():
    distances, zeros = np.array([3.0, 5.0, 3.5]), np.zeros(3, int)
    snapshot = Snapshot(1, ANCHORS, zeros, np.arange(1, 4), distances, np.full(3, 0.25), zeros)
    axis = np.linspace(-8, 12, 200)
    grid = (axis + 1j * axis[:, None]).ravel()
    density = np.prod((1 + (abs(grid[:, None] - ANCHORS) - distances) ** 2) ** -2.5, axis=1)
    rng = np.random.default_rng(0)
    mean = np.mean([propagate_beliefs(snapshot, rng)[0] for _ in range(30)])
    assert abs(mean - grid @ density / density.sum()) < 0.06
