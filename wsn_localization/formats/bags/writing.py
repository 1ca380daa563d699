"""Writes messages as a ROS 2 bag."""

from __future__ import annotations

import tempfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from wsn_localization.core.errors import InputError
from wsn_localization.formats.bags.bag import require_rosbags
from wsn_localization.formats.bags.composing import Message, serialized, typestore
from wsn_localization.formats.message_fields import split_time

_VERSION = 8  # 9 writes the QoS in a way that Humble and Iron cannot read


def write_bag(folder: Path, messages: Iterable[Message], storage: str = "mcap") -> Counter[str]:
    """Gives the count of each topic. The bag appears whole or not at all, and replaces nothing."""
    require_rosbags()
    from rosbags.rosbag2 import StoragePlugin, Writer

    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: exists, and a bag replaces nothing; name a new folder")
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    connections: dict[str, Any] = {}
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory(prefix=".wsn-", dir=folder.parent) as scratch:
        staged = Path(scratch, folder.name)
        with Writer(staged, version=_VERSION, storage_plugin=StoragePlugin[storage.upper()]) as bag:
            for message in messages:
                topic = f"/{message.topic}"
                if topic not in connections:
                    offered = [_latched()] if message.latched else []
                    connections[topic] = bag.add_connection(
                        topic, message.type, typestore=typestore(), offered_qos_profiles=offered
                    )
                second, nanosecond = split_time(message.t)
                bag.write(connections[topic], second * 10**9 + nanosecond, serialized(message))
                counts[topic] += 1
        staged.replace(folder)
    return counts


def _latched() -> Any:
    from rosbags import interfaces as qos

    never = qos.QosTime(0, 0)
    return qos.Qos(
        qos.QosHistory.KEEP_LAST,
        1,
        qos.QosReliability.RELIABLE,
        qos.QosDurability.TRANSIENT_LOCAL,
        never,
        never,
        qos.QosLiveliness.AUTOMATIC,
        never,
        False,
    )
