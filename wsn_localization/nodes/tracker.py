"""The `tracker` node: localizes a robot with odometry, or else every tag that it hears."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry
from rclpy.timer import Timer
from std_srvs.srv import Empty

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import InputError, SettingError
from wsn_localization.core.estimates import Health
from wsn_localization.core.measurements import KnownPose, Reading
from wsn_localization.core.node_settings import TrackerSettings
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.tags import Sighting, Tags
from wsn_localization.estimators.tracker import Tracker
from wsn_localization.formats.odometry_stream import Step
from wsn_localization.nodes import messages
from wsn_localization.nodes.initial_pose import NOW
from wsn_localization.nodes.last_pose import LastPose
from wsn_localization.nodes.localizer import LocalizerNode
from wsn_localization.nodes.managed import run_node
from wsn_localization.nodes.map_source import MapSource
from wsn_localization.nodes.reading_queue import WITHOUT_ODOMETRY
from wsn_localization.nodes.tag_outputs import TagOutputs

_DRAWING_PERIOD = 0.25  # s
_MOST_PARTICLES = 500  # that are drawn, since each costs a Python message


class TrackerNode(LocalizerNode):
    """With `motion: auto` it tracks tags until the first odometry, and the robot from then on.

    The robot's readings are held meanwhile, so its poses are as if there had been no tags.
    """

    _KEEPS_POSE_WHILE_INACTIVE = True

    def __init__(self) -> None:
        super().__init__("tracker", TrackerSettings)
        self._maps = MapSource(self, self._track_in)
        self._tags: Tags | None = None
        self._last_pose: LastPose | None = None
        self._recalls = False
        self._tag_outputs = TagOutputs(self, self.transforms)
        self._tag_timer: Timer | None = None
        # The tag that `pose` follows, and the stamp from which it has been known.
        self._followed: tuple[str, float] | None = None
        self._particles = self.create_publisher(PoseArray, "particles", 1)
        self._particles_drawn = -math.inf
        self.every(_DRAWING_PERIOD, self.guarded(self._draw_moving_things))
        self.create_service(Empty, "reinitialize_global_localization", self.on_reinitialize)
        # AMCL needs this call to update at rest. Here every reading is used in any case.
        self.create_service(Empty, "request_nomotion_update", lambda _, response: response)

    @property
    def options(self) -> TrackerSettings:
        return self.parameters[TrackerSettings]

    @property
    def _motion(self) -> str:
        return self.parameters[Settings].motion

    @property
    def _takes_odometry(self) -> bool:
        return self._motion in ("auto", "odometry")

    def configure(self) -> None:
        super().configure()
        options = self.options
        self._open_pose_file(options.pose_file)
        self._maps.open(options.map_file)
        if options.set_initial_pose:
            position = (options.initial_pose_x, options.initial_pose_y, options.initial_pose_z)
            self._initial_pose.give(KnownPose(NOW, self.robot, position, options.initial_pose_yaw))

    def beacons(self) -> Container[str]:
        return self._maps.beacons()

    def renew_estimator(self) -> None:
        self._maps.use_again()

    def cleanup(self) -> None:
        super().cleanup()
        self._use_tags(None)
        self._maps.close()

    def reset(self) -> None:
        super().reset()
        self._recalls = False
        if self._tags is not None:
            self._tags.reset()
            self._followed = None

    def health(self) -> Health:
        return super().health() if self._tags is None else self._tags.health()

    def tag_states(self) -> dict[str, str]:
        return {} if self._tags is None else self._tags.states()

    def drop(self, cause: str) -> None:
        super().drop(cause)
        if self._tags is not None and cause != WITHOUT_ODOMETRY:
            self._tags.drop(cause)

    def missed_odometry(self) -> list[str]:
        silent = super().missed_odometry() if self._takes_odometry else []
        if not silent or self._tags is None or not self._tags.health().used:
            return silent
        self.diagnostics.warn(
            "no odometry",
            f"{silent[0]}: silent, so tags are tracked without odometry; "
            "if that is meant, say so with motion: velocity",
        )
        return []

    def take(self, topic: str, readings: Sequence[Reading]) -> None:
        if self._takes_odometry:
            super().take(topic, readings)
        if self._tags is not None:
            self._tags.add(readings, self.now())

    def on_odometry(self, message: Odometry) -> None:
        if not self._takes_odometry:
            return
        super().on_odometry(message)
        if self._tags is not None and self.latest is not None:
            self._use_tags(None)

    def advance(self, step: Step) -> None:
        super().advance(step)
        if self._recalls and self._last_pose and self.estimator and self.estimate:
            self._recalls, odometry = self.health().state == "no heading", step.sample.pose
            if self._recalls and odometry is not None:
                known = self._last_pose.complete(self.estimate, odometry, self.robot)
                if known is not None:
                    self.estimator.add(known)

    def report(self) -> None:
        super().report()
        health, estimate = self.health(), self.estimate
        self._maps.review(health.set_aside)
        if health.state == "tracking" and estimate and self.latest and self.latest.pose:
            self._use_pose_file(
                partial(LastPose.write, estimate=estimate, odometry=self.latest.pose)
            )

    def _open_pose_file(self, path: str | None) -> None:
        if path and Path(path).resolve() == Path(self.options.map_file or "").resolve():
            raise SettingError("setting pose_file: is the map_file, which it would replace")
        self._last_pose = None if path is None else LastPose(Path(path))
        self._recalls = self._last_pose is not None
        self._use_pose_file(LastPose.read)

    def _use_pose_file(self, action: Callable[[LastPose], None]) -> None:
        try:
            if self._last_pose is not None:
                action(self._last_pose)
        except InputError as error:
            self.diagnostics.warn(str(error), f"pose_file: {error}")

    def _track_in(self, beacon_map: BeaconMap | None) -> None:
        if beacon_map is None:
            self.use(None)
            self._use_tags(None)
            return
        settings, options = self.parameters[Settings], self.options
        if self._takes_odometry:
            on_wheels = self.settings.changed({"motion": "odometry"})
            self.use(Tracker(beacon_map, on_wheels, options.robot_id))
        if self._motion != "odometry" and self.latest is None:
            timeout, most, only = options.tag_timeout, options.max_tags, options.robot_id
            self._use_tags(Tags(beacon_map, settings, timeout=timeout, most=most, only=only))

    def _use_tags(self, tags: Tags | None) -> None:
        self._tags, self._followed = tags, None
        self._tag_outputs.publish({}, self.now(), self.options)
        if self._tag_timer is not None:
            self.destroy_timer(self._tag_timer)
            self._tag_timer = None
        if tags is not None:
            self._tag_timer = self.every(1 / self.options.tag_rate, self.guarded(self._update_tags))

    def _update_tags(self) -> None:
        if self._tags is not None:
            self.take_readings_until(math.inf)
            now = self.now()
            self._follow(self._tag_outputs.publish(self._tags.update(now), now, self.options))

    def _follow(self, new: dict[str, Sighting]) -> None:
        """Gives `pose` to the first tag that is found, once odometry is no longer expected."""
        for name, sighting in new.items():
            found = sighting.estimate
            followed, since = self._followed or (name, found.t)
            if name != followed:
                continue
            self._followed = name, min(since, found.t)
            if not self._takes_odometry or found.t - since >= self.options.silence_timeout:
                self.get_logger().info(f"{self.poses.topic_name} follows {name!r}", once=True)
                header = messages.header_at(found.t, self.options.global_frame_id)
                self.poses.publish(messages.estimate_message(found, header))

    def _draw_moving_things(self) -> None:
        frame = self.options.global_frame_id
        self._tag_outputs.draw(frame)
        if not self._particles.get_subscription_count():
            return
        clouds, t = [], self._tag_outputs.latest_stamp()
        if self._tags is not None:
            clouds = self._tags.particles()
        elif isinstance(self.estimator, Tracker) and self.latest is not None:
            cloud, t = self.estimator.particles(), self.latest.t
            clouds = [] if cloud is None else [cloud]
        if clouds and t != self._particles_drawn:
            self._particles_drawn = t
            particles = np.vstack(clouds)
            thinned = particles[:: math.ceil(len(particles) / _MOST_PARTICLES)]
            self._particles.publish(
                messages.particles_message(messages.header_at(t, frame), thinned)
            )


def main() -> int:
    return run_node(TrackerNode)
