"""Publishes the tags that are tracked without odometry: poses, transforms and markers."""

from __future__ import annotations

from collections.abc import Mapping

from rclpy.node import Node
from rclpy.publisher import Publisher
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from wsn_localization.core.node_settings import TagSettings
from wsn_localization.estimators.tags import Sighting
from wsn_localization.msg import TagPoseArray
from wsn_localization.nodes import messages
from wsn_localization.nodes.managed import LATCHED
from wsn_localization.nodes.markers import tag_markers


class TagOutputs:
    def __init__(self, node: Node, transforms: Publisher) -> None:
        self._poses = node.create_publisher(TagPoseArray, "tag_poses", LATCHED)
        self._markers = node.create_publisher(MarkerArray, "tag_markers", LATCHED)
        self._transforms = transforms
        self._published: Mapping[str, Sighting] = {}
        self._drawn: Mapping[str, Sighting] = self._published

    def publish(
        self, sightings: Mapping[str, Sighting], now: float, options: TagSettings
    ) -> dict[str, Sighting]:
        """Says nothing unless a tag has come, gone or been heard. Gives the new sightings."""
        before, frame = self._published, options.global_frame_id
        new = {name: each for name, each in sightings.items() if each is not before.get(name)}
        if not new and len(sightings) == len(before):
            return new
        self._published = sightings
        tags = [messages.tag_message(name, s.estimate, s.state) for name, s in sightings.items()]
        self._poses.publish(TagPoseArray(header=messages.header_at(now, frame), tags=tags))

        transforms = []
        for name, sighting in new.items():
            found = sighting.estimate
            # TF complains of a stamp that it has seen, as a late reading would give.
            repeated = name in before and before[name].estimate.t == found.t
            if options.tf_broadcast and sighting.state == "tracking" and not repeated:
                header, child = messages.header_at(found.t, frame), options.tag_frame_prefix + name
                pose = (found.x, found.y, found.yaw)
                transforms += messages.transform_message(header, child, pose, found.z).transforms
        if transforms:
            self._transforms.publish(TFMessage(transforms=transforms))
        return new

    def latest_stamp(self) -> float:
        return max((each.estimate.t for each in self._published.values()), default=0.0)

    def draw(self, frame: str) -> None:
        if self._drawn is not self._published and self._markers.get_subscription_count():
            self._drawn = self._published
            self._markers.publish(tag_markers(self._published, frame))
