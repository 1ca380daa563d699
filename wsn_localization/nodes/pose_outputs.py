"""Publishes one robot's pose, and its map to odom."""

from __future__ import annotations

from rclpy.publisher import Publisher

from wsn_localization.core.estimates import Estimate
from wsn_localization.core.geometry import compose, invert
from wsn_localization.core.node_settings import LocalizerSettings
from wsn_localization.formats.odometry_stream import Sample
from wsn_localization.nodes import messages


class PoseOutputs:
    """map to odom is withheld until the owner sets `heading_known`."""

    def __init__(self, poses: Publisher, transforms: Publisher) -> None:
        self.heading_known = False
        self._poses, self._transforms = poses, transforms

    def publish(self, estimate: Estimate, odometry: Sample, options: LocalizerSettings) -> None:
        if options.tf_broadcast and self.heading_known and odometry.pose is not None:
            header = messages.header_at(
                odometry.t + options.transform_tolerance, options.global_frame_id
            )
            correction = compose((estimate.x, estimate.y, estimate.yaw), invert(odometry.pose))
            rise = estimate.z - odometry.z
            self._transforms.publish(
                messages.transform_message(header, options.odom_frame_id, correction, rise)
            )
        header = messages.header_at(odometry.t, options.global_frame_id)
        self._poses.publish(messages.estimate_message(estimate, header))
