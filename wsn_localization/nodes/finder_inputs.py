"""Turns a localizer's poses and the radio messages into a finder's input, on the poses' clock."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from wsn_localization.core.estimates import Estimate
from wsn_localization.core.measurements import Reading, Tdoa
from wsn_localization.core.node_settings import FinderSettings
from wsn_localization.core.settings import Settings
from wsn_localization.formats.message_fields import (
    covariance_from,
    quaternion_from,
    seconds,
    vector_from,
)
from wsn_localization.formats.odometry_stream import yaw_of
from wsn_localization.nodes.inputs import Host, Inputs

POSE_TYPES = {
    "pose_with_covariance": PoseWithCovarianceStamped,
    "pose": PoseStamped,
    "odometry": Odometry,
}


class FinderInputs(Inputs):
    """The poses stand where a localizer has its odometry, also in `host`."""

    def __init__(self, host: Host, options: FinderSettings, settings: Settings) -> None:
        self._tags, self._with_yaw = settings.carriers(), options.use_pose_yaw
        carriers = set(self._tags.values())
        robot = options.robot_id or (carriers.pop() if len(carriers) == 1 else "robot")
        super().__init__(host, options, settings.late_window, robot)
        self._observer: str | None = None
        self._since = math.inf

    def poses_from(self, messages: Iterable[Any]) -> list[Estimate]:
        poses = []
        for message in messages:
            frame, expected = message.header.frame_id, self._options.global_frame_id
            if frame.lstrip("/") in (expected, ""):
                poses.append(self._pose_from(message))
            else:
                self._host.drop("pose in another frame")
                self._check_frame("global_frame_id", frame)
        return poses

    def readings_until(self, poses: list[Estimate]) -> Iterator[Reading]:
        """Those that are due, now that these poses have come."""
        if not poses:
            return
        since, self._since = min(self._since, *(each.t for each in poses)), poses[-1].t
        for queue in self._queues.values():
            yield from map(self._claimed, queue.release(since, poses[-1].t, time.monotonic()))

    def _pose_from(self, message: Any) -> Estimate:
        now, topic = self._host.now(), self._host.odometry_topic
        t = self._stamped(seconds(message.header.stamp), now, topic)
        self._odometry_lead = t - now
        pose, covariance = message.pose, np.zeros((4, 4))
        if not isinstance(message, PoseStamped):
            pose, covariance = pose.pose, covariance_from(pose.covariance)
        if (unstated := ~(covariance.diagonal() >= 0)).any():
            covariance[unstated] = covariance[:, unstated] = 0.0
            self._host.warn("variances", f"{topic}: negative or NaN variances are taken as 0")
        yaw = yaw_of(quaternion_from(pose.orientation)) if self._with_yaw else None
        yaw = math.nan if yaw is None else yaw
        return Estimate(t, *vector_from(pose.position), yaw, covariance)

    def _claimed(self, reading: Reading) -> Reading:
        """Without a `robot_id`, whoever measured is the robot."""
        if isinstance(reading, Tdoa) or self._options.robot_id:
            return reading
        if {reading.observer, reading.target} & {self.robot, *self._tags}:
            return reading
        self._observer = self._observer or reading.observer
        if reading.observer != self._observer:
            both = f"{self._observer!r} and {reading.observer!r} are both taken for the robot"
            self._host.warn("observers", f"{both}; if they are not, set robot_id")
        return replace(reading, observer=self.robot)
