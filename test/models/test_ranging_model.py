"""A range from a tag on a lever arm to a beacon."""

import math

import numpy as np
import pytest
from finite_differences import numerical_jacobian, repeatable, vectors
from hypothesis import given
from numpy.testing import assert_allclose

from wsn_localization.models.ranging import path_length, path_slopes, predict_range

CEILING = np.array([0.0, 0.0, 4.0])


def test_a_range_starts_at_the_lever_arm_and_is_scaled_before_its_offset():
    found = predict_range((1.0, 1.0, math.pi / 2), (2.0, 0.0, 1.0), (1.0, 6.0, 5.0), 1.1, 0.25)
    assert found.value == pytest.approx(1.1 * 5 + 0.25)


@repeatable
@given(vectors(9, 9, 4), vectors(1, 1, 1), vectors(9, 9, 2), vectors(0.1, 0.5))
def test_the_derivatives_of_a_range_are_the_numerical_ones(pose, lever, beacon, radio):
    def predict(x):
        return predict_range(x[:3], x[3:6], x[6:9], x[9], x[10])

    point = np.r_[pose, lever, beacon + CEILING, 1 + radio[0], radio[1]]
    found = predict(point)
    slopes = [*found.by_pose, *found.by_lever, *found.by_beacon, found.by_scale, 1.0]
    assert_allclose(slopes, numerical_jacobian(lambda x: predict(x).value, point), atol=1e-6)


@repeatable
@given(vectors(9, 9, 2))
def test_the_slopes_of_a_path_are_the_numerical_ones(tag):
    distance, slopes = path_slopes(tag, CEILING, 1.07)
    assert distance == pytest.approx(math.dist(tag, CEILING))
    numerical = numerical_jacobian(lambda x: 1.07 * path_length(x, CEILING), tag)
    assert_allclose(slopes, numerical, atol=1e-6)


def test_a_tag_on_its_beacon_has_no_slope_rather_than_nan():
    assert path_slopes(CEILING, CEILING, 1.0)[1] == [0.0, 0.0, 0.0]
