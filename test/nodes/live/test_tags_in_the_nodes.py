import math
from dataclasses import replace

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray
from watching import EPOCH, Robot, is_at, wait_for_log

from wsn_localization.core.measurements import Odometry, Tdoa
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.tracker import Tracker
from wsn_localization.formats.map_file import read_map, write_map
from wsn_localization.msg import TagPoseArray
from wsn_localization.nodes.harness.player import Player
from wsn_localization.nodes.messages import estimate_from, seconds, stamp_at
from wsn_localization.nodes.playback import frames_without_odometry
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import simulate

MADE = simulate(load_scenario("tags"))
FRAMES = frames_without_odometry(MADE.run, 60)


class Hall(Player):
    """Starts a tracker, and plays the tags to it. Its clock moves only when it is told to."""

    def __init__(self, rig, **parameters):
        super().__init__(rig, "tracker")
        write_map(rig.folder / "hall.yaml", MADE.beacon_map)
        self.rig = rig
        self.tracker = rig.start("tracker", map_file="hall.yaml", use_sim_time=True, **parameters)
        self.clock = rig.node.create_publisher(Clock, "clock", 10)
        self.lists = rig.record(TagPoseArray, "tag_poses", latched=True)
        self.poses = rig.record(PoseWithCovarianceStamped, "pose", latched=True)
        self.transforms = rig.record(TFMessage, "tf")
        self.connect(["tdoa"])

    def tags(self):
        return {tag.id: tag for tag in self.lists[-1].tags} if self.lists else {}

    def tags_after(self, start, end):
        frames = [frame for frame in FRAMES if start <= frame.t < end]
        self.play(frames)
        last = {each.tag: each.t for frame in frames for each in frame.tdoa}

        def caught_up():
            stamps = {name: seconds(tag.stamp) for name, tag in self.tags().items()}
            return all(abs(stamps.get(name, -1) - t) < 1e-6 for name, t in last.items())

        self.rig.wait(f"the tags at {end}", caught_up)
        return self.tags()

    def wait_until_all_have_left(self, t):
        def gone():
            self.clock.publish(Clock(clock=stamp_at(t)))
            return not self.tags()

        self.rig.wait("the tags to leave", gone)


def place(pose):
    return (pose.position.x, pose.position.y, pose.position.z)


def error(tag):
    path = MADE.truth[tag.id]
    true = [np.interp(seconds(tag.stamp), path.t, column) for column in path.poses.T[:3]]
    return math.dist(place(tag.pose.pose), true)


def test_with_no_setting_changed_tags_get_poses_frames_and_markers(rig):
    hall = Hall(rig)
    tags = hall.tags_after(0, 14)
    assert sorted(tags) == ["badge", "drone1", "drone2"]
    assert all(tag.state == "tracking" and error(tag) < 0.6 for tag in tags.values())
    assert hall.lists[-1].header.frame_id == "map"

    drone = tags["drone1"]
    offline = Tracker(MADE.beacon_map, Settings(motion="velocity"), "drone1")
    for reading in MADE.run.tdoa:
        offline.add(reading)
    expected = offline.estimate(seconds(drone.stamp) + 1e-8)
    assert place(drone.pose.pose) == pytest.approx((expected.x, expected.y, expected.z), abs=1e-5)
    variances = np.reshape(drone.pose.covariance, (6, 6)).diagonal()[[0, 1, 2, 5]]
    assert variances == pytest.approx(expected.covariance.diagonal(), rel=1e-4)

    def frame_of_drone():
        stamped = (each for message in hall.transforms for each in message.transforms)
        own = (each for each in stamped if each.child_frame_id == "tags/drone1")
        return next((each for each in own if each.header.stamp == drone.stamp), None)

    stamped = rig.wait("the drone's frame", frame_of_drone)
    assert stamped.header.frame_id == "map"
    assert stamped.transform.translation.z == drone.pose.pose.position.z

    markers = rig.record(MarkerArray, "tag_markers", latched=True)
    rig.wait("markers", lambda: markers)
    assert {marker.text for marker in markers[-1].markers if marker.text} == set(tags)
    rig.wait("each tag's state", lambda: rig.status("tracker", "tag: drone2") == "tracking")
    wait_for_log(rig, hall.tracker, "odom: silent, so tags are tracked without odometry")

    # `pose` keeps to one tag.
    followed = tags["badge" if "follows 'badge'" in hall.tracker.log() else "drone1"]
    rig.wait("pose", lambda: hall.poses and is_at(hall.poses[-1], seconds(followed.stamp)))
    assert hall.poses[-1].pose == followed.pose


def test_tags_leave_and_come_back_and_survive_bad_stamps_and_a_flood(rig):
    hall = Hall(rig, motion="velocity", max_tags=3, tag_timeout=3)
    assert sorted(hall.tags_after(15, 19)) == ["badge", "drone1", "drone2"]
    flood = [Tdoa(19, f"{count:04}", "B", "A", 1.0) for count in range(300)]
    wild = [Tdoa(t, "drone1", "B", "A", 1.0) for t in (2e9, 3.0)]
    hall.play([replace(FRAMES[380], tdoa=flood + wild)])
    assert all(error(tag) < 0.6 for tag in hall.tags_after(19, 22).values())
    rig.wait("the count", lambda: rig.status("tracker", "dropped: too many tags") == "300")
    wait_for_log(rig, hall.tracker, "'0000' is not tracked, since max_tags (3)")

    hall.wait_until_all_have_left(4)
    assert sorted(hall.tags_after(26, 30)) == ["drone1", "drone2"]
    # The stamps jump back.
    tags = hall.tags_after(12, 16)
    assert len(tags) == 3 and all(error(tag) < 0.6 for tag in tags.values())
    assert rig.call(Trigger, "tracker/reset").success
    rig.wait("an empty list", lambda: not hall.tags())
    assert "odom: silent" not in hall.tracker.log()


def test_readings_before_the_odometry_give_the_robot_its_offline_pose(rig, drive, true_map):
    rig.start("tracker", map_file=true_map)
    lists = rig.record(TagPoseArray, "tag_poses", latched=True)
    robot = Robot(rig, drive, "tracker")
    early, frames = drive.between(0, 1.9), drive.between(1.9, 10)
    robot.play([replace(frame, pose=None) for frame in early])
    rig.wait("the tag", lambda: lists and lists[-1].tags)
    pose = robot.pose_after(frames)
    rig.wait("the tag to go", lambda: not lists[-1].tags)
    assert estimate_from(robot.poses[0]).t > frames[0].t + EPOCH - 1e-3

    offline = Tracker(read_map(true_map), Settings(motion="odometry"))
    for frame in early + frames:
        for reading in frame.ranges:
            offline.add(reading)
    for frame in frames:
        offline.add(Odometry(frame.t, "r1", frame.twist[0], frame.twist[2]))
    expected = offline.estimate(frames[-1].t)
    assert (pose.x, pose.y, pose.yaw) == pytest.approx(
        (expected.x, expected.y, expected.yaw), abs=1e-3
    )


def test_the_simulators_tags_come_and_go_in_the_tracker(rig):
    lists = rig.record(TagPoseArray, "tag_poses", latched=True)
    truth = rig.record(TagPoseArray, "true_tag_poses")
    tracker = rig.start("tracker", "beacon_map:=true_beacon_map", use_sim_time=True, tag_timeout=5)
    simulator = rig.start(
        "simulator", scenario="tags", speed=4, publish_clock=True, autostart=False
    )
    assert rig.change_state("simulator", "configure")
    wait_for_log(rig, tracker, "tracking in a map of 8 beacons")
    assert rig.change_state("simulator", "activate")
    rig.wait("the end", lambda: simulator.process.poll() == 0)

    company = [{"badge", "drone1"}, {"badge", "drone1", "drone2"}, {"drone1", "drone2"}]
    for messages in (truth, lists):
        casts = ({tag.id for tag in message.tags} for message in messages)
        assert all(cast in casts for cast in [*company, company[1], company[0]])
    assert max(error(tag) for message in truth for tag in message.tags) < 1e-6
    assert np.median([error(tag) for message in lists for tag in message.tags]) < 0.25
