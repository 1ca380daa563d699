"""What the simulator node publishes in one namespace: sensors and truth."""

from __future__ import annotations

from dataclasses import replace

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.publisher import Publisher
from tf2_msgs.msg import TFMessage

import wsn_localization.msg as msg
from wsn_localization.core.feeder_settings import SimulatorSettings
from wsn_localization.nodes import messages
from wsn_localization.nodes.frame import Frame
from wsn_localization.nodes.namespaces import options_of, tf_topic
from wsn_localization.nodes.playback import true_pose_at
from wsn_localization.nodes.radio_messages import RADIOS, radio_messages
from wsn_localization.simulation.simulator import Simulation


class SimulatedSensors:
    """Plays `part` in the namespace of the `member`, or without one in the node's own."""

    def __init__(
        self, node: Node, part: Simulation, options: SimulatorSettings, member: str | None = None
    ) -> None:
        self._node, self._true_paths = node, part.truth
        self._options = options_of(member, options, options.shared_tf) if member else options
        self._publishers: dict[str, Publisher] = {}
        run, prefix = part.run, f"{member}/" if member else ""
        sensors = {"odom": (Odometry, run.odometry)}
        sensors |= {name: (radio.kind, getattr(run, name)) for name, radio in RADIOS.items()}
        for name, (kind, records) in sensors.items():
            if records:
                self._publishers[name] = node.create_publisher(kind, prefix + name, 100)
        self.sensors = list(self._publishers.values())
        if run.odometry:
            topic = tf_topic(member, options.shared_tf) if member else "/tf"
            self._publishers["tf"] = node.create_publisher(TFMessage, topic, 100)
        else:
            topic = f"{prefix}true_tag_poses"
            self._publishers["tags"] = node.create_publisher(msg.TagPoseArray, topic, 100)
        self._publishers["truth"] = node.create_publisher(PoseStamped, f"{prefix}true_pose", 100)

    def close(self) -> None:
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)

    def play(self, frame: Frame, delay: float, tf_broadcast: bool) -> None:
        t, publishers = frame.t + delay, self._publishers
        for name, message in radio_messages(frame, delay).items():
            publishers[name].publish(message)
        if frame.pose is not None:
            header = messages.header_at(t, self._options.odom_frame_id)
            base = self._options.base_frame_id
            publishers["odom"].publish(
                messages.odometry_message(header, base, frame.pose, frame.twist)
            )
            if tf_broadcast:
                publishers["tf"].publish(messages.transform_message(header, base, frame.pose))
        self._tell_truth(frame, t)

    def _tell_truth(self, frame: Frame, stamp: float) -> None:
        header = messages.header_at(stamp, self._options.global_frame_id)
        present = [
            messages.tag_message(name, replace(pose, t=stamp), "tracking")
            for name, path in self._true_paths.items()
            if (pose := true_pose_at(path, frame.t))
        ]
        if frame.pose is None:
            self._publishers["tags"].publish(msg.TagPoseArray(header=header, tags=present))
        if present and len(self._true_paths) == 1:
            pose = present[0].pose.pose
            self._publishers["truth"].publish(PoseStamped(header=header, pose=pose))
