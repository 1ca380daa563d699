import math

import pytest

from wsn_localization.core.geometry import ORIGIN, arc, compose
from wsn_localization.formats.odometry_stream import STILL, OdometryConverter, Sample

TWIST = (0.8, 0.1, 0.4)
UPRIGHT = (0.0, 0.0, 0.0, 1.0)


def pose_at(t, start=(5.0, -3.0, math.pi / 2)):
    return compose(start, arc(*(rate * t for rate in TWIST)))


def driving(*times):
    return [Sample(t, pose_at(t)) for t in times]


def convert(samples, from_twist=False):
    drops = []
    converter = OdometryConverter(drops.append, from_twist=from_twist, max_speed=20, clock_jump=2)
    return [step for sample in samples for step in converter.add(sample)], drops


def assert_true_speeds(steps):
    assert steps
    for step in steps:
        assert step.twist == pytest.approx(TWIST)


@pytest.mark.parametrize("yaw", [0, math.pi, -math.pi, 3 * math.pi])
def test_speeds_hold_from_the_earlier_stamp_wherever_the_frame_starts(yaw):
    steps, drops = convert(Sample(t, pose_at(t, (7e5, 5e6, yaw))) for t in (1, 1.5, 2))
    assert [(step.since, step.sample.t) for step in steps] == [(1, 1), (1, 1.5), (1.5, 2)]
    assert steps[0].twist is None
    assert_true_speeds(steps[1:])
    assert not drops


@pytest.mark.parametrize(
    ("position", "orientation"),
    [
        ((math.nan, 0, 0), UPRIGHT),
        ((0, 1e256, 0), UPRIGHT),
        ((0, 0, -math.inf), UPRIGHT),
        ((0, 0, 0), (0, 0, 0, 0)),
        ((0, 0, 0), (0, 0, math.nan, 1)),
        ((0, 0, 0), (0, 0, 1.8e308, 1e308)),
    ],
)
def test_an_invalid_pose_is_dropped_and_loses_no_motion(position, orientation):
    bad = Sample.screened(0.1, position, orientation, STILL)
    steps, drops = convert([*driving(0), bad, *driving(0.2)])
    assert drops == ["invalid odometry"]
    assert steps[1].since == 0
    assert_true_speeds(steps[1:])


def test_a_quaternion_need_not_have_unit_length():
    sample = Sample.screened(0, (1, 2, 3), (0, 0, 0.8, 0.8), STILL)
    assert sample.pose == pytest.approx((1, 2, math.pi / 2))


def test_repeated_and_late_stamps_are_dropped():
    steps, drops = convert(driving(0, 0.2, 0.2, 0.1, 0.3))
    assert drops == ["repeated odometry", "odometry out of order"]
    assert [step.sample.t for step in steps] == [0, 0.2, 0.3]
    assert_true_speeds(steps[1:])


def test_a_restart_from_zero_is_bridged_with_the_last_speeds():
    restarted = [Sample(0.2, ORIGIN), Sample(0.3, pose_at(0.1, ORIGIN))]
    steps, drops = convert([*driving(0, 0.1), *restarted])
    assert drops == ["odometry jump"]
    assert_true_speeds(steps[1:])


def test_a_restart_after_a_gap_is_no_motion_although_the_speed_would_be_possible():
    steps, drops = convert([*driving(0, 0.1), Sample(4, ORIGIN), Sample(4.1, ORIGIN)])
    assert drops == ["odometry jump"]
    assert [step.twist for step in steps[2:]] == [STILL, STILL]


def test_driving_through_zero_is_no_restart():
    steps, drops = convert(Sample(n / 10, (n * 0.4 - 2, 0, 0)) for n in range(10))
    assert not drops
    assert [step.twist[0] for step in steps[1:]] == pytest.approx([4] * 9)


def test_one_wild_position_is_no_motion():
    steps, drops = convert([*driving(0, 0.1), Sample(0.2, (500, 0, 0)), *driving(0.3, 0.4)])
    assert drops == ["odometry jump"] * 2
    assert_true_speeds(steps[1:])


@pytest.mark.parametrize("wild", [3.0, 1e9])
def test_one_wild_stamp_does_not_move_the_clock(wild):
    steps, drops = convert([*driving(100, 100.1), Sample(wild, ORIGIN), *driving(100.2)])
    assert [step.sample.t for step in steps] == [100, 100.1, 100.2]
    assert drops == ["odometry off its clock"]


@pytest.mark.parametrize("in_flight_after", [1, 2, 3])
def test_the_clock_goes_back_once_with_an_old_message_in_flight(in_flight_after):
    times = [0.1, 0.2, 0.3, 0.4, 0.5]
    times.insert(in_flight_after, 100.2)
    steps, _ = convert(driving(100, 100.1, *times))
    (restart,) = [n for n, step in enumerate(steps) if step.clock_restarted]
    assert steps[restart].twist is None
    assert all(step.sample.t < 1 for step in steps[restart:])
    assert steps[-1].sample.t == 0.5
    assert_true_speeds(steps[restart + 1 :])


def test_a_long_gap_loses_no_motion():
    steps, drops = convert(driving(0, 0.1, 5, 5.1))
    assert [step.since for step in steps[1:]] == [0, 0.1, 5]
    assert_true_speeds(steps[1:])
    assert not drops


def test_the_twist_holds_from_its_own_stamp_and_needs_no_pose():
    twists = [TWIST, (math.nan, 0, 0), (1e256, 0, 0), TWIST]
    samples = [Sample.screened(n / 10, ORIGIN, (0, 0, 0, 0), each) for n, each in enumerate(twists)]
    steps, drops = convert(samples, from_twist=True)
    assert [(step.since, step.twist) for step in steps] == [(0, TWIST), (0.3, TWIST)]
    assert drops == ["invalid odometry"] * 2
