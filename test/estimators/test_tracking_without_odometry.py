from dataclasses import replace

import numpy as np
import pytest
from calibration_site import BEACONS, drive
from tracking_site import CORNERS, flight, tracked

from wsn_localization.api import EstimationError, Settings, Tracker
from wsn_localization.simulation.scenario import BeaconSpec

SQUARE = [(0, 0), (8, 0), (8, 6), (0, 6), (4, 3)]


def flat(z):
    return tuple(BeaconSpec(name, (*xy, z)) for name, xy in zip("ABCDE", SQUARE, strict=True))


@pytest.mark.parametrize("method", ["ekf", "hinf", "stf", "ukf", "pf"])
@pytest.mark.parametrize("measures", ["range", "tdoa"])
def test_every_method_tracks_in_three_dimensions(method, measures):
    track = tracked(flight(radio={"measures": measures}), method=method)
    assert track.t[0] < 1
    assert track.during(2).rmse() < 0.13
    assert track.during(2).inside() > 0.85


@pytest.mark.parametrize("method", ["ekf", "ukf", "pf"])
def test_ctra_follows_a_circle_closer_than_constant_velocity(method):
    angles = np.arange(12) * np.pi / 6
    circle = tuple((4 + 2 * np.cos(a), 3 + 2 * np.sin(a), 1.5) for a in angles)
    radio = {"rate": 4, "noise": 0.08, "link_noise": 0.0}
    made = flight(waypoints=circle, laps=10, speed=2.5, radio=radio)
    ctra, steady = (
        tracked(made, method=method, motion=motion).during(15, 40).rmse()
        for motion in ("ctra", "velocity")
    )
    assert ctra < 0.85 * steady


def test_single_pairs_with_changing_references():
    made = flight(radio={"measures": "tdoa", "mode": "sequential", "rate": 100})
    assert len({each.reference for each in made.run.tdoa}) == len(CORNERS)
    assert tracked(made).during(2).rmse() < 0.12


def test_the_covariance_matches_the_real_error():
    tracks = [tracked(flight(seed, radio={"measures": "tdoa"})).during(2) for seed in range(5)]
    assert np.mean([each.inside() for each in tracks]) > 0.92
    horizontal = [np.sqrt(np.mean(each.offsets[:, :2] ** 2) * 2) for each in tracks]
    assert np.median(np.hstack([each.sigmas for each in tracks])) < 2 * np.mean(horizontal)


def test_differences_in_seconds_need_the_propagation_speed():
    metres = flight(radio={"measures": "tdoa"})
    seconds = flight(radio={"measures": "tdoa", "propagation_speed": 343})
    converted = tracked(seconds, propagation_speed=343)
    np.testing.assert_allclose(converted.offsets, tracked(metres).offsets, atol=1e-6)
    with pytest.raises(EstimationError, match="propagation_speed"):
        tracked(seconds)


@pytest.mark.parametrize("measures", ["range", "tdoa"])
def test_with_a_height_the_tag_stays_in_that_plane(measures):
    made = drive(has_odometry=False, height=1.1, radio={"measures": measures, "rate": 50})
    track = tracked(made, height=1.1)
    np.testing.assert_allclose(track.offsets[:, 2], 0, atol=1e-4)
    assert track.during(2).rmse() < 0.2


def test_odometry_can_be_ignored():
    made = drive(radio={"rate": 50})
    track = tracked(made, motion="velocity", height=0.0)
    assert "odometry_scale" not in track.health.learnt
    assert track.during(2).rmse() < 0.2


@pytest.mark.parametrize("method", ["ukf", "pf"])
@pytest.mark.parametrize("measures", ["range", "tdoa"])
@pytest.mark.parametrize(
    ("z", "settings", "told"),
    [
        (4.0, {}, "below them, by default"),
        (0.0, {}, "above them, by default"),
        (0.6, {"beacon_side": "below"}, "above them, by default"),
        (0.6, {"bounds": (0, 0, 0.5, 8, 6, 4)}, "above them, as the bounds say"),
    ],
)
def test_the_side_of_a_flat_map_is_chosen_and_told(method, measures, z, settings, told):
    waypoints = ((2, 2, 2.0), (6, 1.5, 2.4), (6.5, 4.5, 2.6), (2.5, 4.5, 2.2))
    made = flight(beacons=flat(z), waypoints=waypoints, laps=1, radio={"measures": measures})
    track = tracked(made, method=method, **settings)
    assert told in track.warnings
    assert track.during(2).rmse() < 0.5


def test_a_nearly_flat_map_does_not_keep_the_user_waiting():
    heights = (3.2, 3.6, 3.7, 3.3, 3.7)
    beacons = tuple(
        replace(each, position=(*each.position[:2], z))
        for each, z in zip(flat(0), heights, strict=True)
    )
    track = tracked(flight(beacons=beacons))
    assert track.t[0] < 2
    assert track.during(2).rmse() < 0.25


def test_two_beacons_are_too_few():
    with pytest.raises(EstimationError, match="too few beacons"):
        tracked(flight(beacons=BEACONS[:2], duration=6))


@pytest.mark.parametrize("method", ["ukf", "pf"])
def test_a_tag_that_was_away_is_found_at_once_and_never_leaves_the_bounds(method):
    made = flight(present=((0, 8), (18, 28)), radio={"measures": "tdoa"})
    track = tracked(made, method=method, bounds=(0, 0, 0, 8, 6, 3))
    assert track.during(17, 17.9).sigmas.min() > 1
    assert track.during(18.5).errors.max() < 0.4
    assert track.errors.max() < np.hypot(8, 6)


@pytest.mark.parametrize("rate", [0.3, 1])
def test_a_slow_radio(rate):
    made = flight(radio={"rate": rate}, speed=0.3, laps=1)
    track = tracked(made)
    frames = np.unique([each.t for each in made.run.ranges])[2:-1]
    assert np.median(track.errors[np.searchsorted(track.t, frames)]) < 0.2
    assert track.during(8).inside() > 0.85


def cloud_after(made, **settings):
    tracker = Tracker(made.beacon_map, Settings(method="pf", **settings))
    assert tracker.particles() is None
    for each in made.run.measurements():
        tracker.add(each)
    return tracker.estimate(each.t), tracker.particles()


@pytest.mark.parametrize("resampling", ["systematic", "residual"])
def test_the_cloud_is_the_estimate_and_thins_as_it_tightens(resampling):
    estimate, cloud = cloud_after(flight(duration=5), resampling=resampling)
    assert 500 <= len(cloud) < 2000
    assert cloud[:, :3].mean(axis=0) == pytest.approx(
        [estimate.x, estimate.y, estimate.z], abs=0.02
    )
    assert np.var(cloud[:, 0]) == pytest.approx(estimate.covariance[0, 0], rel=0.3)


def test_the_seed_decides_the_cloud():
    made = flight(duration=3)
    first, again, other = (cloud_after(made, seed=seed)[1] for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first[:100], other[:100])
