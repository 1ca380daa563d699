"""A survey seeds a drive, which tells it from its mirror image, or is recorded along with it."""

import itertools
import math
from dataclasses import replace

import calibration_site as site
import numpy as np
import pytest

from wsn_localization.api import (
    Beacon,
    BeaconMap,
    EstimationError,
    Range,
    Run,
    Settings,
    calibrate,
    read_map,
    track,
)
from wsn_localization.core.beacon_map import MIRROR_OPEN
from wsn_localization.formats.beacon_table import format_beacon_table

PLACES = {each.id: each.position for each in site.BEACONS}


def pairs(places):
    ends = itertools.combinations(places, 2)
    return [Range(0.0, a, b, math.dist(places[a], places[b])) for a, b in ends]


def survey(side):
    """The true map or its mirror image across A and B, which does not lie along an axis."""
    turn = np.exp(2j * np.angle(complex(*PLACES["B"][:2])))
    beacons = {}
    for name, (x, y, z) in PLACES.items():
        place = complex(x, y) if side > 0 else turn * complex(x, -y)
        beacons[name] = Beacon(name, (place.real, place.imag, z), (0.05, 0.05, 0.1), 0.0, 0.05)
    return BeaconMap(beacons, origin=f"a line from 'A' to 'B'; {MIRROR_OPEN}")


@pytest.mark.parametrize(
    ("side", "method", "measures"),
    [
        (1, "smoother", "range"),
        (-1, "smoother", "range"),
        (-1, "ekf", "range"),
        (-1, "smoother", "tdoa"),
    ],
)
def test_a_drive_settles_the_mirror_image(side, method, measures):
    made = site.drive(radio={"measures": measures})
    result = site.calibrated(made, method, survey(side))
    assert not result.beacon_map.may_be_mirrored
    assert ("was mirrored" in result.beacon_map.origin) == (side < 0)
    assert site.beacon_error(made, result.beacon_map) < 0.15
    assert site.end_error(made, result) < 0.2


def test_a_drive_sets_the_size_of_a_survey_whose_radios_read_long():
    made = site.drive(radio={"scale": 1.07})
    surveyed = calibrate(made.run, settings=Settings(method="survey")).beacon_map
    found = site.calibrated(made, given=surveyed).beacon_map
    assert "set the size" in found.origin
    for each, scale in ((surveyed, 1.07), (found, 1.0)):
        span = math.dist(*site.places(each, "AC")[:, :2])
        assert span / math.dist(PLACES["A"][:2], PLACES["C"][:2]) == pytest.approx(scale, abs=0.02)


def test_a_straight_drive_does_not():
    with pytest.raises(EstimationError, match="may be mirrored"):
        site.calibrated(site.drive(waypoints=((6.8, 2.84),)), given=survey(-1))


def test_a_survey_without_heights_seeds_a_drive_through_its_table(tmp_path):
    places = {name: (x, -y, 3.5) for name, (x, y, _) in PLACES.items()}
    made = site.drive(
        beacons=tuple(replace(b, position=places[b.id]) for b in site.BEACONS),
        start=(1.5, -1.2, 0.0),
        waypoints=tuple((x, -y) for x, y in site.ROBOT.waypoints),
    )
    surveyed = calibrate(Run(ranges=pairs(places))).beacon_map
    (tmp_path / "beacons.csv").write_text(format_beacon_table(surveyed))
    found = site.calibrated(made, given=read_map(tmp_path / "beacons.csv")).beacon_map
    assert "was mirrored" in found.origin
    assert site.shape_error(made, found) < 0.1
    assert site.places(found, "ABCDE")[:, 2] == pytest.approx(3.5, abs=0.4)


def test_pairs_add_a_beacon_that_the_drive_never_heard():
    made = site.drive()
    run = replace(made.run, ranges=pairs(PLACES | {"F": (14.0, 3.0, 2.0)}) + made.run.ranges)
    result = calibrate(run)
    found = result.beacon_map.located()
    assert not result.beacon_map.may_be_mirrored
    assert not site.warnings(result)
    for name, place in PLACES.items():
        apart = math.dist(found["F"].position[:2], found[name].position[:2])
        assert apart == pytest.approx(math.dist((14.0, 3.0), place[:2]), abs=0.2)


def test_pairs_stand_in_for_a_robot_that_never_moved():
    made = site.drive(waypoints=(), duration=3)
    result = calibrate(replace(made.run, ranges=pairs(PLACES) + made.run.ranges))
    assert len(result.beacon_map.located()) == 5
    assert result.health["survey"].warnings[0].startswith("the drive is not used")


def test_a_robot_that_is_tracked_in_a_survey_is_warned_of_the_mirror():
    result = track(site.drive(duration=6).run, survey(1), Settings())
    assert "may be mirrored" in site.warnings(result)
