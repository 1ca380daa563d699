"""What a robot's filter expects of ranges and time differences, and their covariance."""

from dataclasses import replace

import numpy as np
import pytest
from finite_differences import numerical_jacobian
from numpy.testing import assert_allclose

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.links import Links
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.robot_model import MOTION
from wsn_localization.filters.state import GaussianState
from wsn_localization.models import noise
from wsn_localization.models.batch import Batch, Heard
from wsn_localization.models.odometry import Step, drive

PLACES = {"A": (0, 0, 3), "B": (8, 0, 2.5), "C": (8, 6, 3.5), "D": (0, 6, 2)}
NOW = drive(1.0, 0.1, 0.6, 0.2)
EARLIER = drive(1.0, 0.1, 0.6, 0.05)
RANGES = [Heard(0.05, "front", "A", None, 5.0, EARLIER), Heard(0.2, "rear", "B", None, 6.0, NOW)]
EPOCH = [Heard(0.2, "front", name, "A", 0.5, NOW) for name in "BCD"]
PAIRS = [Heard(0.05, "front", "B", "C", 0.5, EARLIER), Heard(0.2, "rear", "D", "B", -0.5, NOW)]
READINGS = {"ranges": RANGES, "epoch": EPOCH, "pairs": PAIRS, "mixed": PAIRS + RANGES + EPOCH}


def site(sigma=None):
    return BeaconMap({name: Beacon(name, place, sigma) for name, place in PLACES.items()})


def rising(side):
    robot = RobotFilter(site(), Settings(), calibrating=True)
    robot.side, robot.tag_rises = side, {"rear": 0.2}
    for name in "ABC":
        x, y, z = PLACES[name]
        robot.state.add(("rise", name), np.array([x, y, z * z], dtype=float), 0.01 * np.eye(3))
    return robot


# Each with the kinds of block that its state must then have.
FILTERS = {
    "surveyed": (lambda: RobotFilter(site(), Settings()), {"lever"}),
    "rough": (lambda: RobotFilter(site((0.2, 0.2, 0.2)), Settings()), {"lever", "place"}),
    "above": (lambda: rising(1.0), {"lever", "rise"}),
    "below": (lambda: rising(-1.0), {"lever", "rise"}),
    "velocity": (lambda: RobotFilter(site(), Settings(motion="velocity")), {"offset"}),
    "ctra": (lambda: RobotFilter(site((0.2, 0.2, 0.2)), Settings(motion="ctra")), {"place"}),
}


def having_heard(robot, batch):
    """The filter with every block that the batch needs, and no state at a round value."""
    robot.seed(np.array([3.0, 2.0, 0.7]), 0.01 * np.eye(3))
    robot.update(batch)
    robot.state.x += np.random.default_rng(0).normal(0.0, 0.1, len(robot.state.x))
    return robot


def expected_at(robot, batch, x):
    robot.state.x = x
    return robot.expect(batch).value


@pytest.mark.parametrize("readings", READINGS)
@pytest.mark.parametrize("kind", FILTERS)
def test_the_jacobian_of_the_readings_is_the_numerical_one(kind, readings):
    make, blocks = FILTERS[kind]
    batch = Batch(READINGS[readings], NOW)
    robot = having_heard(make(), batch)
    assert all(robot.named(block) for block in blocks)
    jacobian = robot.expect(batch).jacobian
    numerical = numerical_jacobian(lambda x: expected_at(robot, batch, x), robot.state.x)
    assert_allclose(jacobian, numerical, atol=1e-6)


@pytest.mark.parametrize("kind", FILTERS)
def test_particles_expect_what_the_filter_would_in_their_place(kind):
    batch = Batch(READINGS["mixed"], NOW)
    robot = having_heard(FILTERS[kind][0](), batch)
    x = robot.state.x.copy()
    particles = np.random.default_rng(1).normal(x[MOTION], 0.5, (5, 8))
    together = robot.expect(batch).over(particles.T)
    alone = [expected_at(robot, batch, np.r_[each, x[MOTION.stop :]]) for each in particles]
    assert_allclose(together.T, alone, atol=1e-9)


def test_a_time_difference_is_the_beacons_distance_minus_the_references():
    batch = Batch(EPOCH, NOW)
    robot = having_heard(RobotFilter(site(), Settings(motion="velocity")), batch)
    x = np.zeros(len(robot.state.x))
    x[:3], x[8:10] = (3.0, 2.0, 1.0), (1.0, 0.4)  # the radio's offset cancels
    distances = np.linalg.norm(np.array(list(PLACES.values())) - x[:3], axis=1)
    assert_allclose(expected_at(robot, batch, x), distances[1:] - distances[0])


def covariance_of(readings, sigma):
    """That of readings which are fully believed, followed by its derivatives by the levels."""
    batch, levels = Batch(readings, NOW), noise.levels_for(sigma)
    links = Links(GaussianState(len(levels)))
    links.hear(batch, levels)
    by_path, ones = links.variances(batch, levels), np.ones(len(readings))
    epochs = [(rows, 1.0) for rows in batch.epochs()]
    verdict = replace(links.judge(batch, 0 * ones, ones), weight=ones, trust=ones, epochs=epochs)
    return verdict.covariance(batch, by_path, 0.5 * ones)[0]


def test_an_epoch_shares_the_noise_of_its_reference():
    R = covariance_of(EPOCH, 0.3)
    assert_allclose(R[0], 0.3**2 * (np.eye(3) + np.ones((3, 3))))
    assert_allclose(R[1 + noise.ARRIVAL], R[0])


def test_pairs_at_their_own_times_and_ranges_are_independent():
    apart = [each._replace(t=0.01 * row) for row, each in enumerate(EPOCH)]
    assert_allclose(covariance_of(RANGES + apart, 0.3)[0], 0.3**2 * np.diag([1, 1, 2, 2, 2]))


def test_an_earlier_reading_is_expected_from_where_the_robot_was():
    robot = RobotFilter(site(), Settings(lever_arm=(0.3, 0.0, 0.0)))
    batch = Batch([Heard(0.0, "front", "A", None, 5.0, Step())], drive(2.0, 0.0, 0.0, 0.5))
    x = np.zeros(len(having_heard(robot, batch).state.x))
    x[0], x[8], x[robot.lever("front").start] = 4.7, 1.0, 0.3
    assert_allclose(expected_at(robot, batch, x), [np.hypot(4.0, 3.0)])
