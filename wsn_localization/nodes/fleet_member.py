"""One member of the fleet node: the topics in its namespace, both ways, and its diagnostics."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile
from tf2_msgs.msg import TFMessage

from wsn_localization.core.estimates import Estimate, Health
from wsn_localization.core.measurements import Reading
from wsn_localization.core.node_settings import FleetSettings
from wsn_localization.core.settings import Settings
from wsn_localization.formats.odometry_stream import Sample
from wsn_localization.nodes.estimating import EstimatingNode
from wsn_localization.nodes.fleet_inputs import Arrival, FleetInputs
from wsn_localization.nodes.initial_pose import InitialPose
from wsn_localization.nodes.inputs import ids_of, involves
from wsn_localization.nodes.managed import LATCHED, SENSOR
from wsn_localization.nodes.namespaces import id_of, options_of, tf_topic
from wsn_localization.nodes.pose_outputs import PoseOutputs
from wsn_localization.nodes.sequencer import Sequencer

_ODOMETRY_GAP = 1.0  # s of wall time, after which its readings are its clock


class FleetMember(FleetInputs):
    def __init__(self, node: EstimatingNode, namespace: str, sequencer: Sequencer[Arrival]) -> None:
        self.id = id_of(namespace)
        self._shared_options = options = node.parameters[FleetSettings]
        self._options = options_of(self.id, options, options.shared_tf)
        super().__init__(
            node,
            f"{namespace}/",
            self.id,
            self._options,
            sequencer,
            lambda text: node.warn(f"{self.id}: {text}"),
        )
        self.diagnostics.name = f"{node.get_name()} {self.id}: localization"
        self.initial_pose = InitialPose()
        self._own_ids = ids_of(self.id, node.parameters[Settings])
        self._driven = -math.inf  # the wall time of its last odometry
        if node.parameters[Settings].motion in ("auto", "odometry"):
            self._listen(Odometry, "odom", self._on_odometry, SENSOR)
            self.diagnostics.watch(self.host.odometry_topic)
        self._listen(PoseWithCovarianceStamped, "initialpose", self._on_pose, QoSProfile(depth=10))
        self._publishers = (
            node.create_publisher(PoseWithCovarianceStamped, f"{namespace}/pose", LATCHED),
            node.create_publisher(TFMessage, tf_topic(namespace, options.shared_tf), 100),
        )
        self.outputs = PoseOutputs(*self._publishers)

    @property
    def is_wheeled(self) -> bool:
        """Whether it has ever sent odometry."""
        return self._driven > -math.inf

    def publish(self, estimate: Estimate, odometry: Sample) -> None:
        options = self._node.parameters[FleetSettings]
        if options is not self._shared_options:  # some can change at any time
            self._shared_options = options
            self._options = options_of(self.id, options, options.shared_tf)
        self.outputs.publish(estimate, odometry, self._options)

    def status(self, health: Health) -> DiagnosticStatus:
        timeout, diagnostics = self._node.options.silence_timeout, self.diagnostics
        silent = diagnostics.silent([self.host.odometry_topic], timeout) if self.is_wheeled else []
        silent += diagnostics.silent(self.host.radio_topics, timeout)
        health = replace(health, dropped=health.dropped + self.dropped)
        status = diagnostics.status(health, silent, timeout, {})
        status.hardware_id = self.id
        return status

    def close(self) -> None:
        super().close()
        for publisher in self._publishers:
            self._node.destroy_publisher(publisher)

    def _has_odometry(self, wall: float) -> bool:
        return wall - self._driven < _ODOMETRY_GAP

    def _take(self, topic: str, readings: Sequence[Reading], wall: float) -> None:
        """A frame's name that every robot's driver gives would make one member of them all."""
        own = [each for each in readings if involves(each, self._own_ids)]
        for _ in range(len(readings) - len(own)):
            self.drop("reading of another robot")
            text = f"{topic}: readings that do not name {self.id!r} are dropped"
            self.diagnostics.warn(f"{topic} ids", f"{text}; name its tags in the setting tags")
        super()._take(topic, own, wall)

    def _on_odometry(self, message: Odometry, wall: float) -> None:
        topic = self.host.odometry_topic
        self.diagnostics.heard(topic)
        for step in self._inputs.add_odometry(message):
            for motion in self._inputs.measurements(step):
                self._sequencer.add(motion.t, Arrival(self, topic, motion), wall)
            self._sequencer.add(step.sample.t, Arrival(self, topic, step.sample), wall)
            self._sequencer.reach(self._prefix, step.sample.t, wall, steady=True)
            self._driven = wall

    def _on_pose(self, message: PoseWithCovarianceStamped, _: float) -> None:
        topic = self._node.resolve_topic_name(f"{self._prefix}initialpose")
        if given := self._inputs.known_pose_from(message, topic, self._node.warn):
            self.initial_pose.give(given)
