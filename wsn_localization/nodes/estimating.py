"""A node that runs an estimator: no message takes it down, and it tells how it is doing."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Health
from wsn_localization.core.node_settings import LocalizerSettings
from wsn_localization.core.settings import Settings
from wsn_localization.nodes import messages
from wsn_localization.nodes.diagnostics import Diagnostics
from wsn_localization.nodes.managed import LATCHED, ManagedNode
from wsn_localization.nodes.markers import map_markers


class EstimatingNode(ManagedNode):
    """Subclasses set `diagnostics`, and fill in `health`, `drop`, `reset` and `report`."""

    diagnostics: Diagnostics

    def __init__(
        self, name: str, group: type[LocalizerSettings], markers: str = "beacon_markers"
    ) -> None:
        super().__init__(name, [Settings, group])
        self._group = group
        self._markers = self.create_publisher(MarkerArray, markers, LATCHED)
        self._statuses = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self.every(1.0, self.guarded(self.report))

    @property
    def options(self) -> LocalizerSettings:
        return self.parameters[self._group]

    def health(self) -> Health:
        raise NotImplementedError

    def drop(self, cause: str) -> None:
        """Counts a message that could not be used."""
        raise NotImplementedError

    def reset(self) -> None:
        raise NotImplementedError

    def report(self) -> None:
        """Called each second, to `tell` the diagnostics."""
        raise NotImplementedError

    def activate(self) -> None:
        self.diagnostics.restart()

    def tell(self, statuses: Sequence[DiagnosticStatus]) -> None:
        header = messages.header_at(self.now(), "")
        self._statuses.publish(DiagnosticArray(header=header, status=statuses))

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

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self.reset()
        response.success = True
        return response
