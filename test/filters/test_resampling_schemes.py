"""Which particles survive, and how many."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from linear_problem import generators, repeatable
from numpy.testing import assert_allclose
from scipy import stats

from wsn_localization.filters.resampling import SCHEMES, kld_count

every_scheme = pytest.mark.parametrize("draw", SCHEMES.values(), ids=SCHEMES)
shares = st.lists(st.just(0.0) | st.floats(1e-300, 1.0), min_size=1, max_size=40).filter(any)


@every_scheme
@repeatable
@given(shares=shares, count=st.integers(1, 300), rng=generators)
def test_it_gives_the_count_and_each_particle_its_whole_share(draw, shares, count, rng):
    weights = np.array(shares) / sum(shares)
    copies = np.bincount(draw(weights, count, rng), minlength=len(weights))
    assert copies.sum() == count
    assert (copies >= np.floor(weights * count - 1e-9)).all()
    assert not copies[weights == 0].any()


@every_scheme
@pytest.mark.parametrize("count", [3, 13])
def test_it_is_unbiased(draw, count):
    rng, weights = np.random.default_rng(0), np.array([0.02, 0.4, 0.0, 0.13, 0.25, 0.19, 0.01])
    drawn = np.concatenate([draw(weights, count, rng) for _ in range(4000)])
    assert_allclose(np.bincount(drawn) / 4000, weights * count, atol=0.04)


def test_the_kld_count_grows_with_the_cloud():
    cloud = np.random.default_rng(0).normal(size=(3, 2000))
    counts = [kld_count(0.5 + width * cloud) for width in (0.01, 0.3, 1.0, 3.0)]
    assert counts[0] == 1
    assert (np.diff(counts) > 0).all()


def test_the_kld_count_is_the_chi_squared_bound_over_the_filled_cells():
    cells = np.mgrid[-2:3, -2:3, -2:2].reshape(3, -1) + 0.5
    bound = stats.chi2.ppf(0.99, 100 - 1) / (2 * 0.05)
    assert kld_count(np.tile(cells, 3)) == pytest.approx(bound, rel=0.005)
