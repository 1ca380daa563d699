import math
import signal
import time
from dataclasses import replace

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from std_srvs.srv import Empty, Trigger
from visualization_msgs.msg import MarkerArray
from watching import EPOCH, Robot, wait_for_log

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.geometry import compose, invert, wrap
from wsn_localization.core.measurements import KnownPose, Range
from wsn_localization.msg import BeaconMap as MapMessage
from wsn_localization.nodes import messages
from wsn_localization.nodes.managed import LATCHED
from wsn_localization.nodes.radio_messages import ranges_message


def start(rig, drive, **parameters):
    tracker = rig.start("tracker", **parameters)
    return tracker, Robot(rig, drive, "tracker")


def with_ranges(frames, change):
    return [replace(frame, ranges=[change(each) for each in frame.ranges]) for frame in frames]


def test_map_to_odom_composed_with_the_odometry_is_the_pose(rig, drive, true_map):
    _, robot = start(rig, drive, map_file=true_map, transform_tolerance=2)
    frames = drive.between(0, 15)
    pose = robot.pose_after(frames)
    robot.assert_on_track(pose)

    stamped = robot.transform_at(pose.t + 2)
    assert (stamped.header.frame_id, stamped.child_frame_id) == ("map", "odom")
    shift, turn = stamped.transform.translation, stamped.transform.rotation
    x, y, yaw = compose((shift.x, shift.y, 2 * math.atan2(turn.z, turn.w)), frames[-1].pose)
    assert (x, y, wrap(yaw - pose.yaw)) == pytest.approx((pose.x, pose.y, 0), abs=1e-9)
    # The robot is parked for 2 s, so its heading is unknown until then.
    assert messages.seconds(robot.transforms[0].transforms[0].header.stamp) - 2 > EPOCH + 2

    # Subscribers that come late get the map, its markers and the last pose.
    maps = rig.record(MapMessage, "beacon_map", latched=True)
    markers = rig.record(MarkerArray, "beacon_markers", latched=True)
    poses = rig.record(PoseWithCovarianceStamped, "pose", latched=True)
    rig.wait("what is latched", lambda: maps and markers and poses)
    names = set(drive.beacon_map.beacons)
    assert {beacon.id for beacon in maps[0].beacons} == names
    assert {marker.text for marker in markers[0].markers if marker.text} == names
    assert poses[0] == robot.poses[-1]


def test_a_map_from_the_topic_gives_the_same_pose_as_from_the_file(rig, drive, true_map):
    tracker, robot = start(rig, drive, map_file=true_map)
    from_file = robot.pose_after(drive.between(0, 8))
    maps = rig.record(MapMessage, "beacon_map", latched=True)
    rig.wait("the map", lambda: maps)
    assert tracker.stop() == 0

    tracker, robot = start(rig, drive, silence_timeout=0.5)
    wait_for_log(rig, tracker, "beacon_map: nobody publishes a map")
    publisher = rig.node.create_publisher(MapMessage, "beacon_map", LATCHED)
    publisher.publish(messages.map_message(BeaconMap(), 0))
    wait_for_log(rig, tracker, "beacon_map: refused")
    publisher.publish(maps[0])
    wait_for_log(rig, tracker, "tracking in a map of 6 beacons")
    from_topic = robot.pose_after(drive.between(0, 8))
    assert (from_topic.x, from_topic.y) == pytest.approx((from_file.x, from_file.y), abs=1e-6)


def test_bad_messages_are_counted_and_do_not_disturb_the_pose(rig, drive, true_map):
    tracker, robot = start(rig, drive, map_file=true_map)
    robot.play(drive.between(0, 10))
    frame, *rest = drive.between(10, 14)
    tag = rest[0].ranges[0].observer
    wrong = [Range(frame.t, tag, "A", each) for each in (-4500, 0, 65535, math.inf, math.nan)]
    wrong += [Range(frame.t, tag, "0090", 3.0), Range(frame.t, tag, "", 3.0)]
    robot.play([replace(frame, ranges=wrong), frame, replace(frame, pose=(1e256, 0, 0))])
    # The odometry restarts from zero.
    rest = [replace(each, pose=compose(invert(rest[0].pose), each.pose)) for each in rest]
    robot.assert_on_track(robot.pose_after(rest))

    wait_for_log(rig, tracker, "0090")
    for cause in ("range without an id", "repeated odometry", "odometry jump"):
        rig.wait(cause, lambda cause=cause: rig.status("tracker", f"dropped: {cause}") == "1")
    counts = rig.statuses["tracker"].items()
    assert sum(int(n) for key, n in counts if "dropped" in key and "odometry" not in key) >= 7


def test_tracking_goes_on_when_the_clock_jumps_back(rig, drive, true_map):
    _, robot = start(rig, drive, map_file=true_map)
    *before, in_flight = drive.between(20, 32)
    robot.assert_on_track(robot.pose_after(before))
    again = drive.between(0, 12)
    robot.assert_on_track(robot.pose_after([*again[:3], in_flight, *again[3:]]))
    assert robot.transform_at(EPOCH + again[-1].t + 1)


def test_late_ranges_are_applied_at_their_own_time(rig, drive, true_map):
    tracker, robot = start(rig, drive, map_file=true_map)
    frames = drive.between(0, 12)
    on_time = robot.pose_after(frames)
    assert tracker.stop() == 0

    _, robot = start(rig, drive, map_file=true_map)
    held_back = [each for frame in frames[-10:] for each in frame.ranges]
    silent = [replace(frame, ranges=[]) for frame in frames[-10:-1]]
    late = robot.pose_after([*frames[:-10], *silent, replace(frames[-1], ranges=held_back)])
    assert (late.x, late.y, late.yaw) == pytest.approx((on_time.x, on_time.y, on_time.yaw))


def test_silence_and_a_radio_on_another_clock_are_named(rig, drive, true_map):
    tracker, robot = start(rig, drive, map_file=true_map, silence_timeout=0.5, base_frame_id="hull")
    wait_for_log(rig, tracker, f"{rig.namespace}/odom: silent")
    wait_for_log(rig, tracker, f"{rig.namespace}/ranges: silent")
    robot.play(with_ranges(drive.between(0, 3), lambda each: replace(each, t=each.t - 500)))
    wait_for_log(rig, tracker, f"{rig.namespace}/ranges: stamps are 500.0 s behind")
    wait_for_log(rig, tracker, "names 'base_link', but base_frame_id is 'hull'")
    assert not robot.poses


@pytest.mark.parametrize(("stamps", "stamp"), [("message", 0.0), ("arrival", 77.0)])
def test_ranges_without_a_useful_stamp_count_from_their_arrival(
    rig, drive, true_map, stamps, stamp
):
    tracker, robot = start(rig, drive, map_file=true_map, range_stamps=stamps)
    for frame in drive.between(0, 1.9):
        readings = [replace(each, t=stamp) for each in frame.ranges]
        robot.ranges.publish(ranges_message(messages.header_at(stamp, ""), readings))
        robot.play([replace(frame, ranges=[])])
    parked = replace(drive.frames[0], ranges=[])
    pose = robot.pose_after([replace(parked, t=2 + n / 10) for n in range(10)])
    assert math.hypot(pose.x, pose.y) < 0.5
    assert ("ranges: stamps are 0" in tracker.log()) == (stamp == 0)


def test_the_twist_can_give_the_motion(rig, drive, true_map):
    _, robot = start(rig, drive, map_file=true_map, odometry_source="twist")
    frames = [replace(frame, pose=(math.nan, 0, 0)) for frame in drive.between(0, 12)]
    robot.assert_on_track(robot.pose_after(frames))
    assert not robot.transforms


def test_initialpose_is_checked_and_used_and_a_reset_forgets_it(rig, drive, true_map):
    tracker, robot = start(rig, drive, map_file=true_map)
    robot.give(KnownPose(0, "r", (math.nan, 0, 0), 0))
    wait_for_log(rig, tracker, "initialpose: refused: the position")
    robot.initial_pose.publish(PoseWithCovarianceStamped(header=messages.header_at(0, "odom")))
    wait_for_log(rig, tracker, "initialpose: refused: it is in the frame 'odom'")

    resets = [(Trigger, "tracker/reset"), (Empty, "reinitialize_global_localization")]
    for t, reset in enumerate(resets):
        parked = [replace(drive.frames[0], t=t + n / 10, ranges=[]) for n in range(10)]
        robot.give(KnownPose(t, "r", (1.0, 2.0, 0.0), 0.5))
        pose = robot.pose_after(parked[:5])
        assert (pose.x, pose.y, pose.yaw) == pytest.approx((1, 2, 0.5), abs=0.01)
        rig.call(*reset)
        robot.play(parked[5:])
        assert messages.estimate_from(robot.poses[-1]).t == pose.t


def test_a_backlog_of_odometry_is_not_taken_for_a_radio_on_another_clock(rig, drive, true_map):
    tracker, robot = start(rig, drive, map_file=true_map)
    robot.pose_after(drive.between(0, 3))
    backlog = drive.between(3, 13)
    tracker.process.send_signal(signal.SIGSTOP)
    for frame in backlog:
        robot.send(replace(frame, ranges=[]))
    for frame in backlog[-60::5]:
        robot.send(replace(frame, pose=None))
    seen = len(robot.poses)
    tracker.process.send_signal(signal.SIGCONT)
    rig.wait("it to go on", lambda: len(robot.poses) > seen + 15)
    tracker.process.send_signal(signal.SIGSTOP)  # as long as a reading waits for its odometry
    time.sleep(2.2)
    tracker.process.send_signal(signal.SIGCONT)
    robot.settle()
    robot.assert_on_track(robot.pose_after(drive.between(13, 15)))
    assert "ahead of" not in tracker.log()
