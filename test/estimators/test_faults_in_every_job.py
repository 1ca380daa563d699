"""Faults of the field, for each job that they apply to."""

import math
from dataclasses import replace

import numpy as np
import pytest
from calibration_site import shape_error
from every_job import (
    CALIBRATORS,
    FLEETS,
    JOBS,
    TRACKERS,
    in_jobs,
    lengthened,
    named,
    spliced,
    with_a_moved,
    with_places,
)

from wsn_localization.api import EstimationError, Odometry, Range, Run, Tdoa
from wsn_localization.simulation.scenario import BeaconSpec, Carry

IN_A_MAP = (*TRACKERS, *FLEETS)


@in_jobs(*JOBS)
def test_error_codes_and_bad_odometry_are_counted_and_change_nothing(job):
    made, codes = job.made(6), [-4500, 655.35, 65535, math.inf, math.nan]
    run = replace(made.run)
    if job.measures == "tdoa":
        run.tdoa = run.tdoa + [Tdoa(3.0, "r1", "A", "B", code) for code in codes]
        causes = {"invalid time difference": 2, "impossible time difference": 3}
    else:
        run.ranges = run.ranges + [Range(3.0, "r1", "A", code) for code in (*codes, -0.05, 0)]
        causes = {"invalid range": 5, "beyond max_range": 2}
    if job.wheels:
        run.odometry = run.odometry + [Odometry(3.0, "r1", v, 0.0) for v in (math.nan, 1e256)]
        causes["invalid odometry"] = 2
    track = job(made, run)
    assert track.health.dropped == causes
    np.testing.assert_array_equal(track.offsets, job(made).offsets)


@in_jobs(*FLEETS)
@pytest.mark.parametrize(("scale", "unit"), [(1000, "millimetres"), (100, "centimetres")])
def test_a_fleet_names_another_unit_and_gives_no_pose(job, scale, unit):
    made = job.made(6)
    ranges = [replace(each, distance=scale * each.distance) for each in made.run.ranges]
    with pytest.raises(EstimationError, match=unit):
        job(made, replace(made.run, ranges=ranges))


@in_jobs(*JOBS)
def test_a_frame_that_is_sent_again_does_not_shrink_the_covariance(job):
    made = job.made(15)
    silent = spliced(made.run, Run(), 10)
    ranges = {each.target: each for each in silent.ranges if each.observer == "r1"}.values()
    tdoa = {(each.beacon, each.reference): each for each in silent.tdoa}.values()
    ranges, tdoa = (
        [replace(each, t=10 + k / 20) for k in range(100) for each in last]
        for last in (ranges, tdoa)
    )
    track = job(made, replace(silent, ranges=silent.ranges + ranges, tdoa=silent.tdoa + tdoa))
    assert track.health.dropped["repeated"] == len(ranges + tdoa)
    assert track.during(14).sigmas.min() > track.during(9, 10).sigmas.min()


@in_jobs(*CALIBRATORS, *FLEETS)
def test_a_tenth_of_the_ranges_may_be_wrong_by_any_amount(job):
    made, rng = job.made(20 if job.method in FLEETS else 35), np.random.default_rng(0)
    errors = [0, 0.5, -0.5, 4, -4, 20]
    run = lengthened(made.run, lambda *_: rng.choice(errors, p=[0.9] + [0.02] * 5))
    if job is JOBS["smoother"]:  # whose error is mostly that of its frame
        clean, struck = (shape_error(made, job.result(made, r).beacon_map) for r in (made.run, run))
    else:
        clean, struck = (job(made, each).during(5).rmse() for each in (made.run, run))
    assert struck < 1.3 * clean


@in_jobs(*JOBS)
def test_one_beacon_may_be_late_by_a_metre_for_half_a_minute(job):
    made = job.made(70 if job in map(JOBS.get, CALIBRATORS) else 46)
    start = made.truth["r1"].t[-1] - 38
    struck = job(made, lengthened(made.run, lambda name, t: name == "C" and 0 < t - start < 30))
    assert struck.during(5).rmse() < 1.3 * job(made).during(5).rmse()
    assert struck.health.set_aside == []


@in_jobs(*IN_A_MAP)
def test_two_beacons_swapped_in_a_nearly_symmetric_map_are_named(job):
    made, other = job.made(16), "D" if job is JOBS["tag"] else "B"
    first, second = (made.beacon_map.beacons[name].position for name in ("A", other))
    track = job(made, beacon_map=with_places(made.beacon_map, A=second, **{other: first}))
    assert named(track) == {"A", other}
    assert track.during(14).rmse() < 0.15


@in_jobs(*IN_A_MAP)
def test_a_beacon_that_is_moved_is_named_and_set_aside(job):
    track = job(*with_a_moved(job, since=8, duration=22))
    assert named(track) == set(track.health.set_aside) == {"A"}
    assert track.during(8).rmse() < 0.15


@in_jobs("robot", "robot-tdoa", "tag")
def test_a_beacon_that_is_misplaced_from_the_start_is_found_out(job):
    track = job(*with_a_moved(job, since=0, duration=30))
    assert named(track) == {"A"}
    assert track.during(20).rmse() < 0.15


@in_jobs(*CALIBRATORS)
def test_a_beacon_that_is_moved_during_a_calibration_is_named_and_bends_nothing(job):
    result = job.result(*with_a_moved(job, since=35, duration=52))
    assert "beacon 'A'" in " ".join(result.health["r1"].warnings)
    for each in job.beacons[1:]:
        assert math.dist(result.beacon_map.beacons[each.id].position[:2], each.position[:2]) < 0.3


@in_jobs(*IN_A_MAP)
def test_an_id_that_is_not_in_the_map_is_named_once(job):
    made = job.made(4)
    known = {name: each for name, each in made.beacon_map.beacons.items() if name != "E"}
    assert job(made, beacon_map=replace(made.beacon_map, beacons=known)).warnings.count("'E'") == 1


@in_jobs("robot-tdoa", "tag", "tag-tdoa", *CALIBRATORS, *FLEETS)
def test_after_half_a_minute_without_radio_the_robot_is_found_five_metres_away(job):
    began = 30 if job in map(JOBS.get, CALIBRATORS) else 8
    made = job.made(began + 40, carried=(Carry(began + 2, (2.0, 4.0, 2.0)),))
    track = job(made, spliced(spliced(made.run, Run(), began), made.run, began + 30))
    before, without = track.during(began - 1, began), track.during(began + 15, began + 30)
    assert without.sigmas.max() > 1.5 * before.sigmas.max()
    assert track.during(began + 36).errors.max() < 0.35


@in_jobs("tag", "tag-tdoa", *FLEETS)
def test_one_that_is_carried_twenty_metres_is_found_again(job):
    hall = tuple(
        replace(b, position=(4 * x, 2 * y, z)) for b in job.beacons for x, y, z in [b.position]
    )
    radio, carried = {"noise": 0.01, "link_noise": 0.0}, (Carry(8.0, (26.0, 8.0, 2.0)),)
    track = job(job.made(18, beacons=hall, radio=radio, carried=carried))
    assert track.during(14).errors.max() < 0.35


@in_jobs("smoother", *FLEETS)
def test_the_reference_of_the_time_differences_may_fall_silent(job):
    job, (first, *others) = replace(job, measures="tdoa"), job.beacons
    beacons = (replace(first, silent=((8, 99),)), *others)
    track = job(job.made(16, beacons=beacons, radio={"mode": "frame", "rate": 5}))
    assert track.during(8).errors.max() < 0.35


@in_jobs("robot-tdoa", *FLEETS)
def test_a_straight_drive_along_a_line_of_beacons_is_not_guessed(job):
    line = tuple(BeaconSpec(name, (3.0 * k, 0.0, 2.0)) for k, name in enumerate("ABCDE"))
    made = job.made(8, beacons=line, start=(1.0, 2.0, 0.0), waypoints=((9.0, 2.0),), laps=1)
    alone = [each for each in made.run.ranges if "r2" not in (each.observer, each.target)]
    if job.measures == "tdoa":  # at first it is so vague that one ellipse holds both places
        track = job(made)
        assert "mirror image" in track.warnings and track.sigmas.min() > 2
        return
    with pytest.raises(EstimationError, match="mirror image"):
        job(made, replace(made.run, ranges=alone))


@in_jobs("robot-tdoa", "tag", "tag-tdoa", "mapper", *FLEETS)
def test_a_robot_that_is_parked_for_five_minutes_stays_put_and_honest(job):
    made = job.made(330, radio={"rate": 4 if job.wheels else 1}, pauses=((30, 999),))
    ranges = [each for each in made.run.ranges if each.observer == "r1" or each.t < 40]
    odometry = [each for each in made.run.odometry if each.robot == "r1" or each.t < 40]
    parked = job(made, replace(made.run, ranges=ranges, odometry=odometry)).during(33)
    assert np.ptp(parked.offsets[:, :2], axis=0).max() < (0.2 if job.wheels else 0.6)
    assert np.ptp(parked.yaw_errors) < 0.05 or not job.wheels
    assert parked.inside() > 0.85


@in_jobs("robot-tdoa", *CALIBRATORS, *FLEETS)
def test_a_start_to_the_west_with_ranges_before_the_odometry_is_like_any_other(job):
    route = {"waypoints": ((1.5, 4.5), (1.5, 1.5), (6.0, 1.5), (4.0, 4.0)), "pauses": ((0, 3),)}
    made = job.made(
        28 if job in map(JOBS.get, CALIBRATORS) else 12, start=(6.5, 4.5, 3 * math.pi), **route
    )
    odometry = [each for each in made.run.odometry if each.t >= 2.9]
    track = job(made, replace(made.run, odometry=odometry)).during(8)
    assert track.rmse() < 0.2 and np.abs(track.yaw_errors).max() < 0.15


@in_jobs("robot", "tag", *CALIBRATORS, *FLEETS)
def test_wild_stamps_are_counted_and_get_no_rows(job):
    made = job.made(6)
    wild = [Range(t, "r1", "A", 3.0) for t in (1e256, -1e256, 1.7e18, math.nan)]
    track = job(made, replace(made.run, ranges=made.run.ranges + wild))
    assert track.health.dropped == {"invalid time": 4}
    np.testing.assert_array_equal(track.t, job(made).t)


@in_jobs("robot", "tag", *CALIBRATORS, *FLEETS)
def test_stamps_in_milliseconds_are_an_error_that_says_so(job):
    made = job.made(2)
    ranges = [replace(each, t=1.7e12 + 1000 * each.t) for each in made.run.ranges]
    with pytest.raises(EstimationError, match="are they in seconds"):
        job(made, replace(made.run, ranges=ranges))


@in_jobs("tag", *FLEETS)
def test_a_tag_that_has_only_wild_stamps_harms_no_other(job):
    made = job.made(4)
    wild = [Range(t, "ghost", "A", 3.0) for t in (math.nan, 1e256)]
    result = job.result(made, replace(made.run, ranges=made.run.ranges + wild))
    assert len(result.trajectories["r1"].t) and not len(result.trajectories["ghost"].t)
    assert result.health["ghost"].dropped == {"invalid time": 2}
