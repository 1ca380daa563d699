"""The calibrator as a node drives it: message by message, with its solves run elsewhere."""

import pickle
from dataclasses import replace

import pytest
from calibration_site import calibrated, drive, places, shape_error
from numpy.testing import assert_allclose

from wsn_localization.api import Calibrator, KnownPose, Odometry, Settings

PROMPT = Settings(late_window=0.0)


def elsewhere(refinement):
    return pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(refinement))()))


def play(calibrator, measurements, background=False):
    """Gives the last estimate. A solve in the background takes three seconds to come back."""
    estimate = job = None
    for each in measurements:
        calibrator.add(each)
        if not isinstance(each, Odometry):
            continue
        estimate = calibrator.estimate(each.t)
        if background and not job and (due := calibrator.refinement()):
            job = each.t + 3.0, due
        if job and each.t >= job[0]:
            calibrator.adopt(elsewhere(job[1]))
            job = None
    return estimate


@pytest.mark.parametrize("method", ["smoother", "ekf"])
def test_solves_in_the_background_give_the_offline_map(method):
    made = drive()
    calibrator = Calibrator(settings=Settings(method=method), background=True)
    play(calibrator, made.run.measurements(), background=True)
    assert calibrator.health().state == "tracking"
    calibrator.adopt(elsewhere(calibrator.refinement(final=True)))
    offline = calibrated(made, method).beacon_map
    assert_allclose(places(calibrator.beacon_map(), "ABCDE"), places(offline, "ABCDE"), atol=1e-6)


@pytest.mark.parametrize("method", ["smoother", "ekf"])
def test_a_clock_that_jumps_back_keeps_the_map_and_its_frame(method):
    made = drive()
    calibrator = Calibrator(settings=Settings(method=method, late_window=0.0))
    measurements = made.run.measurements()
    first = play(calibrator, measurements)
    before = calibrator.beacon_map()
    in_flight = replace(made.run.ranges[-1], distance=made.run.ranges[-1].distance + 0.01)
    again = play(calibrator, [*measurements[:20], in_flight, *measurements[20:]])
    assert (again.x, again.y) == pytest.approx((first.x, first.y), abs=0.15)
    after = calibrator.refine()
    assert_allclose(places(after, "ABCDE"), places(before, "ABCDE"), atol=0.2)
    assert shape_error(made, after) < 0.15
    assert after.origin == "the start pose"
    assert "clock jumped back" in calibrator.health().warnings[0]


def test_a_solve_that_ends_after_a_reset_is_ignored():
    calibrator = Calibrator(background=True)
    for each in drive(duration=20).run.measurements():
        calibrator.add(each)
    refined = calibrator.refinement()()
    assert refined.starts_filter
    calibrator.reset()
    calibrator.adopt(refined)
    assert not calibrator.beacon_map().beacons


def test_a_pose_after_the_start_does_not_move_the_frame():
    calibrator = Calibrator()
    calibrator.add(Odometry(0.0, "r1", 1.0, 0.0))
    calibrator.add(KnownPose(0.5, "r1", (9.0, 9.0, 0.0), 0.0))
    assert calibrator.estimate(1.0).x == pytest.approx(1.0)
    assert calibrator.health().dropped == {"pose after the start": 1}
    assert calibrator.health().state == "dead reckoning"


def test_after_the_smoothed_time_the_drive_is_let_go_and_the_map_stays():
    made = drive()
    calibrator = Calibrator(settings=PROMPT, background=True, smoothed_time=22)
    play(calibrator, made.run.measurements(), background=True)
    assert not len(calibrator.drive().ranges)
    assert shape_error(made, calibrator.refine()) < 0.15
    assert calibrator.health().state == "tracking"


def test_a_long_stop_does_not_use_up_the_smoothed_time():
    made = drive(radio={"rate": 8}, pauses=((25, 130),))
    calibrator = Calibrator(None, replace(PROMPT, method="ekf"), background=True, smoothed_time=100)
    play(calibrator, made.run.measurements(), background=True)
    kept = calibrator.drive().odometry[:, 0]
    assert kept[0] == 0 and len(kept) < 0.7 * len(made.run.odometry)
    assert shape_error(made, calibrator.refine()) < 0.2
