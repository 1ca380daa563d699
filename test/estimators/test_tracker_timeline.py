"""A tracker's numbers depend on the stamps alone."""

import math
from dataclasses import replace

import numpy as np
import pytest
from calibration_site import drive
from tracking_site import flight

from wsn_localization.api import KnownPose, Odometry, Range, Settings, Tracker
from wsn_localization.simulation.scenario import BeaconSpec


def played(made, arrivals, **settings):
    """Each is a time of arrival and a measurement. An estimate is asked for after each."""
    tracker = Tracker(made.beacon_map, Settings(**settings))
    for arrival, measurement in sorted(arrivals, key=lambda each: each[0]):
        tracker.add(measurement)
        tracker.estimate(arrival)
    return tracker


def on_time(made):
    return [(each.t, each) for each in made.run.measurements()]


def numbers(estimate):
    return [estimate.x, estimate.y, estimate.z, estimate.yaw, *estimate.covariance.ravel()]


@pytest.mark.parametrize(("make", "motion"), [(drive, "odometry"), (flight, "velocity")])
@pytest.mark.parametrize("method", ["ekf", "stf", "pf"])
def test_late_and_shuffled_messages_change_nothing(make, motion, method):
    made = make(duration=4, radio={"measures": "both", "mode": "sequential", "rate": 30})
    rng = np.random.default_rng(0)
    late = [(t + 0.6 * rng.random() * (rng.random() < 0.15), each) for t, each in on_time(made)]
    prompt, delayed = (played(made, a, method=method, motion=motion) for a in (on_time(made), late))
    np.testing.assert_allclose(numbers(delayed.estimate(5)), numbers(prompt.estimate(5)), atol=1e-9)
    assert not delayed.health().dropped


def test_how_often_it_is_asked_changes_nothing():
    made = drive(duration=6, radio={"rate": 100})
    unasked = Tracker(made.beacon_map, Settings(motion="odometry"))
    for each in made.run.measurements():
        unasked.add(each)
    asked = played(made, on_time(made), motion="odometry")
    np.testing.assert_allclose(numbers(asked.estimate(6)), numbers(unasked.estimate(6)), atol=1e-9)


def test_a_message_past_the_window_is_counted_and_resets_nothing():
    made = drive(duration=6)
    tracker = played(made, on_time(made))
    before = numbers(tracker.estimate(6))
    tracker.add(Range(4.0, "r1", "A", 3.0))
    assert tracker.health().dropped == {"late": 1}
    assert numbers(tracker.estimate(6)) == before


@pytest.mark.parametrize("make", [drive, flight])
def test_when_the_clock_jumps_back_tracking_starts_again(make):
    made = make(duration=8)
    tracker = played(made, on_time(made))
    again = [each for each in made.run.measurements() if each.t < 5]
    again.insert(12, replace(made.run.ranges[-1], distance=3.0))  # one that was still in flight
    for each in again:
        tracker.add(each)
    estimate, truth = tracker.estimate(5.0), made.truth["r1"]
    assert math.dist((estimate.x, estimate.y), truth.poses[np.searchsorted(truth.t, 5), :2]) < 0.3
    assert "the clock jumped back" in " ".join(tracker.health().warnings)


def test_ranges_may_start_before_the_odometry():
    made = drive(pauses=((0, 3),), duration=10)
    arrivals = [(t, each) for t, each in on_time(made) if t >= 3 or isinstance(each, Range)]
    tracker = played(made, arrivals)
    estimate = tracker.estimate(10)
    assert [estimate.x, estimate.y] == pytest.approx(made.truth["r1"].poses[-1, :2], abs=0.2)
    assert "odometry_scale" in tracker.health().learnt


def test_bad_odometry_and_poses_are_counted_and_never_reach_the_estimate():
    made = drive(duration=6)
    bad = [
        Odometry(3.01, "r1", math.nan, 0.0),
        Odometry(3.02, "r1", 1e256, 0.0),
        Odometry(math.nan, "r1", 0.0, 0.0),
        KnownPose(3.03, "r1", (math.nan, 0.0, 0.0), 0.0),
    ]
    tracker = played(made, on_time(made) + [(3.0, each) for each in bad])
    assert tracker.health().dropped == {"invalid odometry": 2, "invalid time": 1, "invalid pose": 1}
    assert numbers(tracker.estimate(6)) == numbers(played(made, on_time(made)).estimate(6))


def test_reset_forgets_the_pose_and_finds_it_again():
    made = drive(duration=12)
    tracker = played(made, [each for each in on_time(made) if each[0] < 6])
    tracker.reset()
    assert tracker.estimate(6) is None
    for t, each in on_time(made):
        if t >= 6:
            tracker.add(each)
    estimate = tracker.estimate(12)
    assert [estimate.x, estimate.y] == pytest.approx(made.truth["r1"].poses[-1, :2], abs=0.2)


def test_a_check_for_swapped_beacons_does_not_outlive_a_jump_of_the_clock():
    line = tuple(BeaconSpec(name, (3.0 * k, 0.0, 2.0)) for k, name in enumerate("ABCDE"))
    route = {"start": (1.0, 2.0, 0.0), "waypoints": ((9.0, 2.0),)}
    made = drive(beacons=line, radio={"mode": "frame", "rate": 8}, duration=4, **route)
    tracker = played(made, on_time(made))
    for t, each in on_time(made):
        tracker.add(each)
        tracker.estimate(t)
    health = tracker.health()
    assert health.state == "ambiguous" and "the clock jumped back" in " ".join(health.warnings)
