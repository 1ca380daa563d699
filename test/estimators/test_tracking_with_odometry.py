import math
from dataclasses import replace

import numpy as np
import pytest
from calibration_site import BEACONS, drive
from tracking_site import tracked

from wsn_localization.api import EstimationError
from wsn_localization.simulation.scenario import BeaconSpec, OdometrySpec, Tag

METHODS = ["ekf", "hinf", "stf", "ukf", "pf"]
IN_A_LINE = tuple(BeaconSpec(name, (x, 0.0, 2.0)) for name, x in zip("ABC", (0, 4, 8), strict=True))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("measures", ["range", "tdoa"])
def test_every_method_finds_the_pose_and_holds_it(method, measures):
    track = tracked(drive(radio={"measures": measures}), method=method)
    assert track.t[0] < 2
    assert track.during(5).rmse() < 0.1
    assert np.abs(track.during(10).yaw_errors).max() < 0.15
    assert track.during(5).inside() > 0.85
    assert track.health.state == "tracking"


def test_the_covariance_matches_the_real_error():
    tracks = [tracked(drive(seed)).during(3) for seed in range(6)]
    assert np.mean([each.inside() for each in tracks]) > 0.9
    assert 0.8 < np.mean([np.median(each.sigmas) / each.rmse() for each in tracks]) < 2.2


def test_the_radio_the_odometry_and_the_lever_arm_are_learnt():
    odometry = OdometrySpec(rate=10, scale=1.03, yaw_gain=0.95, yaw_bias=0.01)
    radio = {"scale": 1.06, "offset": -0.25, "noise": 0.1}
    made = drive(radio=radio, laps=3, odometry=odometry, tags=(Tag(lever_arm=(0.25, -0.1, 0.0)),))
    learnt = tracked(made).health.learnt
    assert learnt["range_scale"] == pytest.approx(1.06, abs=0.015)
    assert learnt["range_offset"] == pytest.approx(-0.25, abs=0.1)
    assert learnt["odometry_scale"] == pytest.approx(1.03, abs=0.015)
    assert learnt["yaw_gain"] == pytest.approx(0.95, abs=0.015)
    assert learnt["yaw_bias"] == pytest.approx(0.01, abs=0.005)
    assert (learnt["lever_arm_x"], learnt["lever_arm_y"]) == pytest.approx((0.25, -0.1), abs=0.04)
    assert learnt["range_noise"] == pytest.approx(0.1, rel=0.25)


def test_ranges_and_time_differences_mix_with_a_noise_level_each():
    sharp, blunt = (drive(radio={"measures": "both", "noise": noise}) for noise in (0.03, 0.2))
    track = tracked(sharp, replace(sharp.run, tdoa=blunt.run.tdoa))
    assert track.health.used == len(sharp.run.ranges) + len(blunt.run.tdoa)
    assert track.health.learnt["range_noise"] == pytest.approx(0.03, rel=0.4)
    assert track.health.learnt["arrival_noise"] == pytest.approx(0.2, rel=0.4)
    assert track.during(5).rmse() < 0.08


def test_a_row_uses_nothing_later_than_its_own_time():
    made = drive()
    early = replace(made.run, ranges=[each for each in made.run.ranges if each.t <= 15])
    whole, cut = tracked(made).during(0, 15), tracked(made, early).during(0, 15)
    np.testing.assert_array_equal(whole.offsets, cut.offsets)


@pytest.mark.parametrize("yaw", [math.pi, -math.pi, 3 * math.pi])
@pytest.mark.parametrize("method", ["ekf", "ukf", "pf"])
def test_driving_west_is_like_any_other_way(yaw, method):
    made = drive(start=(7.0, 3.0, yaw), waypoints=((1.0, 3.0),), known_start=yaw > 4)
    track = tracked(made, method=method).during(4)
    assert track.rmse() < 0.15
    assert np.abs(track.yaw_errors).max() < 0.15


def test_a_standing_robot_has_a_position_but_no_heading():
    track = tracked(drive(pauses=((0, 10),), duration=8))
    assert track.health.state == "no heading"
    assert track.rmse() < 0.3
    assert track.covariances[:, 3, 3].min() > 1


def test_a_holonomic_robot_with_two_tags():
    tags = (Tag("front", (0.3, 0.0, 0.2)), Tag("back", (-0.3, 0.0, 0.2)))
    made = drive(holonomic=True, spin=0.3, tags=tags)
    track = tracked(made, tags=("front=r1@0.3,0,0.2", "back=r1")).during(8)
    assert track.rmse() < 0.08
    assert track.health.learnt["lever_arm_x of back"] == pytest.approx(-0.3, abs=0.08)


def test_a_straight_drive_along_a_line_of_beacons_is_not_guessed():
    made = drive(beacons=IN_A_LINE, start=(1.0, 2.0, 0.0), waypoints=((7.0, 2.0),))
    with pytest.raises(EstimationError, match="mirror image"):
        tracked(made)
    assert tracked(made, bounds=(-1, 0, -1, 9, 6, 3)).during(4).rmse() < 0.3


def test_a_turn_settles_the_side_of_a_line_of_beacons():
    track = tracked(drive(beacons=IN_A_LINE))
    assert track.t[0] < 14
    assert track.errors.max() < 0.6


def test_one_beacon_is_too_few():
    with pytest.raises(EstimationError, match="too few beacons"):
        tracked(drive(beacons=BEACONS[:1], duration=10))


def test_a_map_in_utm_coordinates_gives_the_same_track():
    made, shift = drive(), np.array([500_000.0, 5_400_000.0, 0.0])
    beacons = {
        name: replace(each, position=tuple(each.position + shift))
        for name, each in made.beacon_map.beacons.items()
    }
    far = tracked(made, beacon_map=replace(made.beacon_map, beacons=beacons))
    np.testing.assert_allclose(far.offsets - shift, tracked(made).offsets, atol=1e-3)
