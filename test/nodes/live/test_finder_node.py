import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped, Quaternion
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger
from watching import EPOCH, wait_for_log

from wsn_localization.core.estimates import Estimate
from wsn_localization.core.measurements import Bearing, Rssi
from wsn_localization.formats.map_file import read_map
from wsn_localization.msg import BeaconMap
from wsn_localization.nodes.harness.player import Player
from wsn_localization.nodes.managed import SENSOR
from wsn_localization.nodes.messages import estimate_message, header_at, map_from
from wsn_localization.nodes.radio_messages import bearings_message, rssi_message

CONFIG = Path(__file__).parents[3] / "config/simulated_finding.yaml"
NODE = (1.0, 0.5)


class Localizer:
    """Drives round a circle of 4 m, and publishes its poses and the bearings of a node."""

    def __init__(self, rig, kind=PoseWithCovarianceStamped):
        self.rig, self.kind, self.sent = rig, kind, 0
        self.player = Player(rig, "finder")
        self.poses = rig.node.create_publisher(kind, "pose", SENSOR)
        self.player.connect(["bearings", "rssi"])
        nowhere, knocked = self.message(replace(self.pose(-1), x=math.nan)), 0.0

        def connected():
            nonlocal knocked
            if time.monotonic() - knocked > 0.25:
                knocked = time.monotonic()
                self.poses.publish(nowhere)
            return rig.received("finder", "pose")

        rig.wait("the finder to listen to poses", connected)

    def pose(self, t, variance=0.0):
        x, y, yaw = 4 * math.cos(t / 4), 4 * math.sin(t / 4), t / 4 + math.pi / 2
        return Estimate(t, x, y, 0.0, yaw, np.diag([variance, variance, 1.7e308, 0]))

    def message(self, pose, frame="map"):
        header = header_at(EPOCH + pose.t, frame)
        return self.kind(header=header, pose=estimate_message(pose, header).pose)

    def bearing(self, pose, name="a", delay=EPOCH):
        azimuth = math.atan2(NODE[1] - pose.y, NODE[0] - pose.x) - pose.yaw
        reading = Bearing(pose.t, "0090", name, math.remainder(azimuth, math.tau))
        self.player.bearings.publish(bearings_message(header_at(0, ""), [reading], delay))

    def drive(self, times, variance=0.0, told=lambda pose: pose, **bearing):
        for t in times:
            self.bearing(self.pose(t), **bearing)
            self.poses.publish(self.message(told(self.pose(t, variance))))
            self.player.settle()

    def saved(self):
        answer = self.rig.call(Trigger, "finder/save_map")
        assert answer.success, answer.message
        return read_map(self.rig.folder / "nodes.yaml")


def test_three_simulated_nodes_are_found_in_the_set_up_of_the_launch_file(rig):
    config = {
        key: each["ros__parameters"] for key, each in yaml.safe_load(CONFIG.read_text()).items()
    }
    maps = rig.record(BeaconMap, "finder/beacon_map", latched=True)
    truths = rig.record(BeaconMap, "true_beacon_map", latched=True)
    # Eight times as fast, a busy machine's delays are eight times as long.
    rig.start("finder", "pose:=true_pose", **config["/**/finder"], late_window=30)
    rig.wait("the finder", lambda: maps)
    rig.record(Odometry, "odom")  # so that each sensor has a listener to wait for
    simulator = rig.start("simulator", **config["/**/simulator"], speed=8, wait_for_subscribers=1)
    rig.wait("the drive to end", lambda: simulator.process.poll() is not None)

    assert rig.call(Trigger, "finder/save_map").success
    saved, truth = read_map(rig.folder / "nodes.yaml"), map_from(truths[-1]).beacons
    assert saved.located().keys() == truth.keys() == {"gate", "pump", "shed"}
    for name, beacon in saved.beacons.items():
        error = math.dist(beacon.position[:2], truth[name].position[:2])
        assert error < min(0.6, 3 * math.hypot(*beacon.sigma[:2]))
    rig.wait("the map on its topic", lambda: map_from(maps[-1]).located().keys() == truth.keys())
    rig.wait("the diagnostics", lambda: rig.status("finder", "node: gate") == "located")


def test_a_localizers_covariance_reaches_the_map_and_bad_messages_do_not(rig):
    finder = rig.start("finder", silence_timeout=1.0, solve_period=3600, late_window=5)
    wait_for_log(rig, finder, "/pose: silent for 1 s")
    robot = Localizer(rig)
    (rig.folder / "nodes.yaml").write_text("the earlier map")
    robot.drive([0.0, 0.1])
    assert not rig.call(Trigger, "finder/save_map").success
    assert (rig.folder / "nodes.yaml").read_text() == "the earlier map"
    rig.wait("the first guess", lambda: rig.status("finder", "node: a") == "unplaced")

    robot.drive(np.arange(0.5, 12, 0.5), variance=0.25)
    unturned = robot.message(robot.pose(11.9, 0.25))
    unturned.pose.pose.orientation = Quaternion(w=0.0)
    for message in (
        robot.message(replace(robot.pose(11.6), x=1e256)),
        robot.message(robot.pose(11.7, 1.7e308)),
        robot.message(robot.pose(11.8, -1.0)),
        robot.message(robot.pose(11.85), frame="odom"),
        unturned,
    ):
        robot.poses.publish(message)
    nonsense = [Rssi(12, "0090", "a", each) for each in (math.nan, 127)]
    robot.player.rssi.publish(rssi_message(header_at(0, ""), nonsense, EPOCH))
    robot.drive(np.arange(12, 24, 0.5), variance=0.25)
    beacon = robot.saved().located()["a"]
    assert math.dist(beacon.position[:2], NODE) < 0.1
    assert 0.45 < min(beacon.sigma[:2]) < 1
    rig.wait("the counts", lambda: rig.status("finder", "dropped: invalid rssi") == "2")
    assert rig.status("finder", "dropped: pose in another frame") == "1"
    assert "names 'odom', but global_frame_id is 'map'" in finder.log()
    assert "variances are taken as 0" in finder.log()

    robot.drive(np.arange(24, 28, 0.5), name="late", delay=EPOCH - 20)
    wait_for_log(rig, finder, "s behind those of")
    assert "/bearings: stamps are 2" in finder.log()
    # A looping bag, with a message of the first round still in flight.
    robot.drive([0.0, 28.0], name="a")
    rig.wait("the restart", lambda: "jumped back" in finder.log())
    robot.drive(np.arange(0.5, 24, 0.5), name="b")
    assert robot.saved().located().keys() == {"a", "b"}

    assert rig.call(Trigger, "finder/reset").success
    assert not rig.call(Trigger, "finder/save_map").success


def test_position_fixes_without_a_heading_serve_also_under_a_lifecycle_manager(rig):
    rig.start("finder", autostart=False, pose_type="odometry", use_pose_yaw=False, motion="ctra")
    assert rig.change_state("finder", "configure", "cleanup", "configure", "activate")
    robot = Localizer(rig, Odometry)
    robot.drive(np.arange(0, 24, 0.2), told=lambda pose: replace(pose, yaw=0.0))
    assert robot.saved().located()["a"].position[:2] == pytest.approx(NODE, abs=0.2)
