"""Calibration in the frame of a surveyed, rough, partial or wrong map."""

from dataclasses import replace

import numpy as np
import pytest
from calibration_site import (
    BEACONS,
    ROBOT,
    beacon_error,
    calibrated,
    drive,
    end_error,
    given_map,
    shape_error,
    warnings,
)

from wsn_localization.api import Beacon, BeaconMap, EstimationError
from wsn_localization.core.beacon_map import PathLoss


def moved(given, **positions):
    changed = {name: replace(given.beacons[name], position=at) for name, at in positions.items()}
    return BeaconMap(given.beacons | changed)


@pytest.mark.parametrize("method", ["smoother", "hinf"])
def test_a_rough_map_is_refined_and_fixes_the_frame(method):
    made = drive()
    rough = given_map(made, off=0.6)
    result = calibrated(made, method, rough)
    assert shape_error(made, result.beacon_map) < 0.1 < shape_error(made, rough) / 4
    assert beacon_error(made, result.beacon_map) < 0.5
    assert (result.beacon_map.origin, warnings(result)) == ("the given beacons", "")


@pytest.mark.parametrize(("method", "names"), [("smoother", "AC"), ("ekf", "ABC")])
def test_held_beacons_stay_and_the_others_join_them(method, names):
    made = drive()
    held = given_map(made, names, hold=True)
    held.beacons["unheard"] = Beacon("unheard", (50.0, 0.0, 2.0))
    result = calibrated(made, method, held)
    found = result.beacon_map
    assert all(found.beacons[name] == beacon for name, beacon in held.beacons.items())
    del found.beacons["unheard"]
    assert found.located().keys() == set("ABCDE")
    assert beacon_error(made, found) < 0.15
    assert end_error(made, result) < 0.15


@pytest.mark.parametrize("method", ["smoother", "hinf"])
def test_coordinates_may_be_as_large_as_utm(method):
    def far(place):
        return (place[0] + 5e5, place[1] + 5.4e6, *place[2:])

    beacons = tuple(replace(each, position=far(each.position)) for each in BEACONS)
    made = drive(0, beacons, start=far(ROBOT.start), waypoints=tuple(map(far, ROBOT.waypoints)))
    result = calibrated(made, method, given_map(made, "ABC", hold=True))
    assert len(result.beacon_map.located()) == 5
    assert beacon_error(made, result.beacon_map) < 0.15
    assert end_error(made, result) < 0.15


@pytest.mark.parametrize("method", ["smoother", "stf"])
def test_one_given_beacon_is_enough_with_a_known_start(method):
    made = drive(known_start=True)
    found = calibrated(made, method, given_map(made, "A", hold=True)).beacon_map
    assert len(found.located()) == 5
    assert beacon_error(made, found) < 0.5


@pytest.mark.parametrize("name", ["A", "never heard"])
def test_a_map_that_cannot_fix_the_frame_is_an_error(name):
    with pytest.raises(EstimationError, match="too few beacons of the given map"):
        calibrated(drive(), given=BeaconMap({name: Beacon(name, BEACONS[0].position)}))


@pytest.mark.parametrize("method", ["smoother", "ekf"])
def test_swapped_ids_are_named_and_put_right(method):
    made = drive()
    swapped = moved(given_map(made), A=BEACONS[2].position, C=BEACONS[0].position)
    result = calibrated(made, method, swapped)
    named = {name for name in "ABCDE" if f"{name!r} is 10." in warnings(result)}
    assert named == {"A", "C"}
    assert beacon_error(made, result.beacon_map) < 0.25


def test_a_held_beacon_in_the_wrong_place_is_named_and_bends_nothing():
    made = drive()
    wrong = moved(given_map(made, hold=True), C=(9.5, 7.0, 2.4))
    result = calibrated(made, given=wrong)
    assert result.beacon_map.beacons == wrong.beacons
    assert "beacon 'C' is 1.8 m from" in warnings(result)
    assert end_error(made, result) < 0.15


@pytest.mark.parametrize(("factors", "cause"), [((1, -1, 1), "mirror image"), (100, "units")])
def test_a_map_that_is_wrong_as_a_whole_is_an_error(factors, cause):
    made = drive()
    positions = {each.id: tuple(np.multiply(each.position, factors)) for each in BEACONS}
    with pytest.raises(EstimationError, match=cause):
        calibrated(made, given=moved(given_map(made, hold=True), **positions))


@pytest.mark.parametrize("method", ["smoother", "survey"])
def test_what_the_given_map_says_of_arrays_and_signals_is_kept(method):
    made = drive(duration=30)
    given = replace(given_map(made, yaw=0.5, power=-47.0), path_loss=PathLoss(2.3, 0.1, 3.0))
    found = calibrated(made, method, given).beacon_map
    assert {(each.yaw, each.power) for each in found.beacons.values()} == {(0.5, -47.0)}
    assert found.path_loss == given.path_loss
