"""Publishes a robot's frames to running nodes, as fast as they take them and without loss."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterable

from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import Odometry

from wsn_localization.core.measurements import KnownPose
from wsn_localization.msg import RangeArray, TdoaArray
from wsn_localization.nodes import messages
from wsn_localization.nodes.harness.rig import Rig
from wsn_localization.nodes.managed import SENSOR
from wsn_localization.nodes.playback import Frame

_KNOCK_PERIOD = 0.25  # s


class Player:
    """Best effort, like most sensors. `delay` is added to every stamp."""

    def __init__(self, rig: Rig, *nodes: str, delay: float = 0.0) -> None:
        self.nodes = nodes
        self.delay = delay
        self.odometry = rig.node.create_publisher(Odometry, "odom", SENSOR)
        self.ranges = rig.node.create_publisher(RangeArray, "ranges", SENSOR)
        self.tdoa = rig.node.create_publisher(TdoaArray, "tdoa", SENSOR)
        self.initial_pose = rig.node.create_publisher(PoseWithCovarianceStamped, "initialpose", 10)
        self._rig = rig

    def connect(self, topics: Collection[str] = ("odom", "ranges", "tdoa")) -> None:
        """Knocks with messages that carry nothing, until every node has reported these topics."""
        rig, knocked = self._rig, -_KNOCK_PERIOD
        nothing = Odometry(header=messages.header_at(1.0, ""))
        nothing.pose.pose.position.x = nothing.twist.twist.linear.x = float("nan")
        knocks = {
            "odom": (self.odometry, nothing),
            "ranges": (self.ranges, RangeArray()),
            "tdoa": (self.tdoa, TdoaArray()),
        }

        def connected() -> bool:
            nonlocal knocked
            if time.monotonic() - knocked > _KNOCK_PERIOD:
                knocked = time.monotonic()
                for publisher, message in map(knocks.__getitem__, topics):
                    publisher.publish(message)
            return all(rig.received(node, topic) for node in self.nodes for topic in topics)

        rig.wait(f"{' and '.join(self.nodes)} to listen", connected)
        self.settle()

    def give(self, pose: KnownPose) -> None:
        message = PoseWithCovarianceStamped(header=messages.header_at(pose.t + self.delay, "map"))
        x, y, z = pose.position
        message.pose.pose = messages.pose_message((x, y, pose.yaw), z)
        message.pose.covariance[[0, 7, 14]] = pose.position_sigma**2
        message.pose.covariance[35] = pose.yaw_sigma**2
        listeners = self.initial_pose.get_subscription_count
        self._rig.wait("initialpose to be heard", lambda: listeners() >= len(self.nodes))
        self.initial_pose.publish(message)
        self.settle()

    def play(self, frames: Iterable[Frame]) -> None:
        for frame in frames:
            t = frame.t + self.delay
            if frame.ranges:
                header = messages.header_at(t, "")
                self.ranges.publish(messages.ranges_message(header, frame.ranges, self.delay))
            if frame.tdoa:
                header = messages.header_at(t, "")
                self.tdoa.publish(messages.tdoa_message(header, frame.tdoa, self.delay))
            if frame.pose is not None:
                header = messages.header_at(t, "odom")
                self.odometry.publish(
                    messages.odometry_message(header, "base_link", frame.pose, frame.twist)
                )
            self.settle()

    def settle(self) -> None:
        """A node serves its topics and services in turn, so an answer shows that it keeps up."""
        for node in self.nodes:
            self._rig.call(GetState, f"{node}/get_state")
