"""The banded solve with a border, against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from wsn_localization.solvers.bordered import NormalEquations

POSES = 7
PATH = 3 * POSES


def information(border):
    """Of random rows that each tie two neighbouring poses and the border."""
    rng = np.random.default_rng(0)
    rows = np.zeros((POSES - 1, 9, PATH + border))
    for k, link in enumerate(rows):
        link[:, 3 * k : 3 * k + 6] = rng.standard_normal((9, 6))
        link[:, PATH:] = rng.standard_normal((9, border))
    jacobian = rows.reshape(-1, PATH + border)
    return jacobian.T @ jacobian


def factored(dense, **options):
    return NormalEquations.of_matrix(sparse.csr_matrix(dense), POSES).factor(**options)


@pytest.mark.parametrize("border", [0, 4])
@pytest.mark.parametrize("damping", [0.0, 0.5])
def test_the_step_is_the_dense_solution(border, damping):
    dense = information(border)
    right = np.random.default_rng(1).standard_normal(len(dense))
    expected = np.linalg.solve(dense + damping * np.diag(np.diag(dense)), right)
    assert_allclose(factored(dense, damping=damping).solve(right), expected, atol=1e-9)


def test_a_held_unknown_stays_and_the_rest_is_solved_without_it():
    dense, right = information(4), np.ones(PATH + 4)
    step = factored(dense, held=np.array([False, False, False, True])).solve(right)
    assert_allclose(step, np.append(np.linalg.solve(dense[:-1, :-1], right[:-1]), 0), atol=1e-7)


def test_the_covariances_are_blocks_of_the_dense_inverse():
    dense = information(4)
    inverse, factorization = np.linalg.inv(dense), factored(dense)
    poses = [inverse[k : k + 3, k : k + 3] for k in range(0, PATH, 3)]
    assert_allclose(factorization.pose_covariances(), poses, atol=1e-9)
    assert_allclose(factorization.border_covariance, inverse[PATH:, PATH:], atol=1e-9)
    last = inverse[PATH - 3 :, PATH - 3 :]
    assert_allclose(factorization.last_pose_and_border_covariance(), last, atol=1e-9)
