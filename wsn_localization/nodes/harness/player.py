"""Publishes a robot's frames to running nodes, as fast as they take them and without loss."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterable

from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import Odometry

from wsn_localization.core.measurements import KnownPose
from wsn_localization.nodes import messages
from wsn_localization.nodes.frame import Frame
from wsn_localization.nodes.harness.rig import Rig
from wsn_localization.nodes.managed import SENSOR
from wsn_localization.nodes.radio_messages import RADIOS, radio_messages

_KNOCK_PERIOD = 0.25  # s


class Player:
    """Best effort, like most sensors. `delay` is added to every stamp.

    With a `member`, the topics are in that namespace under the rig's. `report` is the name of the
    node's diagnostics, if that is not the usual one.
    """

    def __init__(
        self, rig: Rig, *nodes: str, delay: float = 0.0, member: str = "", report: str = ""
    ) -> None:
        self.nodes = nodes
        self.delay = delay
        self._prefix = prefix = f"{member}/" if member else ""
        publisher = rig.node.create_publisher
        self.odometry = publisher(Odometry, f"{prefix}odom", SENSOR)
        self.radios = {
            name: publisher(radio.kind, prefix + name, SENSOR) for name, radio in RADIOS.items()
        }
        self.ranges, self.tdoa, self.bearings, self.rssi = self.radios.values()
        self.initial_pose = publisher(PoseWithCovarianceStamped, f"{prefix}initialpose", 10)
        self._rig = rig
        # A member's diagnostics go by the node's name and its own.
        self._reports = [report or f"{node.rpartition('/')[2]} {member}".strip() for node in nodes]

    def connect(self, topics: Collection[str] = ("odom", *RADIOS)) -> None:
        """Knocks with messages that carry nothing, until every node has reported these topics."""
        rig, knocked = self._rig, -_KNOCK_PERIOD
        nothing = Odometry(header=messages.header_at(1.0, ""))
        nothing.pose.pose.position.x = nothing.twist.twist.linear.x = float("nan")
        knocks = {name: (self.radios[name], radio.kind()) for name, radio in RADIOS.items()}
        knocks["odom"] = (self.odometry, nothing)

        def connected() -> bool:
            nonlocal knocked
            if time.monotonic() - knocked > _KNOCK_PERIOD:
                knocked = time.monotonic()
                for publisher, message in map(knocks.__getitem__, topics):
                    publisher.publish(message)
            return all(
                rig.received(name, self._prefix + topic)
                for name in self._reports
                for topic in topics
            )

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
            self.send(frame)
            self.settle()

    def send(self, frame: Frame) -> None:
        for topic, message in radio_messages(frame, self.delay).items():
            self.radios[topic].publish(message)
        if frame.pose is not None:
            header = messages.header_at(frame.t + self.delay, "odom")
            self.odometry.publish(
                messages.odometry_message(header, "base_link", frame.pose, frame.twist)
            )

    def settle(self) -> None:
        """A node serves its topics and services in turn, so an answer shows that it keeps up."""
        for node in self.nodes:
            self._rig.call(GetState, f"{node}/get_state")
