"""The `tracker` node: localizes a robot in a beacon map from a file or from the map topic."""

from __future__ import annotations

from rclpy.publisher import Publisher
from std_srvs.srv import Empty

import wsn_localization.msg as msg
from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError, WsnError
from wsn_localization.core.node_settings import TrackerSettings
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.tracker import Tracker
from wsn_localization.formats.map_file import read_map
from wsn_localization.nodes.localizer import LocalizerNode
from wsn_localization.nodes.managed import LATCHED, run_node
from wsn_localization.nodes.messages import map_from, map_message


class TrackerNode(LocalizerNode):
    def __init__(self) -> None:
        super().__init__("tracker", TrackerSettings)
        self._map: BeaconMap | None = None
        self._set_aside: list[str] = []
        # It either publishes the map or listens for one.
        self._map_publisher: Publisher | None = None
        self._map_subscription = None
        self.create_service(Empty, "reinitialize_global_localization", self._on_reinitialize)

    def configure(self) -> None:
        super().configure()
        path = self.parameters[TrackerSettings].map_file
        if path is None:
            self._map_subscription = self.listen(
                msg.BeaconMap, "beacon_map", self._on_map, LATCHED, always=True
            )
            return
        beacon_map = self.in_global_frame(read_map(path), path)
        try:
            self._track_in(beacon_map)
        except EstimationError as error:
            raise EstimationError(f"{path}: {error}") from None
        self._map_publisher = self.create_publisher(msg.BeaconMap, "beacon_map", LATCHED)
        self._map_publisher.publish(map_message(beacon_map, self.now()))

    def cleanup(self) -> None:
        super().cleanup()
        if self._map_publisher is not None:
            self.destroy_publisher(self._map_publisher)
        if self._map_subscription is not None:
            self.destroy_subscription(self._map_subscription)
        self._map = self._map_publisher = self._map_subscription = None

    def report(self) -> None:
        super().report()
        if self._map is None and not self.count_publishers(self._map_topic()):
            text = f"{self._map_topic()}: nobody publishes a map, and map_file is not set"
            self.diagnostics.warn("no map", text)
        set_aside = list(self.health().set_aside)
        if self._map is not None and set_aside != self._set_aside:
            self.draw(self._map)
        self._set_aside = set_aside

    def _map_topic(self) -> str:
        return str(self.resolve_topic_name("beacon_map"))

    def _track_in(self, beacon_map: BeaconMap) -> None:
        self.use(Tracker(beacon_map, self.parameters[Settings], self.options.robot_id))
        self._map = beacon_map
        self.draw(beacon_map)
        self.get_logger().info(f"tracking in a map of {len(beacon_map.located())} beacons")

    def _on_map(self, message: msg.BeaconMap) -> None:
        if message.provisional:
            self.use(None)
            self._map = None
            return
        try:
            beacon_map = self.in_global_frame(map_from(message), self._map_topic())
            if beacon_map != self._map:
                self._track_in(beacon_map)
        except WsnError as error:
            text = f"{self._map_topic()}: refused: {error}"
            self.diagnostics.warn(text, text)

    def _on_reinitialize(self, _: Empty.Request, response: Empty.Response) -> Empty.Response:
        self.reset()
        return response


def main() -> int:
    return run_node(TrackerNode)
