"""Takes a subscription's messages when the node wants them, rather than when the executor does."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile


class _NeverServed(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


_POLLED = _NeverServed()


def polled_subscription(node: Node, kind: type, topic: str, qos: QoSProfile) -> Any:
    """One that the executor passes over, whose cost per message grows with what it waits for."""
    return node.create_subscription(kind, topic, lambda _: None, qos, callback_group=_POLLED)


def waiting_messages(subscription: Any) -> Iterator[Any]:
    """At most one queue's worth, so that a flood cannot hold the caller for ever."""
    for _ in range(subscription.qos_profile.depth):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, False)
        if taken is None:
            return
        yield taken[0]
