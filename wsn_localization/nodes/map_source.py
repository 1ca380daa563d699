"""Where a node gets its beacon map: from a file, which it then publishes, or from the topic."""

from __future__ import annotations

from collections.abc import Callable, Container

from rclpy.publisher import Publisher

import wsn_localization.msg as msg
from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError, WsnError
from wsn_localization.formats.map_file import read_map
from wsn_localization.nodes.estimating import EstimatingNode
from wsn_localization.nodes.managed import LATCHED
from wsn_localization.nodes.messages import map_from, map_message


class MapSource:
    """`use` is given each new map, which it may refuse by a WsnError, or None to stand by."""

    def __init__(self, node: EstimatingNode, use: Callable[[BeaconMap | None], None]) -> None:
        self._node, self._use = node, use
        self._topic = str(node.resolve_topic_name("beacon_map"))
        self._map: BeaconMap | None = None
        self._set_aside: list[str] = []
        self._publisher: Publisher | None = None
        self._subscription = None

    def beacons(self) -> Container[str]:
        return () if self._map is None else self._map.beacons

    def use_again(self) -> None:
        self._use(self._map)

    def open(self, path: str | None) -> None:
        node = self._node
        if path is None:
            self._subscription = node.listen(
                msg.BeaconMap, "beacon_map", self._on_map, LATCHED, always=True
            )
            return
        beacon_map = node.in_global_frame(read_map(path), path)
        try:
            self._adopt(beacon_map)
        except EstimationError as error:
            raise EstimationError(f"{path}: {error}") from None
        self._publisher = node.create_publisher(msg.BeaconMap, "beacon_map", LATCHED)
        self._publisher.publish(map_message(beacon_map, node.now()))

    def close(self) -> None:
        if self._publisher is not None:
            self._node.destroy_publisher(self._publisher)
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        self._map = self._publisher = self._subscription = None

    def review(self, set_aside: list[str]) -> None:
        """Warns of a map that does not come, and redraws one in which other beacons are aside."""
        node = self._node
        overdue = self._map is None and node.diagnostics.has_run_for(node.options.silence_timeout)
        if overdue and not node.count_publishers(self._topic):
            text = f"{self._topic}: nobody publishes a map, and map_file is not set"
            node.diagnostics.warn("no map", text)
        if self._map is not None and set_aside != self._set_aside:
            node.draw(self._map)
        self._set_aside = list(set_aside)

    def _adopt(self, beacon_map: BeaconMap) -> None:
        self._use(beacon_map)
        self._map = beacon_map
        self._node.draw(beacon_map)
        self._node.get_logger().info(f"tracking in a map of {len(beacon_map.located())} beacons")

    def _on_map(self, message: msg.BeaconMap) -> None:
        if message.provisional:
            self._use(None)
            self._map = None
            return
        try:
            beacon_map = self._node.in_global_frame(map_from(message), self._topic)
            if beacon_map != self._map:
                self._adopt(beacon_map)
        except WsnError as error:
            text = f"{self._topic}: refused: {error}"
            self._node.diagnostics.warn(text, text)
