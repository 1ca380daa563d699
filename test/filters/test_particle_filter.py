"""The particle filter against the Kalman filter, and where particles run short."""

import numpy as np
import pytest
from linear_problem import covariance, information_form
from numpy.testing import assert_allclose
from scipy import stats

from wsn_localization.filters.particles import ParticleFilter, Policy, square_root


def cloud_of(count, size=2, seed=0, **policy):
    """Particles from a standard Gaussian."""
    rng = np.random.default_rng(seed)
    policy = Policy(**{"fewest": count, "most": count, **policy})
    return ParticleFilter(rng.normal(size=(size, count)), policy, rng)


def near(place, sigma):
    return lambda states: -0.5 * np.sum((states[: len(place)].T - place) ** 2, axis=1) / sigma**2


def distinct(cloud):
    return len(np.unique(cloud.states[-1]))


@pytest.mark.parametrize("moves", [False, True])
@pytest.mark.parametrize("scheme", ["systematic", "residual"])
def test_on_a_linear_gaussian_problem_it_matches_the_kalman_filter(scheme, moves):
    rng, cloud = np.random.default_rng(1), cloud_of(20_000, scheme=scheme, moves=moves)
    F, root = np.array([[1.0, 0.5], [0.0, 0.9]]), np.array([[0.2, 0.0], [0.1, 0.3]])
    truth, x, P = rng.normal(size=2), np.zeros(2), np.eye(2)
    for _ in range(12):
        truth = F @ truth + root @ rng.normal(size=2)
        z = rng.normal(truth[:1], 0.5)
        x, P = information_form(F @ x, F @ P @ F.T + root @ root.T, np.eye(1, 2), np.eye(1) / 4, z)
        cloud.predict(F @ cloud.states, root)
        cloud.update(near(z, 0.5))
        mean, spread = cloud.moments()
        assert_allclose(mean, x, atol=0.04)
        assert_allclose(spread, P, rtol=0.1, atol=0.01)


@pytest.mark.parametrize(("size", "count"), [(4, 50_000), (3, 50_001)])
def test_the_noise_of_a_prediction_is_gaussian_and_independent(size, count):
    cloud = cloud_of(count, size)
    cloud.predict(np.zeros((size, count)), np.eye(size))
    assert stats.kstest(cloud.states.ravel(), "norm").pvalue > 0.01
    assert np.mean(np.abs(cloud.states) > 3) == pytest.approx(2 * stats.norm.sf(3), rel=0.2)
    for power in 1, 2:
        assert_allclose(np.corrcoef(cloud.states**power), np.eye(size), atol=0.02)


def test_it_resamples_only_below_the_threshold():
    cloud = cloud_of(100, threshold=0.2, moves=False)
    cloud.update(lambda _: np.where(np.arange(100) < 21, 0.0, -np.inf))
    assert (cloud.effective(), distinct(cloud)) == (pytest.approx(21), 100)
    cloud.update(lambda _: np.where(np.arange(100) < 19, 0.0, -np.inf))
    assert (cloud.effective(), distinct(cloud)) == (pytest.approx(100), 19)


def test_likelihoods_that_would_underflow_weigh_by_their_ratios():
    plain, tiny = cloud_of(500), cloud_of(500)
    plain.update(near([0.5], 2.0))
    tiny.update(lambda states: near([0.5], 2.0)(states) - 1e5)
    assert plain.effective() < 499
    assert_allclose(tiny.weights, plain.weights)


@pytest.mark.parametrize("moves", [False, True])
def test_a_reading_far_from_every_particle_leaves_the_nearest(moves):
    cloud = cloud_of(500, moves=moves)
    nearest = cloud.states[0].max()
    cloud.update(near([1000.0], 0.01))
    mean, spread = cloud.moments()
    assert nearest - 1e-9 <= mean[0] < 1000
    assert np.isfinite(spread).all()


def test_the_move_step_keeps_the_cloud_rich_under_a_sharp_reading():
    plain, moving = cloud_of(1000, size=3, moves=False), cloud_of(1000, size=3)
    for cloud in plain, moving:
        cloud.update(near([0.5, -0.5], 0.02))
    assert distinct(plain) < 10
    assert distinct(moving) == 1000
    mean, spread = moving.moments()
    assert_allclose(mean[:2], [0.5, -0.5], atol=0.01)
    assert_allclose(np.sqrt(spread.diagonal()), [0.02, 0.02, 1.0], rtol=0.3)


def test_the_move_step_keeps_the_mean_and_covariance():
    cloud = cloud_of(20_000, threshold=0.0)
    cloud.states[1] += cloud.states[0]
    cloud.update(near([1.0], 1.0))
    mean, spread = cloud.moments()
    cloud.resample()
    assert_allclose(cloud.moments()[0], mean)
    assert_allclose(cloud.moments()[1], spread, rtol=0.03)


def test_the_count_follows_the_size_of_the_cloud():
    cloud = cloud_of(3000, size=3, fewest=200)
    counts = []
    for factor in 1.0, 0.001, 1000.0:
        cloud.states *= factor
        cloud.resample()
        counts.append(len(cloud.weights))
    assert counts[:2] == [3000, 200]
    assert counts[2] > 2000


def test_a_square_root_has_no_column_for_what_has_no_variance():
    scales = np.array([1e3, 0.0, 1e-4, 1.0])
    P = covariance(np.random.default_rng(0), 4) * np.outer(scales, scales)
    root = square_root(P)
    assert root.shape == (4, 3)
    assert_allclose(root @ root.T, P, rtol=1e-9)
