import math

import pytest

from wsn_localization.core.measurements import KnownPose
from wsn_localization.formats.odometry_stream import Sample
from wsn_localization.nodes.initial_pose import InitialPose


def east_at(t):
    return Sample(t, (t, 0.0, 0.0))


def given_after_driving(stamp):
    keeper = InitialPose()
    for t in (100, 101, 102):
        assert keeper.advance(east_at(t)) is None
    keeper.give(KnownPose(stamp, "r", (1.0, 1.0, 0.5), math.pi / 2))
    return keeper


def test_a_pose_is_handed_out_once_at_its_own_stamp():
    keeper = given_after_driving(103.5)
    assert keeper.advance(east_at(103)) is None
    assert keeper.advance(east_at(104)).t == 103.5
    assert keeper.advance(east_at(105)) is None


def test_a_delayed_pose_moves_on_with_the_odometry():
    pose = given_after_driving(100).advance(east_at(103))
    assert (pose.t, pose.yaw) == (102, math.pi / 2)
    assert pose.position == pytest.approx((1, 3, 0.5))


@pytest.mark.parametrize("stamp", [0, 1.8e9])
def test_a_stamp_from_another_clock_means_now(stamp):
    pose = given_after_driving(stamp).advance(east_at(103))
    assert (pose.t, pose.position) == (103, (1, 1, 0.5))


def test_a_start_pose_comes_with_the_first_odometry():
    keeper, start = InitialPose(), KnownPose(0, "r", (1, 2, 0), 0.3)
    keeper.give(start)
    assert keeper.advance(east_at(0)) == start


def test_a_stamp_of_zero_means_now_on_a_young_clock_too():
    keeper = InitialPose()
    for t in (0, 1, 2):
        keeper.advance(east_at(t))
    keeper.give(KnownPose(0, "r", (1, 2, 0), 0.3))
    assert keeper.advance(east_at(3)) == KnownPose(3, "r", (1, 2, 0), 0.3)
