"""Paths that share a border, against the dense inverse of the whole."""

import numpy as np
from scipy import sparse

from wsn_localization.solvers.bordered import NormalEquations
from wsn_localization.solvers.fleet_equations import FleetFactorization

POSES, SHARED = 4, 5
SIZE = 3 * POSES
COLUMNS = [np.array([3, 0, 1]), np.array([4, 1, 2])]


def chain(rng):
    rows = rng.standard_normal((POSES - 1, 8, SIZE + 3))
    for k, block in enumerate(rows):
        block[:, : 3 * k] = block[:, 3 * k + 6 : SIZE] = 0.0
    jacobian = np.vstack(rows)
    return jacobian.T @ jacobian


def test_steps_and_covariances_are_those_of_the_whole():
    rng = np.random.default_rng(0)
    parts, rights = [chain(rng), chain(rng)], rng.standard_normal((2, SIZE + 3))
    whole, right = np.zeros((2 * SIZE + SHARED,) * 2), np.zeros(2 * SIZE + SHARED)
    whole[-SHARED:, -SHARED:], right[-SHARED:] = np.eye(SHARED), 1.0
    for k, own in enumerate(COLUMNS):
        index = np.r_[k * SIZE + np.arange(SIZE), 2 * SIZE + own]
        whole[np.ix_(index, index)] += parts[k]
        right[index] += rights[k]
    covariance = np.linalg.inv(whole)

    equations = [NormalEquations.of_matrix(sparse.csr_matrix(each), POSES) for each in parts]
    joint = FleetFactorization(equations, COLUMNS, np.eye(SHARED))
    paths, shared = joint.solve(rights, np.ones(SHARED))
    np.testing.assert_allclose(np.concatenate([*paths, shared]), covariance @ right, atol=1e-8)
    np.testing.assert_allclose(joint.covariance, covariance[-SHARED:, -SHARED:], atol=1e-8)
    second = [covariance[k : k + 3, k : k + 3] for k in range(SIZE, 2 * SIZE, 3)]
    np.testing.assert_allclose(joint.paths[1].pose_covariances(), second, atol=1e-8)

    rows, errors = rng.standard_normal((6, len(right))), rng.standard_normal(6)
    step = joint.with_rows(covariance @ right, sparse.csr_matrix(rows), errors)
    exact = np.linalg.solve(whole + rows.T @ rows, right + rows.T @ errors)
    np.testing.assert_allclose(step, exact, atol=0.02)
