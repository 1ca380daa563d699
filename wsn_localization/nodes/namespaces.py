"""How the members of a fleet are laid out in ROS: each in a namespace that is named by its id."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from wsn_localization.core.node_settings import NodeSettings

Options = TypeVar("Options", bound=NodeSettings)

_SENSORS = {
    "odom": "nav_msgs/msg/Odometry",
    "ranges": "wsn_localization/msg/RangeArray",
    "tdoa": "wsn_localization/msg/TdoaArray",
    "bearings": "wsn_localization/msg/BearingArray",
    "rssi": "wsn_localization/msg/RssiArray",
}


def id_of(namespace: str) -> str:
    return namespace.rpartition("/")[2]


def member_topics(topics: Iterable[tuple[str, Sequence[str]]], parent: str) -> dict[str, list[str]]:
    """The sensor topics of each namespace just below `parent`, from the names and types of all."""
    found: dict[str, list[str]] = {}
    for topic, kinds in sorted(topics):
        namespace, _, sensor = topic.rpartition("/")
        above, _, name = namespace.rpartition("/")
        if name and above == parent.rstrip("/") and _SENSORS.get(sensor) in kinds:
            found.setdefault(name, []).append(topic)
    return found


def options_of(member: str, options: Options, shared_tf: bool) -> Options:
    """The node's options as they hold for one member. In one tree, its frames need its name."""
    prefix = f"{member}/" * shared_tf
    return replace(
        options,
        odom_frame_id=prefix + options.odom_frame_id,
        base_frame_id=prefix + options.base_frame_id,
    )


def tf_topic(namespace: str, shared_tf: bool) -> str:
    return "/tf" if shared_tf else f"{namespace}/tf"
