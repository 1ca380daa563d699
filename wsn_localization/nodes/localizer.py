"""What the calibrator and the tracker share: sensors in; the pose, map to odom and health out."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Estimate, Health
from wsn_localization.core.geometry import compose, invert
from wsn_localization.core.measurements import Measurement, Reading
from wsn_localization.core.node_settings import LocalizerSettings
from wsn_localization.core.settings import Settings
from wsn_localization.msg import RangeArray, TdoaArray
from wsn_localization.nodes import messages
from wsn_localization.nodes.diagnostics import POSE_KNOWN, STANDING_BY, Diagnostics
from wsn_localization.nodes.initial_pose import InitialPose
from wsn_localization.nodes.inputs import Host, Inputs
from wsn_localization.nodes.managed import LATCHED, SENSOR, ManagedNode
from wsn_localization.nodes.markers import map_markers
from wsn_localization.nodes.odometry import Sample, Step


class Estimator(Protocol):
    def add(self, measurement: Measurement) -> None: ...
    def estimate(self, t: float) -> Estimate | None: ...
    def health(self) -> Health: ...
    def drop(self, cause: str) -> None: ...
    def reset(self) -> None: ...


class LocalizerNode(ManagedNode):
    """Runs `estimator` on each odometry message. It stands by while there is none."""

    def __init__(self, name: str, group: type[LocalizerSettings]) -> None:
        super().__init__(name, [Settings, group])
        self.estimator: Estimator | None = None
        self.latest: Sample | None = None
        self._group = group
        self._pose_known = False
        self._initial_pose = InitialPose()

        self.poses = self.create_publisher(PoseWithCovarianceStamped, "pose", LATCHED)
        self.transforms = self.create_publisher(TFMessage, "/tf", 100)
        self._markers = self.create_publisher(MarkerArray, "beacon_markers", LATCHED)
        self._statuses = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        ranges = self.listen(RangeArray, "ranges", self._on_ranges, SENSOR)
        tdoa = self.listen(TdoaArray, "tdoa", self._on_tdoa, SENSOR)
        self._radios = ((ranges, self._on_ranges), (tdoa, self._on_tdoa))
        odometry = self.listen(Odometry, "odom", self.on_odometry, SENSOR)
        self.listen(PoseWithCovarianceStamped, "initialpose", self._on_initial_pose, 10)
        self.create_service(Trigger, "~/reset", self._on_reset)

        topics = (odometry.topic_name, ranges.topic_name, tdoa.topic_name)
        self.diagnostics = Diagnostics(f"{self.get_name()}: localization", topics, self.warn)
        self._host = Host(*topics, self.now, self.drop, self.diagnostics.warn)
        self._inputs = self._new_inputs()
        self.every(1.0, self.guarded(self.report))

    @property
    def options(self) -> LocalizerSettings:
        return self.parameters[self._group]

    def configure(self) -> None:
        self._inputs = self._new_inputs()
        self._initial_pose = InitialPose()

    def activate(self) -> None:
        self.diagnostics.restart()

    def cleanup(self) -> None:
        self.use(None)
        self.latest = None

    def use(self, estimator: Estimator | None) -> None:
        self.estimator, self._pose_known = estimator, False

    def reset(self) -> None:
        self._pose_known = False
        self._initial_pose.forget()
        if self.estimator is not None:
            self.estimator.reset()

    def health(self) -> Health:
        return Health(STANDING_BY) if self.estimator is None else self.estimator.health()

    def tag_states(self) -> dict[str, str]:
        return {}

    def missed_odometry(self) -> list[str]:
        """The odometry's topic, if it is needed and silent."""
        return self.diagnostics.silent([self._host.odometry_topic], self.options.silence_timeout)

    def take(self, topic: str, readings: list[Reading]) -> None:
        """Called with the readings of each radio message."""
        self._inputs.hold(topic, readings)

    def report(self) -> None:
        host, timeout = self._host, self.options.silence_timeout
        silent = self.missed_odometry()
        silent += self.diagnostics.silent([host.range_topic, host.tdoa_topic], timeout)
        status = self.diagnostics.status(self.health(), silent, timeout, self.tag_states())
        status.hardware_id = self.options.robot_id or self.get_namespace()
        header = messages.header_at(self.now(), "")
        self._statuses.publish(DiagnosticArray(header=header, status=[status]))

    def draw(self, beacon_map: BeaconMap) -> None:
        self._markers.publish(map_markers(beacon_map, self.health().set_aside))

    def in_global_frame(self, beacon_map: BeaconMap, source: str) -> BeaconMap:
        frame = self.options.global_frame_id
        if beacon_map.frame not in (frame, ""):
            self.warn(f"{source}: its frame {beacon_map.frame!r} is taken to be {frame!r}")
        return replace(beacon_map, frame=frame)

    def warn(self, text: str) -> None:
        self.get_logger().warning(text)

    def guarded(self, callback: Callable[..., None], always: bool = False) -> Callable[..., None]:
        """The callback, unable to take the node down. It runs while active, or `always`."""

        def run(*arguments: Any) -> None:
            if not (self.active or always):
                return
            try:
                callback(*arguments)
            except Exception as error:
                self.drop("internal error")
                self.diagnostics.warn(type(error).__name__, traceback.format_exc())

        return run

    def listen(
        self,
        kind: type,
        topic: str,
        callback: Callable[[Any], None],
        qos: Any,
        always: bool = False,
    ) -> Any:
        guarded = self.guarded(callback, always)
        # rclpy reads from the signature whether a callback takes the message alone.
        return self.create_subscription(kind, topic, lambda message: guarded(message), qos)

    def _new_inputs(self) -> Inputs:
        return Inputs(self._host, self.options, self.parameters[Settings].late_window)

    def drop(self, cause: str) -> None:
        if self.estimator is not None:
            self.estimator.drop(cause)

    def _on_ranges(self, message: RangeArray) -> None:
        self.diagnostics.heard(self._host.range_topic)
        self.take(self._host.range_topic, self._inputs.ranges_from(message))

    def _on_tdoa(self, message: TdoaArray) -> None:
        self.diagnostics.heard(self._host.tdoa_topic)
        self.take(self._host.tdoa_topic, self._inputs.tdoa_from(message))

    def on_odometry(self, message: Odometry) -> None:
        self.diagnostics.heard(self._host.odometry_topic)
        for step in self._inputs.add_odometry(message):
            self.take_readings_until(step.sample.t)
            self._advance(step)

    def take_readings_until(self, t: float) -> None:
        """The executor serves its callbacks in turn, which would leave the busiest ever later."""
        for subscription, callback in self._radios:
            self._catch_up(subscription, callback, t)

    def _catch_up(self, subscription: Any, callback: Callable[[Any], None], t: float) -> None:
        for _ in range(SENSOR.depth):
            if self._inputs.has_readings_past(subscription.topic_name, t):
                return
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, False)
            if taken is None:
                return
            callback(taken[0])

    def _advance(self, step: Step) -> None:
        if step.clock_restarted:
            self.get_logger().info(f"{self._host.odometry_topic}: the clock went back; restarting")
            self._pose_known = False
        self.latest = step.sample
        measurements = list(self._inputs.measurements(step))
        given = self._initial_pose.advance(step.sample)
        if self.estimator is None:
            if given is not None:
                self._initial_pose.give(given)  # it moves on with the robot until there is a map
            return
        for measurement in measurements if given is None else [given, *measurements]:
            self.estimator.add(measurement)
        estimate = self.estimator.estimate(step.sample.t)
        if estimate is not None:
            self._publish(estimate, step.sample)

    def _publish(self, estimate: Estimate, odometry: Sample) -> None:
        options, pose = self.options, (estimate.x, estimate.y, estimate.yaw)
        if not np.isfinite(sum(pose) + estimate.z + estimate.covariance.sum()):
            self.drop("estimate not finite")
            return
        self._pose_known = self._pose_known or self.health().state in POSE_KNOWN
        if options.tf_broadcast and self._pose_known and odometry.pose is not None:
            header = messages.header_at(
                odometry.t + options.transform_tolerance, options.global_frame_id
            )
            correction, rise = compose(pose, invert(odometry.pose)), estimate.z - odometry.z
            self.transforms.publish(
                messages.transform_message(header, options.odom_frame_id, correction, rise)
            )
        header = messages.header_at(odometry.t, options.global_frame_id)
        self.poses.publish(messages.estimate_message(estimate, header))

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        frame, expected = message.header.frame_id, self.options.global_frame_id
        try:
            if frame.lstrip("/") != expected:
                raise InputError(f"it is in the frame {frame!r}, not {expected!r}")
            given = messages.known_pose_from(message, self._inputs.robot)
        except InputError as error:
            self.drop("invalid initialpose")
            self.warn(f"{self.resolve_topic_name('initialpose')}: refused: {error}")
            return
        self._initial_pose.give(given)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self.reset()
        response.success = True
        return response
