import math
from dataclasses import replace

import numpy as np
import pytest
from calibration_site import BEACONS, drive
from tracking_site import CORNERS, flight, tracked, with_ranges

from wsn_localization.api import EstimationError, Range
from wsn_localization.simulation.scenario import BeaconSpec, Carry

SIX = (*BEACONS, BeaconSpec("F", (4.0, -0.4, 2.0)))
BOTH = pytest.mark.parametrize("make", [drive, flight])


@BOTH
def test_error_codes_are_dropped_and_counted(make):
    made = make()
    codes = [-4500, -0.05, 0, 655.35, 65535, math.inf, math.nan]
    bad = [Range(5.0 + k, "r1", "A", code) for k, code in enumerate(codes)]
    track = tracked(made, replace(made.run, ranges=made.run.ranges + bad))
    assert track.health.dropped == {"invalid range": 5, "beyond max_range": 2}
    np.testing.assert_array_equal(track.offsets, tracked(made).offsets)


@BOTH
@pytest.mark.parametrize(("scale", "unit"), [(1000, "millimetres"), (100, "centimetres")])
@pytest.mark.parametrize("measures", ["range", "tdoa"])
def test_another_unit_is_named_and_gives_no_pose(make, scale, unit, measures):
    with pytest.raises(EstimationError, match=unit):
        tracked(make(radio={"scale": scale, "measures": measures}))


@BOTH
def test_a_frame_that_is_sent_again_does_not_shrink_the_covariance(make):
    made = make(duration=16)
    last = {each.target: each for each in made.run.ranges if each.t < 10}
    again = [replace(each, t=10 + k / 20) for k in range(100) for each in last.values()]
    early = [each for each in made.run.ranges if each.t < 10]
    track = tracked(made, replace(made.run, ranges=early + again))
    assert track.health.dropped["repeated"] == len(again)
    assert track.during(14).sigmas.min() > track.during(9, 10).sigmas.max()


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


@BOTH
def test_one_beacon_may_be_late_by_a_metre_for_half_a_minute(make):
    made = make(laps=4) if make is flight else make(beacons=SIX, laps=2)

    def late(each):
        return replace(each, distance=each.distance + (each.target == "C" and 15 < each.t < 45))

    clean, struck = tracked(made), tracked(made, with_ranges(made, late))
    assert struck.during(5).rmse() < 1.3 * clean.during(5).rmse()
    assert struck.health.set_aside == []


def named(track):
    return {name for name in "ABCDEFGH" if f"beacon '{name}'" in track.warnings}


@pytest.mark.parametrize(("make", "other"), [(drive, "D"), (flight, "G")])
def test_two_beacons_swapped_in_the_map_are_named(make, other):
    made = make() if make is flight else make(beacons=SIX)
    beacons = dict(made.beacon_map.beacons)
    first, second = beacons["A"], beacons[other]
    beacons["A"] = replace(first, position=second.position)
    beacons[other] = replace(second, position=first.position)
    track = tracked(made, beacon_map=replace(made.beacon_map, beacons=beacons))
    assert named(track) == {"A", other}
    assert track.during(8).rmse() < 0.2


@BOTH
def test_a_beacon_that_is_moved_is_named(make):
    first, *others = CORNERS if make is flight else SIX
    made = make(beacons=(first, *others))
    moved = make(beacons=(replace(first, position=(-1.5, -1.0, 2.0)), *others))
    ranges = [r for r in made.run.ranges if r.t < 8] + [r for r in moved.run.ranges if r.t >= 8]
    track = tracked(made, replace(made.run, ranges=ranges))
    assert named(track) == set(track.health.set_aside) == {"A"}
    assert track.during(6).rmse() < 0.1


def test_a_beacon_that_is_misplaced_from_the_start_is_found_out():
    made = drive(1, beacons=SIX, laps=2)
    beacons = dict(made.beacon_map.beacons)
    beacons["A"] = replace(beacons["A"], position=(-1.5, -1.0, 2.2))
    track = tracked(made, beacon_map=replace(made.beacon_map, beacons=beacons))
    assert named(track) == {"A"}
    assert track.during(30).rmse() < 0.12


def test_an_id_that_is_not_in_the_map_is_named_once():
    made = drive()
    known = {name: each for name, each in made.beacon_map.beacons.items() if name != "E"}
    track = tracked(made, beacon_map=replace(made.beacon_map, beacons=known))
    assert track.warnings.count("'E'") == 1
    assert track.health.dropped["not in the map"] == sum(r.target == "E" for r in made.run.ranges)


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
