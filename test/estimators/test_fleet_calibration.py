"""Several robots make one map."""

from dataclasses import replace

import numpy as np
import pytest
from calibration_site import calibrated, given_map, places, shape_error, statuses
from fleet_hall import (
    EAST,
    MIDDLE,
    RADIO,
    WEST,
    beacon_distances,
    hall,
    map_error,
    path_distances,
    path_error,
    robot,
    said,
)

from wsn_localization.api import BeaconMap, EstimationError, Run, calibrate
from wsn_localization.core.beacon_map import Status

ALONG = robot("along", (1.0, 2.0, 0.0), (11.0, 2.0))
ACROSS = robot("across", (2.5, -1.0, 1.0), (8.0, 7.5))


def alone(made, name):
    odometry = [each for each in made.run.odometry if each.robot == name]
    ranges = [each for each in made.run.ranges if each.observer == name]
    return calibrate(Run(odometry=odometry, ranges=ranges))


@pytest.mark.parametrize("method", ["smoother", "ekf", "hinf", "stf"])
def test_two_robots_that_share_two_beacons_make_one_map(method):
    made = hall(WEST, EAST)
    result = calibrated(made, method)
    assert result.method == method
    assert result.beacon_map.origin in ("the start pose of west", "the start pose of east")
    assert list(result.beacon_map.located()) == list(result.residuals) == list("ABCDEF")
    assert map_error(made, result) < 0.3
    for name in ("west", "east"):
        assert path_error(made, result, name) < 0.2
        assert np.mean(path_distances(made, result, name) < 6) > 0.9
        assert not said(result, name)


def test_each_robot_has_its_own_sensors():
    made = hall(WEST, EAST, MIDDLE, radios={"west": (1.04, 0.0), "east": (1.0, -0.25)})
    result = calibrated(made)
    west, east = result.health["west"].learnt, result.health["east"].learnt
    assert west["range_scale"] - east["range_scale"] == pytest.approx(0.04, abs=0.02)
    assert west["range_offset"] - east["range_offset"] == pytest.approx(0.25, abs=0.12)
    assert (west["lever_arm_x"], east["lever_arm_x"]) == pytest.approx((0.15, -0.1), abs=0.05)
    assert result.beacon_map.radio.range_scale_sigma > 0.012
    assert shape_error(made, result.beacon_map) < 0.15


def test_names_decide_nothing():
    made, names = hall(WEST, EAST, MIDDLE), {"west": "a", "east": "z", "middle": "b"}
    odometry = [replace(each, robot=names[each.robot]) for each in made.run.odometry]
    ranges = [replace(each, observer=names[each.observer]) for each in made.run.ranges]
    first, second = calibrated(made), calibrate(Run(odometry=odometry, ranges=ranges))
    assert first.beacon_map.beacons == second.beacon_map.beacons
    np.testing.assert_array_equal(first.trajectories["east"].poses, second.trajectories["z"].poses)


def test_the_fleet_beats_its_best_robot():
    robots = [replace(each, hears=None) for each in (WEST, EAST, MIDDLE)]
    together, best = [], []
    for seed in range(2):
        made = hall(*robots, seed=seed)
        together.append(shape_error(made, calibrated(made).beacon_map))
        best.append(min(shape_error(made, alone(made, each.id).beacon_map) for each in robots))
    assert np.mean(together) < 0.8 * np.mean(best)


def test_the_covariances_match_the_real_errors():
    beacons, poses = [], []
    for seed in range(8):
        scale = 1 + 0.02 * np.random.default_rng(seed).standard_normal()
        robots = [replace(r, odometry=replace(r.odometry, scale=scale)) for r in (WEST, EAST)]
        made = hall(*robots, seed=seed)
        result = calibrated(made)
        beacons += beacon_distances(made, result).tolist()
        poses += [np.mean(path_distances(made, result, each.id)) for each in robots]
    assert np.mean(np.array(beacons) < 6) > 0.9
    assert 0.5 < np.mean(beacons) < 3
    assert 0.5 < np.mean(poses) < 3


def test_two_straight_drives_settle_what_neither_can():
    made = hall(ALONG, ACROSS, starts=("along", "across"), radio=replace(RADIO, rate=30))
    assert not any(alone(made, name).beacon_map.located() for name in ("along", "across"))
    result = calibrated(made)
    assert len(result.beacon_map.located()) >= 5
    assert map_error(made, result) < 0.6
    assert beacon_distances(made, result).max() < 9


def test_two_drives_along_one_line_settle_nothing():
    back = robot("back", (11.0, 2.0, np.pi), (1.0, 2.0))
    result = calibrated(hall(ALONG, back, starts=("along", "back")))
    assert Status.LOCATED not in statuses(result.beacon_map).values()
    assert "drive" in said(result, "along")


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (replace(EAST, hears=()), "hears no beacon"),
        (replace(EAST, hears=("E", "F")), "shares no located beacon"),
        (replace(EAST, hears=("D", "E", "F")), "shares only 'D'"),
        (robot("east", (8.0, 1.0, 1.57), (8.0, 5.0), hears="CD"), "fit no single place"),
    ],
)
def test_a_robot_that_cannot_be_tied_in_is_named_and_not_guessed(other, cause):
    made = hall(WEST, other)
    result = calibrated(made)
    assert cause in said(result, "east")
    assert len(result.trajectories["east"].t) == result.health["east"].used == 0
    assert list(result.beacon_map.beacons) == list("ABCD")
    assert map_error(made, result) < 0.25


def test_known_starts_tie_robots_that_share_no_beacon():
    made = hall(WEST, replace(EAST, hears=("E", "F")), starts=("west", "east"))
    result = calibrated(made)
    assert result.beacon_map.origin == "the known start poses of east, west"
    assert len(result.beacon_map.located()) == 6
    assert map_error(made, result) < 0.3


def test_the_known_start_of_a_robot_that_locates_nothing_still_sets_the_frame():
    made = hall(WEST, EAST, ALONG, starts=("along",))
    result = calibrated(made)
    assert result.beacon_map.origin == "the known start pose of along"
    assert len(result.beacon_map.located()) == 6
    assert map_error(made, result) < 0.4


def test_a_wrong_known_start_is_reported():
    made = hall(WEST, MIDDLE, starts=("west", "middle"))
    made.run.starts[0] = replace(made.run.starts[0], position=(1.0, 3.0, 0.0))
    result = calibrated(made)
    assert "known starts wrong" in said(result, "west") + said(result, "middle")


@pytest.mark.parametrize("names", ["ABC", "AF"])
def test_a_given_map_sets_the_frame_even_if_no_robot_hears_two_of_it(names):
    made = hall(WEST, EAST)
    given = given_map(made, names, hold=True)
    result = calibrated(made, given=given)
    assert result.beacon_map.origin == "the given beacons"
    np.testing.assert_array_equal(places(result.beacon_map, names), places(given, names))
    assert len(result.beacon_map.located()) == 6
    assert map_error(made, result) < 0.25
    assert path_error(made, result, "east") < 0.12


def test_time_differences_refine_a_given_map():
    robots = [replace(each, hears=None) for each in (WEST, EAST)]
    made = hall(*robots, radio=replace(RADIO, measures="tdoa", mode="frame", rate=5))
    given = given_map(made, "ABCDEF", off=0.25)
    assert (
        shape_error(made, calibrated(made, given=given).beacon_map) < shape_error(made, given) / 2
    )


def test_a_fleet_that_cannot_make_a_map_gets_one_error():
    made = hall(replace(WEST, hears=("A",)), replace(EAST, hears=("F",)))
    with pytest.raises(EstimationError, match="no robot has odometry and readings of at least 2"):
        calibrated(made)
    made = hall(WEST, EAST)
    with pytest.raises(EstimationError, match="no robot could be placed in the given map"):
        calibrated(made, given=BeaconMap({"A": made.beacon_map.beacons["A"]}))


@pytest.mark.parametrize("name", ["middle", "east"])
def test_a_robot_whose_omega_is_reversed_is_outvoted(name):
    made = hall(WEST, EAST, MIDDLE)
    made.run.odometry[:] = [
        replace(each, omega=-each.omega) if each.robot == name else each
        for each in made.run.odometry
    ]
    result = calibrated(made)
    assert "sign of omega" in said(result, name)
    assert len(result.beacon_map.located()) == 6
    assert map_error(made, result) < 0.3


def test_robots_that_disagree_about_a_beacon_are_reported():
    made = hall(WEST, MIDDLE)
    made.run.ranges[:] = [
        replace(each, target="F") if (each.observer, each.target) == ("west", "A") else each
        for each in made.run.ranges
    ]
    result = calibrated(made)
    assert "readings of 'F'" in said(result, "west") + said(result, "middle")
