"""Calibration with no map, on the drives and faults that users meet."""

from dataclasses import replace

import numpy as np
import pytest
from calibration_site import (
    BEACONS,
    beacon_error,
    beacon_offsets,
    calibrated,
    drive,
    end_error,
    fitted_frame,
    places,
    shape_error,
    start_frame,
    statuses,
    warnings,
)

from wsn_localization.api import EstimationError, Status
from wsn_localization.simulation.scenario import Carry, Tag

ALL_LOCATED = dict.fromkeys("ABCDE", Status.LOCATED)


def assert_good(made, result):
    assert statuses(result.beacon_map) == ALL_LOCATED
    assert shape_error(made, result.beacon_map) < 0.15
    assert end_error(made, result, fitted_frame(made, result.beacon_map)) < 0.15
    assert result.health["r1"].state == "tracking"


def with_last_beacon_silent(*spans):
    return (*BEACONS[:-1], replace(BEACONS[-1], silent=spans))


@pytest.mark.parametrize("method", ["smoother", "ekf", "hinf", "stf"])
def test_the_beacons_are_found_in_the_frame_of_the_start(method):
    made = drive()
    result = calibrated(made, method)
    found = result.beacon_map
    assert_good(made, result)
    assert beacon_error(made, found, start_frame(made)) < 0.35
    assert np.abs(places(found, "ABCDE") - places(made.beacon_map, "ABCDE"))[:, 2].max() < 0.25
    assert (found.origin, warnings(result)) == ("the start pose", "")
    assert result.health["r1"].learnt["range_offset"] == found.radio.range_offset


def test_a_known_start_is_the_frame():
    made = drive(known_start=True)
    found = calibrated(made).beacon_map
    assert beacon_error(made, found) < 0.35
    assert found.origin == "the known start pose"


def test_the_beacons_ellipses_hold_the_truth_without_being_wide():
    squares, shape_squares = [], []
    for seed in range(8):
        made = drive(seed)
        found = calibrated(made).beacon_map
        offsets = beacon_offsets(made, found, start_frame(made))
        bends = beacon_offsets(made, found, fitted_frame(made, found))
        for beacon, offset, bend in zip(found.located().values(), offsets, bends, strict=True):
            (x, y), c = offset / beacon.sigma[:2], beacon.correlation
            squares.append((x * x - 2 * c * x * y + y * y) / (1 - c * c))
            shape_squares.append(bend @ bend / beacon.relative_sigma**2)
    for each in (squares, shape_squares):
        assert np.mean(np.array(each) < 5.99) >= 0.9
        assert np.mean(each) > 2 / 3**2


@pytest.mark.parametrize("method", ["smoother", "ekf"])
def test_a_straight_drive_locates_nothing(method):
    made = drive(start=(0.5, 2.5, 0.0), waypoints=((7.5, 2.5),))
    result = calibrated(made, method)
    assert result.beacon_map.beacons.keys() == set("ABCDE")
    assert not result.beacon_map.located()
    assert "not in a line" in warnings(result)


def test_a_slight_bend_leaves_a_mirror_image_open_and_reports_both():
    result = calibrated(drive(2, start=(1.0, 3.0, 0.0), waypoints=((4.0, 3.0), (7.0, 4.6))))
    beacon = result.beacon_map.beacons["A"]
    assert beacon.status is Status.AMBIGUOUS
    assert beacon.position[1] * beacon.mirror[1] < 0
    assert "a mirror image fits as well for beacon 'A'" in warnings(result)


@pytest.mark.parametrize("method", ["smoother", "hinf"])
def test_a_beacon_heard_from_a_short_stretch_is_not_guessed(method):
    result = calibrated(drive(beacons=with_last_beacon_silent((5, 999))), method)
    assert result.beacon_map.located().keys() == set("ABCD")
    assert result.beacon_map.beacons["E"].sigma[1] > 0.5
    assert "beacon 'E'" in warnings(result)


@pytest.mark.parametrize("method", ["smoother", "stf"])
def test_a_beacon_may_first_be_heard_late(method):
    made = drive(beacons=with_last_beacon_silent((0, 45)), laps=2)
    assert_good(made, calibrated(made, method))


def test_bounds_below_the_robot_put_the_beacons_there():
    made = drive(height=3.5)
    found = calibrated(made, height=3.5, bounds=(-20, -20, 0, 20, 20, 3)).beacon_map
    assert np.abs(places(found, "ABCDE") - places(made.beacon_map, "ABCDE"))[:, 2].max() < 0.25


@pytest.mark.parametrize(("method", "t"), [("smoother", 6), ("smoother", 35), ("ekf", 35)])
def test_a_robot_that_is_carried_off_keeps_its_map_and_frame(method, t):
    made = drive(carried=(Carry(t, (2.0, 4.0, 2.0)),), laps=2)
    result = calibrated(made, method)
    assert_good(made, result)
    assert beacon_error(made, result.beacon_map, start_frame(made)) < 0.35


@pytest.mark.parametrize("method", ["smoother", "hinf"])
def test_the_path_goes_on_through_a_radio_gap_and_grows_unsure(method):
    made = drive(laps=2)
    made.run.ranges[:] = [each for each in made.run.ranges if not 30 < each.t < 60]
    result = calibrated(made, method)
    assert_good(made, result)
    path = result.trajectories["r1"]
    assert np.diff(path.t).max() <= 0.1
    yaw_variance = np.interp([29, 50], path.t, path.covariances[:, 3, 3])
    assert yaw_variance[1] > yaw_variance[0]


@pytest.mark.parametrize("method", ["smoother", "ekf"])
def test_a_parked_robot_stays_put(method):
    made = drive(pauses=((0, 10), (42, 100)))
    result = calibrated(made, method)
    assert_good(made, result)
    path = result.trajectories["r1"]
    assert np.ptp(path.poses[(path.t > 45) & (path.t < 100), :2], axis=0).max() < 0.2


@pytest.mark.parametrize("method", ["smoother", "stf"])
def test_the_lever_arms_of_two_tags_are_learnt(method):
    made = drive(tags=(Tag("front", (0.3, 0.1, 0.0)), Tag("rear", (-0.3, 0.0, 0.4))))
    result = calibrated(made, method, tags=("front=r1", "rear=r1"))
    assert_good(made, result)
    learnt = result.health["r1"].learnt
    apart = [learnt[f"lever_arm_{k} of rear"] - learnt[f"lever_arm_{k} of front"] for k in "xyz"]
    assert apart == pytest.approx([-0.6, -0.1, 0.4], abs=0.08)


@pytest.mark.parametrize(("method", "spin"), [("smoother", 0.0), ("ekf", 0.3)])
def test_a_holonomic_robot_calibrates(method, spin):
    made = drive(holonomic=True, spin=spin)
    assert_good(made, calibrated(made, method))


@pytest.mark.parametrize(("method", "size"), [("smoother", 0.5), ("smoother", 20), ("stf", 4)])
def test_a_tenth_of_the_ranges_may_be_wrong(method, size):
    made = drive(radio={"outliers": 0.1, "outlier_size": size})
    assert_good(made, calibrated(made, method))


@pytest.mark.parametrize(("unit", "scale"), [("feet", 3.28), ("centimetres", 100)])
def test_ranges_in_another_unit_locate_nothing_and_it_is_named(unit, scale):
    result = calibrated(drive(radio={"scale": scale, "noise": 0.04 * scale}))
    assert not result.beacon_map.located()
    assert f"are they in {unit}?" in warnings(result)


@pytest.mark.parametrize("method", ["smoother", "ekf"])
def test_millimetres_and_a_lone_beacon_are_errors(method):
    with pytest.raises(EstimationError, match="millimetres"):
        calibrated(drive(radio={"scale": 1000}), method)
    with pytest.raises(EstimationError, match="too few beacons"):
        calibrated(drive(beacons=BEACONS[:1]), method)


def test_a_dense_drive_is_grown_from_a_sketch_and_solved_with_every_range():
    made = drive(radio={"rate": 100})
    result = calibrated(made)
    assert len(made.run.ranges) > 3000
    assert sum(len(each.t) for each in result.residuals.values()) == result.health["r1"].used
    offsets = beacon_offsets(made, result.beacon_map, fitted_frame(made, result.beacon_map))
    assert np.abs(offsets[:, :2]).max() < 0.15
    assert result.beacon_map.radio.range_noise == pytest.approx(0.04, rel=0.15)
