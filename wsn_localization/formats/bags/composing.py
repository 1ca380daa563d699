"""Messages as plain dicts, and their bytes. A field that is left out is zero or empty."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.formats.bags.decoding import known_layouts, standard_types, store_of
from wsn_localization.formats.message_fields import split_time

OURS = "wsn_localization/msg/"

Fields = dict[str, Any]


class Message(NamedTuple):
    """A `latched` one is also given to those who subscribe later."""

    t: float
    topic: str
    type: str
    fields: Fields
    latched: bool = False


def stamp(t: float) -> Fields:
    if not 0 <= t < 2**31:
        raise InputError(f"the time {t:g} s does not fit a ROS stamp, which runs from 0 to 2^31 s")
    return dict(zip(("sec", "nanosec"), split_time(t), strict=True))


def header(t: float, frame: str) -> Fields:
    return {"stamp": stamp(t), "frame_id": frame}


def xyz(x: float, y: float, z: float) -> Fields:
    return {"x": x, "y": y, "z": z}


def turned(yaw: float) -> Fields:
    """An unknown yaw is the zero quaternion, which is no rotation at all."""
    return {} if math.isnan(yaw) else {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}


def pose(x: float, y: float, z: float, yaw: float) -> Fields:
    return {"position": xyz(x, y, z), "orientation": turned(yaw)}


def transform(t: float, parent: str, child: str, place: tuple[float, ...]) -> Fields:
    """`place` is x, y, z and yaw."""
    moved = {"translation": xyz(*place[:3]), "rotation": turned(place[3])}
    return {"header": header(t, parent), "child_frame_id": child, "transform": moved}


@functools.cache
def typestore() -> Any:
    return store_of(standard_types("ROS2_JAZZY") | known_layouts(OURS))


def serialized(message: Message) -> bytes:
    store = typestore()
    return bytes(store.serialize_cdr(built(store, message.type, message.fields), message.type))


def built(store: Any, kind: str, fields: Fields) -> Any:
    described = store.fielddefs[kind][1]
    values = {name: _value(store, node, fields.get(name)) for name, node in described}
    return store.types[kind](**values | {k: None for k in fields if k not in values})


def _value(store: Any, described: Any, given: Any) -> Any:
    node, detail = described
    if node.name == "NAME":
        return built(store, detail, given or {})
    if node.name == "BASE":
        return ("" if detail[0] == "string" else 0) if given is None else given
    (inner_node, inner), size = detail
    items = [None] * (size if node.name == "ARRAY" else 0) if given is None else given
    if inner_node.name == "BASE" and inner[0] != "string":
        return np.zeros(len(items), inner[0]) if given is None else np.asarray(items, inner[0])
    return [_value(store, detail[0], item) for item in items]
