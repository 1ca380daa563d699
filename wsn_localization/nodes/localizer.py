"""What the nodes of one robot share: sensors in; the pose, map to odom and health out."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Sequence
from functools import partial
from typing import Any, Protocol

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage

from wsn_localization.core.estimates import Estimate, Health
from wsn_localization.core.measurements import KnownPose, Measurement, Reading
from wsn_localization.core.node_settings import LocalizerSettings
from wsn_localization.core.settings import Settings
from wsn_localization.formats.odometry_stream import Sample, Step
from wsn_localization.formats.static_mounts import StaticMounts, unstated, with_arms
from wsn_localization.nodes import messages
from wsn_localization.nodes.diagnostics import POSE_KNOWN, STANDING_BY, Diagnostics
from wsn_localization.nodes.estimating import EstimatingNode
from wsn_localization.nodes.initial_pose import InitialPose
from wsn_localization.nodes.inputs import Host, Inputs, ids_of
from wsn_localization.nodes.managed import LATCHED, SENSOR, STATIC
from wsn_localization.nodes.polling import waiting_messages
from wsn_localization.nodes.pose_outputs import PoseOutputs
from wsn_localization.nodes.radio_messages import RADIOS

_LEAD = 0.5  # s by which readings may be ahead before waiting odometry is fetched


class Estimator(Protocol):
    def add(self, measurement: Measurement) -> None: ...
    def estimate(self, t: float) -> Estimate | None: ...
    def health(self) -> Health: ...
    def drop(self, cause: str) -> None: ...
    def reset(self) -> None: ...


class LocalizerNode(EstimatingNode):
    """Runs `estimator` on each odometry message. It stands by while there is none."""

    _KEEPS_POSE_WHILE_INACTIVE = False

    def __init__(self, name: str, group: type[LocalizerSettings]) -> None:
        super().__init__(name, group)
        self.estimator: Estimator | None = None
        self.latest: Sample | None = None
        self.estimate: Estimate | None = None  # at the latest odometry
        self._initial_pose = InitialPose()
        self._mounts = StaticMounts()

        self.poses = self.create_publisher(PoseWithCovarianceStamped, "pose", LATCHED)
        self.transforms = self.create_publisher(TFMessage, "/tf", 100)
        self._outputs = PoseOutputs(self.poses, self.transforms)
        self._radios = {
            name: self.listen(radio.kind, name, partial(self._on_radio, name), SENSOR)
            for name, radio in RADIOS.items()
        }
        self._odometry = self.listen(Odometry, "odom", self.on_odometry, SENSOR)
        always = self._KEEPS_POSE_WHILE_INACTIVE
        self.listen(PoseWithCovarianceStamped, "initialpose", self._on_initial_pose, 10, always)
        self.listen(TFMessage, "/tf_static", self._on_static_transforms, STATIC, always=True)

        radios = {name: each.topic_name for name, each in self._radios.items()}
        topics = (self._odometry.topic_name, *radios.values())
        self.diagnostics = Diagnostics(f"{self.get_name()}: localization", topics, self.warn)
        self._host = Host(topics[0], radios, self.now, self.drop, self.diagnostics.warn)
        self._inputs = self._new_inputs()

    @property
    def robot(self) -> str:
        return self.options.robot_id or "robot"

    @property
    def settings(self) -> Settings:
        """The estimator's, with the lever arms that /tf_static has given."""
        return with_arms(self.parameters[Settings], self._mounts.arms, self.robot)

    def configure(self) -> None:
        self._inputs = self._new_inputs()
        self._initial_pose = InitialPose()
        self._mounts.forget_tags()

    def own_ids(self) -> set[str] | None:
        """What readings may call this robot. None where every reading is its own."""
        return ids_of(self.robot, self.parameters[Settings]) if self.options.robot_id else None

    def beacons(self) -> Container[str]:
        raise NotImplementedError

    def renew_estimator(self) -> None:
        """Makes it anew, since `settings` have changed."""
        raise NotImplementedError

    def remount(self, doubt: float) -> None:
        """Goes on with new lever arms, from the last pose. That may be off by `doubt` metres."""
        last, known = self.estimator, self._outputs.heading_known
        found = last.estimate(self.latest.t) if known and last and self.latest else None
        self.renew_estimator()
        if found is not None and not self._initial_pose.is_waiting:
            var_x, var_y, _, var_yaw = found.covariance.diagonal().tolist()
            sigmas = math.sqrt(max(var_x, var_y) + doubt**2), math.sqrt(var_yaw)
            position = (found.x, found.y, found.z)
            self._initial_pose.give(KnownPose(found.t, self.robot, position, found.yaw, *sigmas))

    def cleanup(self) -> None:
        self.use(None)
        self.latest = None

    def use(self, estimator: Estimator | None) -> None:
        self.estimator, self._outputs.heading_known = estimator, False

    def reset(self) -> None:
        self._outputs.heading_known = False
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

    def take(self, topic: str, readings: Sequence[Reading]) -> None:
        """Called with the readings of each radio message."""
        self._inputs.hold(topic, readings)

    def report(self) -> None:
        host, timeout = self._host, self.options.silence_timeout
        silent = self.missed_odometry()
        silent += self.diagnostics.silent(host.radio_topics, timeout)
        status = self.diagnostics.status(self.health(), silent, timeout, self.tag_states())
        status.hardware_id = self.options.robot_id or self.get_namespace()
        self.tell([status])

    def _new_inputs(self) -> Inputs:
        return Inputs(self._host, self.options, self.parameters[Settings].late_window, self.robot)

    def drop(self, cause: str) -> None:
        if self.estimator is not None:
            self.estimator.drop(cause)

    def _on_radio(self, name: str, message: Any) -> None:
        """After a stall, a slower radio would run ahead of the odometry, as if on another clock."""
        self._on_readings(name, message)
        topic, waiting = self._host.radios[name], waiting_messages(self._odometry)
        while self.latest and self._inputs.has_readings_past(topic, self.latest.t + _LEAD):
            if (odometry := next(waiting, None)) is None:
                return
            self.on_odometry(odometry)

    def _on_readings(self, name: str, message: Any) -> None:
        topic = self._host.radios[name]
        self.diagnostics.heard(topic)
        readings = self._inputs.readings_from(name, message)
        if self.estimator is not None:
            self._find_mounts(readings, message.header.frame_id)
        self.take(topic, readings)

    def _on_static_transforms(self, message: TFMessage) -> None:
        for stamped in message.transforms:
            self._mounts.add(stamped)

    def _find_mounts(self, readings: Sequence[Reading], frame: str) -> None:
        base = self.options.base_frame_id
        arms = self._mounts.update(readings, frame, base, self.own_ids(), self.beacons())
        if arms and (tags := unstated(self.parameters[Settings], arms)):
            for tag in tags:
                place = ", ".join(f"{round(value, 3) + 0.0:.3f}" for value in arms[tag])
                self.get_logger().info(f"tf_static: the tag {tag!r} is at {place} in {base}")
            self.remount(max(math.hypot(*arms[tag][:2]) for tag in tags))

    def on_odometry(self, message: Odometry) -> None:
        self.diagnostics.heard(self._host.odometry_topic)
        for step in self._inputs.add_odometry(message):
            self.take_readings_until(step.sample.t)
            self.advance(step)

    def take_readings_until(self, t: float) -> None:
        """The executor serves its callbacks in turn, which would leave the busiest ever later."""
        for name, subscription in self._radios.items():
            self._catch_up(subscription, partial(self._on_readings, name), t)

    def _catch_up(self, subscription: Any, callback: Callable[[Any], None], t: float) -> None:
        waiting = waiting_messages(subscription)
        while not self._inputs.has_readings_past(subscription.topic_name, t):
            if (message := next(waiting, None)) is None:
                return
            callback(message)

    def advance(self, step: Step) -> None:
        if step.clock_restarted:
            self.get_logger().info(f"{self._host.odometry_topic}: the clock went back; restarting")
            self._outputs.heading_known = False
        self.latest, self.estimate = step.sample, None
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
        if not messages.is_finite(estimate):
            self.drop("estimate not finite")
            return
        outputs, self.estimate = self._outputs, estimate
        outputs.heading_known = outputs.heading_known or self.health().state in POSE_KNOWN
        outputs.publish(estimate, odometry, self.options)

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        topic = self.resolve_topic_name("initialpose")
        if given := self._inputs.known_pose_from(message, topic, self.warn):
            self._initial_pose.give(given)

    def on_reinitialize(self, _: Empty.Request, response: Empty.Response) -> Empty.Response:
        self.reset()
        return response
