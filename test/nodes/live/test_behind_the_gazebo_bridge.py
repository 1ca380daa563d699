"""Gazebo is not in CI. This process publishes what its bridge does, as gazebo/bridge.yaml says."""

import importlib
import math
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from tf2_msgs.msg import TFMessage
from watching import wait_for_log

from wsn_localization.core.geometry import ORIGIN, arc, compose, wrap
from wsn_localization.nodes import messages
from wsn_localization.nodes.gazebo_setup import bridge_entries, start_poses
from wsn_localization.nodes.radio_messages import RADIOS

GAZEBO = Path(__file__).parents[3] / "gazebo"
WORLD, SENSORS = str(GAZEBO / "hall.sdf"), str(GAZEBO / "sensors.yaml")
STEP = 0.1  # s


class Bridge:
    """Its robots drive circles. Their odometry starts at zero, drifts, and has no covariance."""

    def __init__(self, rig, namespaces, nodes):
        self.rig, self.nodes, self.t = rig, nodes, 0.0
        self.true = start_poses(str(len(namespaces)), "")
        self.odometry = dict.fromkeys(namespaces, ORIGIN)
        self.publishers = {}
        for entry in bridge_entries(GAZEBO / "bridge.yaml", namespaces):
            if entry["direction"] == "GZ_TO_ROS":
                package, _, name = entry["ros_type_name"].split("/")
                kind = getattr(importlib.import_module(f"{package}.msg"), name)
                topic = entry["ros_topic_name"].lstrip("/")  # the rig has its own /clock
                self.publishers[entry["gz_topic_name"]] = rig.node.create_publisher(kind, topic, 10)

    def step(self, speed, turn):
        self.t += STEP
        clock = self.publishers["/clock"]
        clock.publish(clock.msg_type(clock=messages.stamp_at(self.t)))
        for robot in self.true:
            self.true[robot] = compose(self.true[robot], arc(speed * STEP, 0.0, turn * STEP))
            twist = (speed * 1.005, 0.0, turn * 0.98)
            pose = compose(self.odometry[robot], arc(*(rate * STEP for rate in twist)))
            self.odometry[robot], odom = pose, messages.header_at(self.t, "odom")
            true = messages.pose_message(self.true[robot])
            for topic, message in {
                "pose": PoseStamped(header=messages.header_at(self.t, "hall"), pose=true),
                "odometry": messages.odometry_message(odom, "base_link", pose, twist),
                "tf": messages.transform_message(odom, "base_link", pose),
            }.items():
                self.publishers[f"/model/{robot}/{topic}"].publish(message)
        for node in self.nodes:
            self.rig.call(GetState, f"{node}/get_state")

    def wait(self, what, condition):
        """Time runs on while the robots stand."""
        self.rig.wait(what, lambda: self.step(0.0, 0.0) or condition())

    def drive(self, duration):
        for _ in range(round(duration / STEP)):
            self.step(0.4, 0.4)

    def assert_found(self, robot, poses):
        end = self.t
        self.wait("the last pose", lambda: poses and messages.estimate_from(poses[-1]).t >= end)
        found, (x, y, yaw) = messages.estimate_from(poses[-1]), self.true[robot]
        assert math.dist((found.x, found.y), (x, y)) < 0.25
        assert abs(wrap(found.yaw - yaw)) < 0.2
        assert found.covariance[0, 0] > 0


def test_the_tracker_follows_a_robot_by_all_four_kinds_of_reading(rig):
    text = Path(SENSORS).read_text().replace("measures: range", "measures: both")
    (rig.folder / "all.yaml").write_text(text.replace("# rssi:", "rssi:").replace("# bea", "bea"))
    radio = rig.start("radio", world_file=WORLD, sensors_file="all.yaml", use_sim_time=True)
    tracker = rig.start("tracker", map_file=WORLD, motion="odometry", use_sim_time=True)
    poses = rig.record(PoseWithCovarianceStamped, "pose", latched=True)
    truth, transforms = rig.record(PoseStamped, "true_pose"), rig.record(TFMessage, "tf")
    bridge = Bridge(rig, {"r1": ""}, ["radio", "tracker"])
    bridge.wait("the tag's place", lambda: "'r1' is at 0.100, 0.000, 0.400" in tracker.log())
    bridge.wait("every topic", lambda: all(rig.received("tracker", n) for n in ("odom", *RADIOS)))
    bridge.drive(12)
    bridge.assert_found("r1", poses)

    assert "6 beacons and 6 walls" in radio.log()
    bridge.wait("the truth", lambda: truth)
    assert truth[-1].header.frame_id == "map"
    own = [each.transforms[0] for each in transforms if each.transforms[0].child_frame_id == "odom"]
    assert messages.seconds(own[-1].header.stamp) == pytest.approx(bridge.t + 1, abs=1)

    broken = PoseStamped(pose=messages.pose_message((math.nan, 0, 0)))
    bridge.publishers["/model/r1/pose"].publish(broken)
    wait_for_log(rig, radio, "world_pose: a pose that is not finite was dropped")


def test_peers_follow_two_robots_that_also_range_to_each_other(rig):
    robots = ["r1", "r2"]
    rig.start("radio", world_file=WORLD, sensors_file=SENSORS, members=robots)
    peers = [rig.start_for(name, "peer", map_file=WORLD, use_sim_time=True) for name in robots]
    poses = {name: rig.record(PoseWithCovarianceStamped, f"{name}/pose") for name in robots}
    ranges = rig.record(RADIOS["ranges"].kind, "r2/ranges")
    bridge = Bridge(rig, {name: name for name in robots}, ["radio", "r1/peer", "r2/peer"])
    bridge.wait("both", lambda: all(poses.values()) and all("is at" in p.log() for p in peers))
    bridge.drive(10)
    for name in robots:
        bridge.assert_found(name, poses[name])
    assert {each.target_id for message in ranges for each in message.ranges} == {*"ABCDEF", "r1"}


def test_a_radio_without_a_world_says_so(rig):
    radio = rig.start("radio")
    assert radio.process.wait(120) == 1
    assert "setting world_file: name the world" in radio.log()
