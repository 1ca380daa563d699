"""The smoother's rows, against numerical derivatives and the textbook covariance of an epoch."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from wsn_localization.api import Beacon, BeaconMap, Settings
from wsn_localization.solvers.bordered import NormalEquations
from wsn_localization.solvers.drive import Drive, Keyframes
from wsn_localization.solvers.epochs import Epochs
from wsn_localization.solvers.growing import Growing
from wsn_localization.solvers.readings import NO_EPOCH, Readings
from wsn_localization.solvers.unknowns import DRIFT

PLACES = np.array([[-2.0, 1.0, 2.0], [4.0, -1.0, 1.5], [1.0, 5.0, 2.5]])
NO_RANGES, NO_DIFFERENCES = np.zeros((0, 4)), np.zeros((0, 5))


def short_drive(ranges, differences):
    odometry = np.array([[t, 0.6, 0.1, 0.5 - 0.3 * t] for t in np.arange(0.0, 3.01, 0.25)])
    return Drive(odometry, ranges, ["front", "rear"], ["A", "B", "C"], None, differences)


def problem(stamps, with_differences):
    """Two tags, two given beacons and a new one, at a guess that nearly fits the readings."""
    ranges = np.array([[t, k % 2, k % 3, 0.0] for k, t in enumerate(stamps)])
    differences = NO_DIFFERENCES
    if with_differences:
        differences = np.array([[t, 1, beacon, 0, 0.0] for t in stamps for beacon in (1, 2)])
    given = BeaconMap({name: Beacon(name, tuple(PLACES[k])) for k, name in enumerate("AB")})
    growing = Growing(short_drive(ranges, differences), given, Settings())
    growing.end = len(growing.keyframes)
    guess, rng = growing.guess, np.random.default_rng(0)
    guess.values[growing.unknowns.beacons[2, :3]] = PLACES[2]
    guess.values += np.minimum(growing.unknowns.sigma, 0.1) * rng.normal(size=len(guess.values))
    growing.reckon(0, np.arange(1, growing.end))
    everything = np.ones(3, dtype=bool)
    distances = growing.keyframes.readings.distance
    for _ in range(30):
        distances -= 0.7 * growing.factors(everything).errors(guess)
    distances += rng.normal(0.0, 0.02, len(distances))
    guess.poses[1:] += rng.normal(0.0, 0.005, (growing.end - 1, 3))
    return growing.factors(everything), guess


def numerical(function, guess):
    """The derivatives by each pose and each value, as the last axis."""
    slopes = []
    for numbers in (guess.poses.reshape(-1), guess.values):
        for index, present in enumerate(numbers.tolist()):
            ends = []
            for value in (present + 1e-7, present - 1e-7):
                numbers[index] = value
                ends.append(function(guess))
            numbers[index] = present
            slopes.append((ends[0] - ends[1]) / 2e-7)
    return np.array(slopes).T


@pytest.mark.parametrize("with_differences", [False, True])
def test_the_gradient_is_that_of_the_cost(with_differences):
    factors, guess = problem(np.arange(0.0, 3.01, 0.5), with_differences)
    linear = factors.linearize(guess)
    expected = -numerical(lambda at: factors.linearize(at).cost, guess) / 2
    assert_allclose(linear.gradient(linear.errors), expected, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("with_differences", [False, True])
@pytest.mark.parametrize("border", [False, True])
def test_the_normal_equations_are_those_of_the_jacobian(with_differences, border):
    factors, guess = problem(np.arange(0.1, 3.0, 0.23), with_differences)
    factors.border = border
    linear = factors.linearize(guess)
    equations, gradient = linear.normal_equations
    information = sparse.csr_matrix(linear.gradient(linear.jacobian.toarray()))
    expected = NormalEquations.of_matrix(information, len(guess.poses))
    for name in ("band", "border", "corner"):
        assert_allclose(getattr(equations, name), getattr(expected, name), atol=1e-7)
    assert_allclose(gradient, linear.gradient(linear.errors), atol=1e-7)


def test_the_jacobian_of_ranges_between_keyframes_is_the_numerical_one():
    factors, guess = problem(np.arange(0.1, 3.0, 0.23), with_differences=False)
    linear, errors = factors.linearize(guess), factors.errors(guess)
    rows = 3 * (len(guess.poses) - 1) + np.arange(len(errors))
    slopes = linear.jacobian.toarray()[rows] * (errors / linear.errors[rows])[:, None]
    # The drift's small effect between a keyframe and its reading is left out on purpose.
    drift = guess.poses.size + np.r_[DRIFT]
    expected = np.delete(-numerical(factors.errors, guess), drift, axis=1)
    assert_allclose(np.delete(slopes, drift, axis=1), expected, atol=1e-6)


def test_an_epoch_weighs_as_differences_that_share_their_reference():
    differences = np.array([[1.0, 0, beacon, 0, 0.1 * beacon**2] for beacon in (1, 2, 3)])
    readings = Readings.of(NO_RANGES, differences)
    clocks = Epochs(readings.epoch).directions(np.ones(4), 0, 4).toarray()
    left = readings.distance - clocks.T @ clocks @ readings.distance
    d = differences[:, 4]
    assert left @ left == pytest.approx(d @ np.linalg.solve(np.eye(3) + 1, d))


def test_a_bad_reference_spoils_only_its_own_arrival():
    errors = np.array([0.7, 5.0, 0.0, 0.0, 0.0])
    epochs = Epochs(np.array([NO_EPOCH, 0, 0, 0, 0]))
    centred = epochs.centred(errors - [0, 5, 5, 5, 5], lambda e: 1 / (0.01 + e**2))
    assert_allclose(centred, errors, atol=0.01)


def test_pairs_that_share_a_stamp_and_a_beacon_all_count():
    ring = [[t, 0, (k + 1) % 3, k, 0.0] for t in (0.5, 1.5, 2.5) for k in range(3)]
    keyframes = Keyframes(short_drive(NO_RANGES, np.array(ring)))
    later = keyframes.readings.t > 1
    assert later.sum() == 12
    assert_allclose(keyframes.spacing[later], keyframes.gap[later] / 2)
    assert keyframes.spacing.min() > 0.2


def test_a_flood_of_differences_is_thinned_by_whole_epochs():
    flood = np.array([[t, 0, k, 0, 0.0] for t in np.arange(1000) / 1000 for k in (1, 2)])
    sizes = np.unique(Readings.of(NO_RANGES, flood).epoch, return_counts=True)[1]
    assert 10 <= len(sizes) <= 20
    assert set(sizes) == {3}
