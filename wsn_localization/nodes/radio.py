"""The `radio` node: turns Gazebo's true poses and its world's walls into readings."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from geometry_msgs.msg import PoseStamped
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

import wsn_localization.msg as msg
from wsn_localization.core.errors import SettingError
from wsn_localization.core.feeder_settings import RadioSettings
from wsn_localization.formats.message_fields import quaternion_from, seconds, vector_from
from wsn_localization.formats.odometry_stream import is_position, yaw_of
from wsn_localization.formats.sdf_world import read_world
from wsn_localization.nodes import messages
from wsn_localization.nodes.managed import LATCHED, SENSOR, ManagedNode, run_node
from wsn_localization.nodes.markers import map_markers
from wsn_localization.nodes.radio_messages import RADIOS
from wsn_localization.simulation.live_radios import LiveRadios, Sensors, read_sensors

_PATIENCE = 10.0  # s, in which Gazebo starts and spawns the robots


class RadioNode(ManagedNode):
    """It goes by the poses' stamps, so it needs no clock."""

    def __init__(self) -> None:
        super().__init__("radio", [RadioSettings])
        self._radios: LiveRadios | None = None
        self._outputs: dict[str, dict[str, Any]] = {}  # each robot's publishers, by topic
        self._inputs: dict[str, Any] = {}
        self._unheard: set[str] = set()
        self._true_map = self.create_publisher(msg.BeaconMap, "true_beacon_map", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "true_beacon_markers", LATCHED)
        self.every(_PATIENCE, self._miss_robots)

    @property
    def options(self) -> RadioSettings:
        return self.parameters[RadioSettings]

    def configure(self) -> None:
        options = self.options
        if options.world_file is None:
            raise SettingError("setting world_file: name the world that Gazebo runs")
        world = read_world(options.world_file)
        sensors = read_sensors(options.sensors_file) if options.sensors_file else Sensors()
        prefixes = {name: f"{name}/" for name in options.members} or {options.robot_id or "r1": ""}
        self._radios = LiveRadios(world, sensors, list(prefixes), options.lever_arm, options.seed)
        for robot, prefix in prefixes.items():
            self._connect(robot, prefix)

        true_map = replace(world.beacon_map, frame=options.global_frame_id)
        self._true_map.publish(messages.map_message(true_map, 0))
        self._markers.publish(map_markers(true_map))
        for warning in world.warnings:
            self.get_logger().warning(warning)
        found = f"{len(true_map.beacons)} beacons and {len(world.walls)} walls"
        self.get_logger().info(f"{options.world_file}: {found}")

    def cleanup(self) -> None:
        for subscription in self._inputs.values():
            self.destroy_subscription(subscription)
        for publishers in self._outputs.values():
            for publisher in publishers.values():
                self.destroy_publisher(publisher)
        self._radios, self._inputs, self._outputs, self._unheard = None, {}, {}, set()

    def _connect(self, robot: str, prefix: str) -> None:
        kinds = {name: radio.kind for name, radio in RADIOS.items()} | {"true_pose": PoseStamped}
        outputs = self._outputs[robot] = {
            name: self.create_publisher(kind, prefix + name, 100) for name, kind in kinds.items()
        }
        if self.options.tf_broadcast:
            topic = f"{prefix or '/'}tf_static"
            outputs["tf_static"] = self.create_publisher(TFMessage, topic, LATCHED)
            x, y, z = self.options.lever_arm
            base = messages.header_at(0, self.options.base_frame_id)
            outputs["tf_static"].publish(messages.transform_message(base, robot, (x, y, 0), z))
        # rclpy reads from the signature whether a callback takes the message alone.
        self._inputs[robot] = self.create_subscription(
            PoseStamped,
            f"{prefix}world_pose",
            lambda message: self._on_pose(robot, message),
            SENSOR,
        )
        self._unheard.add(robot)

    def _on_pose(self, robot: str, message: PoseStamped) -> None:
        if not self.active or self._radios is None:
            return
        self._unheard.discard(robot)
        t, position = seconds(message.header.stamp), vector_from(message.pose.position)
        yaw = yaw_of(quaternion_from(message.pose.orientation))
        if yaw is None or not is_position(position):
            text = f"{self._inputs[robot].topic_name}: a pose that is not finite was dropped"
            self.get_logger().warning(text, throttle_duration_sec=_PATIENCE)
            return
        run, outputs = self._radios.move(robot, t, position, yaw), self._outputs[robot]
        for name, radio in RADIOS.items():
            if readings := getattr(run, name):
                outputs[name].publish(radio.write(messages.header_at(t, robot), readings, 0.0))
        if outputs["true_pose"].get_subscription_count():
            message.header.frame_id = self.options.global_frame_id
            outputs["true_pose"].publish(message)

    def _miss_robots(self) -> None:
        if self.active and self._unheard:
            topics = ", ".join(sorted(self._inputs[robot].topic_name for robot in self._unheard))
            self.get_logger().warning(f"{topics}: silent; is Gazebo running, and bridged?")
            self._unheard = set()


def main() -> int:
    return run_node(RadioNode)
