"""A rough map refined from time differences and odometry, alone or with ranges."""

from dataclasses import replace

import pytest
from calibration_site import (
    calibrated,
    drive,
    end_error,
    fitted_frame,
    given_map,
    shape_error,
    warnings,
)

from wsn_localization.api import EstimationError
from wsn_localization.simulation.scenario import Carry

PAIRS = {"measures": "tdoa", "mode": "sequential", "rate": 40}
EPOCHS = {"measures": "tdoa", "mode": "frame", "rate": 10}
MIXED = {"measures": "both", "mode": "sequential", "rate": 15}
FAULTY = {"outliers": 0.1, "offset": 0.5}


def assert_refined(made, rough, result):
    assert shape_error(made, result.beacon_map) < min(0.2, shape_error(made, rough) / 2)
    assert end_error(made, result, fitted_frame(made, result.beacon_map)) < 0.15


@pytest.mark.parametrize(
    ("method", "radio", "laps"),
    [
        ("smoother", PAIRS | FAULTY, 1),
        ("smoother", EPOCHS | FAULTY, 1),
        ("smoother", MIXED, 1),
        ("ekf", EPOCHS, 2),
        ("stf", MIXED, 1),
    ],
)
def test_a_rough_map_is_refined(method, radio, laps):
    made = drive(radio=radio, laps=laps)
    rough = given_map(made, off=0.5)
    result = calibrated(made, method, rough)
    assert_refined(made, rough, result)
    assert not warnings(result)
    assert result.residuals.keys() >= set("BCDE")


@pytest.mark.parametrize("radio", [PAIRS, EPOCHS])
def test_the_noise_that_is_learnt_is_that_of_one_arrival(radio):
    made = drive(radio=radio | {"noise": 0.06})
    result = calibrated(made, given=given_map(made, off=0.3))
    assert result.beacon_map.radio.range_noise == pytest.approx(0.06, rel=0.15)
    assert result.health["r1"].learnt["arrival_noise"] == pytest.approx(0.06, rel=0.15)


def test_the_choice_of_reference_changes_nothing():
    made = drive(radio=EPOCHS)
    rough = given_map(made, off=0.3)
    first = calibrated(made, given=rough).beacon_map
    to_c = {each.t: each.difference for each in made.run.tdoa if each.beacon == "C"}
    made.run.tdoa[:] = [
        replace(each, beacon="A", reference="C", difference=-each.difference)
        if each.beacon == "C"
        else replace(each, reference="C", difference=each.difference - to_c[each.t])
        for each in made.run.tdoa
    ]
    for name, beacon in calibrated(made, given=rough).beacon_map.beacons.items():
        assert beacon.position == pytest.approx(first.beacons[name].position, abs=0.01)


def test_strays_among_the_very_first_readings_are_outvoted():
    made = drive(6, radio=PAIRS | FAULTY)  # This seed begins with strays.
    rough = given_map(made, off=0.3)
    assert_refined(made, rough, calibrated(made, given=rough))


def test_a_robot_that_is_carried_off_is_followed():
    made = drive(radio=PAIRS, carried=(Carry(25, (6.0, 1.0, 2.0)),))
    rough = given_map(made, off=0.5)
    assert_refined(made, rough, calibrated(made, given=rough))


def test_a_held_beacon_in_the_wrong_place_is_named():
    made = drive(radio=PAIRS)
    held = given_map(made, hold=True)
    held.beacons["C"] = replace(held.beacons["C"], position=(9.5, 7.0, 2.4))
    result = calibrated(made, given=held)
    assert warnings(result).startswith("beacon 'C' is 1.")
    assert end_error(made, result) < 0.15


def test_a_filter_that_never_takes_over_says_so():
    made = drive(radio=EPOCHS, duration=15)
    assert "the map is the smoother's" in warnings(calibrated(made, "ekf", given_map(made)))


@pytest.mark.parametrize("method", ["smoother", "ekf"])
def test_time_differences_without_a_map_are_an_error(method):
    with pytest.raises(EstimationError, match="give a rough map"):
        calibrated(drive(radio=PAIRS, duration=5), method)
