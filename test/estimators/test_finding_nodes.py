import math
from dataclasses import replace

import numpy as np
import pytest
from finding_site import NODES, eight, error, line, loop, measure, path_of, sigma

from wsn_localization.api import (
    Bearing,
    Estimate,
    EstimationError,
    Finder,
    Range,
    Rssi,
    SettingError,
    Settings,
    Status,
    find,
)
from wsn_localization.estimators.find_heading import Course

A = {"a": NODES["a"]}
EXACT = np.zeros((4, 4))


def found(run, path, **settings):
    return find(run, {"r": path}, Settings(**settings)).beacon_map


@pytest.mark.parametrize(
    ("kinds", "limit"),
    [("rssi", 1.0), ("bearings", 0.15), ("ranges", 0.3), ("arrays", 0.6), ("rssi bearings", 0.15)],
)
def test_each_kind_of_reading_places_the_nodes_within_their_sigmas(kinds, limit):
    beacons = found(measure(eight(), kinds), eight()).located()
    assert beacons.keys() == NODES.keys()
    for beacon in beacons.values():
        assert error(beacon) < min(limit, 3 * sigma(beacon))
        assert beacon.yaw == (pytest.approx(2.0, abs=0.1) if kinds == "arrays" else None)


def test_from_a_circle_an_unknown_power_leaves_open_whether_a_node_is_inside():
    beacon = found(measure(loop(), "rssi", A), loop()).beacons["a"]
    assert max(error(beacon), 3) < 3 * sigma(beacon)


@pytest.mark.parametrize("method", ["nic-ukf", "kf", "ekf", "ukf", "pf"])
def test_each_filter_places_a_node(method):
    beacon = found(measure(loop(), "rssi bearings", A), loop(), method=method).beacons["a"]
    assert error(beacon) < min(0.3, 3 * sigma(beacon))


def test_the_power_and_the_exponent_are_learnt_unless_given():
    run = measure(loop(), "rssi bearings")
    learnt = found(run, loop())
    assert learnt.path_loss.exponent == pytest.approx(3.0, abs=0.3)
    assert learnt.beacons["a"].power == pytest.approx(-45, abs=2)
    given = found(run, loop(), path_loss_exponent=2.5, transmit_power=-50, receiver_gains=("r=1",))
    assert given.path_loss.exponent == pytest.approx(2.5, abs=0.01)
    assert given.beacons["a"].power == pytest.approx(-49, abs=0.1)


def test_a_thousand_packets_from_one_spot_are_no_better_than_twenty():
    sigmas = []
    for count in (20, 1000):
        parked = path_of(np.linspace(0, 100, count), np.full(count, -4.0), 0.0, 0.0)
        run = measure(parked, "rssi bearings", A)
        result = find(run, {"r": parked}, Settings(transmit_power=-45, path_loss_exponent=3))
        assert result.beacon_map.beacons["a"].status is Status.UNPLACED
        assert "only a guess for 'a'" in result.health["r"].warnings[0]
        sigmas.append(sigma(result.beacon_map.beacons["a"]))
    assert sigmas[1] > 0.7 * sigmas[0] > 1


def test_a_straight_drive_reports_the_mirror_image_which_bounds_settle():
    run = measure(line(), "ranges", A)
    beacon = found(run, line(), bounds=(-20, -20, 0.9, 20, 20, 1.1)).beacons["a"]
    assert beacon.status is Status.AMBIGUOUS
    assert sorted([beacon.position[1], beacon.mirror[1]]) == pytest.approx([-10.5, 0.5], abs=0.5)
    assert error(found(run, line(), bounds=(-20, -5, 0.9, 20, 20, 1.1)).located()["a"]) < 0.5


def test_bearings_that_point_anywhere_do_no_harm():
    run = measure(loop(), "bearings", A)
    run.bearings[::5] = [replace(each, azimuth=each.t % 6 - 3) for each in run.bearings[::5]]
    assert error(found(run, loop()).located()["a"]) < 0.15


def test_a_localizers_uncertainty_is_part_of_the_nodes():
    doubted = path_of(loop().t, *loop().poses.T[[0, 1, 3]], variance=0.25)
    assert min(found(measure(loop(), "bearings", A), doubted).beacons["a"].sigma[:2]) > 0.5


def test_a_radio_off_the_robots_centre_is_placed_by_its_lever_arm():
    x, y, _, yaw = loop().poses.T
    radio = path_of(loop().t, x - 0.8 * np.sin(yaw), y + 0.8 * np.cos(yaw), yaw)
    run = measure(radio, "bearings", radio="0090")
    assert error(found(run, loop(), tags=("0090=r@0,0.8,0",)).located()["b"]) < 0.15


@pytest.mark.parametrize("motion", ["velocity", "ctra"])
def test_without_a_heading_the_motion_gives_one(motion):
    path = loop(120)
    fixes = path_of(path.t, *path.poses.T[:2], math.nan)
    beacon = found(measure(path, "bearings", A), fixes, motion=motion).located()["a"]
    assert error(beacon) < min(0.3, 3 * sigma(beacon))


def test_a_receiver_that_stands_has_no_heading():
    course, rng = Course("velocity"), np.random.default_rng(0)
    fixes = [Estimate(t, *rng.normal(0, 0.2, 2), 0, math.nan, 0.04 * np.eye(4)) for t in range(60)]
    assert np.isnan([course.heading(fix)[0] for fix in fixes]).mean() > 0.9


def test_readings_may_come_before_or_after_their_poses():
    path, maps = loop(), []
    for early in (True, False):
        finder, readings = Finder("r"), measure(path, "bearings", A).bearings
        for reading in readings if early else ():
            finder.add(reading)
        for t, pose in zip(path.t, path.poses, strict=True):
            finder.add_pose("r", Estimate(t, *pose, EXACT))
        for reading in () if early else readings:
            finder.add(reading)
        maps.append(finder.beacon_map())
    assert maps[0] == maps[1] == found(measure(path, "bearings", A), path)


def test_a_flood_of_ids_neither_grows_the_map_nor_keeps_a_real_node_out():
    path, finder = loop(), Finder("r", Settings(max_nodes=4))
    readings = measure(path, "bearings", A).bearings
    for reading, pose in zip(readings, path.poses, strict=True):
        finder.add_pose("r", Estimate(reading.t, *pose, EXACT))
        for n in range(300):
            finder.add(Rssi(reading.t, "r", f"phone {reading.t} {n}", -70.0))
        finder.add(reading)
    assert len(finder.beacon_map().beacons) == 4
    assert error(finder.beacon_map().located()["a"]) < 0.15
    assert finder.health().dropped["too many nodes"] > 11_000


def test_bad_input_is_counted_by_cause():
    finder = Finder(["r", "s"])
    finder.add_pose("r", Estimate(1.0, 0, 0, 0, 0, EXACT))
    for pose in (
        Estimate(2.0, math.nan, 0, 0, 0, EXACT),
        Estimate(2.0, 1e256, 0, 0, 0, EXACT),
        Estimate(2.0, 0, 0, 0, 0, -np.eye(4)),
        Estimate(1.0, 0, 0, 0, 0, EXACT),
    ):
        finder.add_pose("r", pose)
    for reading in (
        *(Rssi(1.0, "r", "a", strength) for strength in (-60, -60, 127, math.nan)),
        Range(1.0, "r", "a", 65535),
        Bearing(1.0, "r", "a", math.inf),
        Rssi(math.nan, "r", "a", -60),
        Rssi(1.0, "r", "s", -60),
        Rssi(1.0, "x", "a", -60),
        Rssi(0.5, "r", "a", -60),
    ):
        finder.add(reading)
    assert finder.health().dropped == {
        "invalid pose": 3,
        "late or repeated pose": 1,
        "repeated": 1,
        "invalid rssi": 2,
        "invalid range": 1,
        "invalid bearing": 1,
        "no time or id": 1,
        "between robots": 1,
        "no robot with poses": 1,
        "no pose at its time": 1,
    }
    beacon = finder.beacon_map().beacons["a"]
    assert beacon.status is Status.UNPLACED
    assert np.isfinite([beacon.position, beacon.sigma]).all()


def test_a_clock_that_jumps_back_keeps_the_nodes():
    finder = Finder("r")
    for t, name in ((100.0, "a"), (1.0, "b")):
        finder.add_pose("r", Estimate(t, 0, 0, 0, 0, EXACT))
        finder.add(Rssi(t, "r", name, -60))
    assert list(finder.beacon_map().beacons) == ["a", "b"]


def test_poses_on_another_clock_are_an_error_that_gives_both_spans():
    with pytest.raises(EstimationError, match=r"from 0\.0 to 24\.0 s.*'r' from 500\.0 to 524\.0 s"):
        found(measure(loop(), "rssi"), replace(loop(), t=loop().t + 500))


def test_a_method_of_another_job_is_refused():
    with pytest.raises(SettingError, match="'smoother' cannot find"):
        Finder("r", Settings(method="smoother"))
