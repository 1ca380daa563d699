from dataclasses import replace

import numpy as np
import pytest
from calibration_site import BEACONS, drive
from every_job import SIX
from tracking_site import CORNERS, flight, tracked

from wsn_localization.api import EstimationError
from wsn_localization.simulation.scenario import Carry

BOTH = pytest.mark.parametrize("make", [drive, flight])


@BOTH
@pytest.mark.parametrize(("scale", "unit"), [(1000, "millimetres"), (100, "centimetres")])
@pytest.mark.parametrize("measures", ["range", "tdoa"])
def test_another_unit_is_named_and_gives_no_pose(make, scale, unit, measures):
    with pytest.raises(EstimationError, match=unit):
        tracked(make(radio={"scale": scale, "measures": measures}))


@BOTH
@pytest.mark.parametrize("size", [0.5, 4, 20])
@pytest.mark.parametrize("measures", ["range", "tdoa"])
def test_a_tenth_of_the_readings_may_be_wrong(make, size, measures):
    # A time difference is made of two paths.
    share = 0.1 if measures == "range" else 0.05
    clean, struck = (
        np.mean(
            [
                tracked(make(seed, radio={"measures": measures, **radio})).during(5).rmse()
                for seed in range(2)
            ]
        )
        for radio in ({}, {"outliers": share, "outlier_size": size})
    )
    assert struck < 1.3 * clean


@pytest.mark.parametrize("method", ["ekf", "pf"])
def test_after_half_a_minute_without_radio_the_robot_is_found_five_metres_away(method):
    silent = tuple(replace(each, silent=((12, 42),)) for each in BEACONS)
    made = drive(beacons=silent, laps=3, carried=(Carry(14.0, (2.0, 4.0, 2.0)),))
    track = tracked(made, method=method)
    assert track.during(41, 42).sigmas.min() > 3 * track.during(11, 12).sigmas.max()
    assert np.diff(track.t).max() < 0.1
    assert track.during(46).errors.max() < 0.3


@pytest.mark.parametrize("method", ["ekf", "hinf", "stf", "ukf", "pf"])
@pytest.mark.parametrize("measures", ["range", "tdoa"])
def test_a_robot_that_is_carried_off_is_found_again(method, measures):
    hall = tuple(replace(b, position=(4 * b.position[0], 2 * b.position[1], 2.5)) for b in SIX)
    radio = {"noise": 0.01, "link_noise": 0.0, "measures": measures}
    made = drive(beacons=hall, radio=radio, carried=(Carry(15.0, (26.0, 8.0, 2.0)),), duration=32)
    track = tracked(made, method=method)
    assert track.during(15.0, 15.2).errors.max() > 15
    assert track.during(20).errors.max() < 0.3


def test_a_parked_robot_stays_put_and_honest():
    made = drive(radio={"rate": 8}, pauses=((20, 330),), duration=320)
    parked = tracked(made).during(22)
    assert np.ptp(parked.offsets, axis=0).max() < 0.15
    assert np.ptp(parked.yaw_errors) < 0.05
    assert parked.inside() > 0.85


@BOTH
@pytest.mark.parametrize("fault", ["silent", "blocked"])
def test_tracking_goes_on_when_the_reference_fails(make, fault):
    first, *others = CORNERS if make is flight else SIX
    beacons = (replace(first, silent=((10, 20),) if fault == "silent" else ()), *others)
    made = make(beacons=beacons, radio={"measures": "tdoa", "mode": "frame", "rate": 10})
    tdoa = [
        replace(each, difference=each.difference - 2 * (each.reference == "A" and 10 < each.t < 20))
        for each in made.run.tdoa
    ]
    track = tracked(made, replace(made.run, tdoa=tdoa))
    assert track.during(10, 22).errors.max() < 0.35
    assert "lost" not in track.warnings
