"""Carries a peer's beliefs: over one topic for all, or to a topic of each neighbour."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Collection
from typing import Any

from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile, ReliabilityPolicy

from wsn_localization.msg import Belief
from wsn_localization.nodes.estimating import EstimatingNode
from wsn_localization.nodes.managed import SENSOR

TOPIC = "/beliefs"

# A belief is soon replaced by the next, so none is worth sending twice.
_NEWS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
_PLAIN_ID = re.compile(r"[A-Za-z0-9]+(_[A-Za-z0-9]+)*")
_LONGEST_PLAIN_ID = 64
_MOST_PUBLISHERS = 64


def inbox_of(name: str) -> str:
    """The last part of this id's topic. An id may be any text, but a topic may not."""
    if len(name) <= _LONGEST_PLAIN_ID and _PLAIN_ID.fullmatch(name):
        return f"to_{name}"
    return f"hash_{hashlib.sha256(name.encode()).hexdigest()[:16]}"


class BeliefPost:
    """Either way, a peer is found by its id alone. `receive` is given each message."""

    def __init__(
        self,
        node: EstimatingNode,
        own_ids: Collection[str],
        to_all: bool,
        receive: Callable[[Belief], None],
    ) -> None:
        self._node, self._to_all = node, to_all
        self._root = str(node.resolve_topic_name(TOPIC))
        self._publishers: dict[str, Publisher] = {}  # stalest first
        for topic in self._topics([]):
            self._publisher(topic)
        self.subscriptions: list[Any] = [
            node.listen(Belief, topic, receive, SENSOR) for topic in self._topics(own_ids)
        ]

    def send(self, message: Belief, listeners: Collection[str]) -> None:
        for topic in self._topics(listeners):
            self._publisher(topic).publish(message)

    def close(self) -> None:
        for publisher in self._publishers.values():
            self._node.destroy_publisher(publisher)
        for subscription in self.subscriptions:
            self._node.destroy_subscription(subscription)

    def _publisher(self, topic: str) -> Publisher:
        """A new one takes a while to be discovered, so those of recent listeners are kept."""
        publishers = self._publishers
        kept = publishers.pop(topic, None)
        publishers[topic] = kept or self._node.create_publisher(Belief, topic, _NEWS)
        if len(publishers) > _MOST_PUBLISHERS:
            self._node.destroy_publisher(publishers.pop(next(iter(publishers))))
        return publishers[topic]

    def _topics(self, ids: Collection[str]) -> set[str]:
        return {TOPIC} if self._to_all else {f"{self._root}/{inbox_of(name)}" for name in ids}
