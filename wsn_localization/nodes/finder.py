"""The `finder` node: locates fixed radio nodes from any localizer's poses."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from std_srvs.srv import Trigger

import wsn_localization.msg as msg
from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError, WsnError
from wsn_localization.core.estimates import Health
from wsn_localization.core.node_settings import FinderSettings
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.finder import Finder
from wsn_localization.nodes.diagnostics import Diagnostics
from wsn_localization.nodes.estimating import EstimatingNode
from wsn_localization.nodes.finder_inputs import POSE_TYPES, FinderInputs
from wsn_localization.nodes.inputs import Host
from wsn_localization.nodes.managed import LATCHED, SENSOR, run_node
from wsn_localization.nodes.map_solves import Solves, save
from wsn_localization.nodes.messages import map_message
from wsn_localization.nodes.polling import polled_subscription, waiting_messages
from wsn_localization.nodes.radio_messages import RADIOS

_RADIOS = ("rssi", "bearings", "ranges")


class FinderNode(EstimatingNode):
    """Its outputs are under its own name, since the localizer beside it may have a map too."""

    def __init__(self) -> None:
        super().__init__("finder", FinderSettings, markers="~/beacon_markers")
        self._solves = Solves(self)
        self._published: BeaconMap | None = None
        self._poses: Any = None
        self._radios = {
            name: polled_subscription(self, RADIOS[name].kind, name, SENSOR) for name in _RADIOS
        }
        radios = {name: each.topic_name for name, each in self._radios.items()}
        poses = self.resolve_topic_name("pose")
        topics = (poses, *radios.values())
        self.diagnostics = Diagnostics(f"{self.get_name()}: finding", topics, self.warn)
        self._host = Host(poses, radios, self.now, self.drop, self.diagnostics.warn)
        self._begin()

        self._maps = self.create_publisher(msg.BeaconMap, "~/beacon_map", LATCHED)
        # In a group of its own, so that the other callbacks run while it waits.
        waiting = MutuallyExclusiveCallbackGroup()
        self.create_service(Trigger, "~/save_map", self._on_save, callback_group=waiting)
        self.every(0.1, self.guarded(self._take_messages))
        self.every(0.5, self.guarded(self._refine))

    @property
    def options(self) -> FinderSettings:
        return self.parameters[FinderSettings]

    def configure(self) -> None:
        self._begin()
        self._poses = polled_subscription(self, POSE_TYPES[self.options.pose_type], "pose", SENSOR)

    def activate(self) -> None:
        super().activate()
        for subscription in (self._poses, *self._radios.values()):
            list(waiting_messages(subscription))  # they came while the node was paused

    def deactivate(self) -> None:
        self._solves.answer("the finder was deactivated")

    def cleanup(self) -> None:
        self._solves.stop("the finder was shut down")
        if self._poses is not None:
            self.destroy_subscription(self._poses)
        self._poses = None

    def reset(self) -> None:
        self._solves.stop("the finder was reset")
        self._begin()

    def health(self) -> Health:
        return self._finder.health()

    def drop(self, cause: str) -> None:
        self._finder.notes.dropped[cause.replace("odometry", "localizer")] += 1

    def report(self) -> None:
        host, timeout = self._host, self.options.silence_timeout
        silent = self.diagnostics.silent([host.odometry_topic], timeout)
        silent += self.diagnostics.silent(host.radio_topics, timeout)
        states = {name: each.status.value for name, each in self._map().beacons.items()}
        status = self.diagnostics.status(self.health(), silent, timeout, states, "node")
        status.hardware_id = self.options.robot_id or self.get_namespace()
        self.tell([status])

    def _begin(self) -> None:
        self._inputs = FinderInputs(self._host, self.options, self.parameters[Settings])
        self._finder = Finder(self._inputs.robot, self.parameters[Settings])

    def _take_messages(self) -> None:
        """The poses first: after a pause, no reading that is queued may then seem late."""
        inputs = self._inputs
        poses = inputs.poses_from(self._messages(self._poses))
        for name, subscription in self._radios.items():
            for message in self._messages(subscription):
                inputs.hold(subscription.topic_name, inputs.readings_from(name, message))
        for pose in poses:
            self._finder.add_pose(inputs.robot, pose)
        for reading in inputs.readings_until(poses):
            self._finder.add(reading)

    def _messages(self, subscription: Any) -> Iterator[Any]:
        for message in waiting_messages(subscription):
            self.diagnostics.heard(subscription.topic_name)
            yield message

    def _refine(self) -> None:
        finder, rest = self._finder, self.options.solve_period
        self._solves.advance(lambda _: finder.refinement(), finder.adopt, rest)
        if (beacon_map := self._map()) != self._published:
            self._published = beacon_map
            self._maps.publish(map_message(beacon_map, self.now(), provisional=True))
            self.draw(beacon_map)

    def _map(self) -> BeaconMap:
        return replace(self._finder.latest_map, frame=self.options.global_frame_id)

    async def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            self.guarded(self._take_messages)()
            await self._solves.final("finder")
            if not self._map().located():
                raise EstimationError("no node is located yet; drive closer, and around them")
            response.message, response.success = save(self._map(), self.options.map_file), True
            self.get_logger().info(response.message)
        except WsnError as error:
            response.message = f"nothing saved: {error}"
            self.warn(response.message)
        return response


def main() -> int:
    return run_node(FinderNode)
