"""Decodes a topic's messages, also where its bag does not say how they are laid out."""

from __future__ import annotations

import functools
import os
import re
import struct
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import yaml

from wsn_localization.core.errors import SettingError
from wsn_localization.formats.bags.records import ZSTD_MAGIC, Topic, zstd
from wsn_localization.formats.drivers.driver import short_type

_LAYOUTS = Path(__file__).with_name("layouts.yaml")
_IDL_PART = re.compile(r"^={80}\nIDL: .*\n", re.MULTILINE)
_DISTRIBUTIONS = ("ROS2_JAZZY", "ROS2_HUMBLE")  # sensor_msgs/Range grew between them
_MOST_VARIANTS = 2  # of one type in layouts.yaml

Types = dict[str, Any]  # rosbags' parsed definitions, by name


class Decoder:
    """A layout fits if it uses up a message exactly. The first that fits is kept."""

    def __init__(self, topic: Topic, message_folders: Sequence[str]) -> None:
        self.topic = topic
        self.decoded = 0
        self._folders = message_folders
        self._stores: list[Any] | None = None

    def decode(self, data: bytes) -> Any:
        """None for a message that is damaged."""
        from rosbags.serde import SerdeError

        if self._stores is None:
            self._stores = list(_stores(self.topic, self._folders))
        failures = (SerdeError, zstd().ZstdError, struct.error, AssertionError, LookupError)
        for store in self._stores:
            try:
                if self.topic.ros1:
                    message = store.deserialize_ros1(data, self.topic.type)
                else:
                    plain = zstd().decompress(data) if data[:4] == ZSTD_MAGIC else data
                    message = store.deserialize_cdr(plain, self.topic.type)
            except (*failures, ValueError, TypeError):
                continue
            self._stores = [store]
            self.decoded += 1
            return message
        return None

    def failure(self) -> str:
        name, kind = self.topic.name, short_type(self.topic.type)
        if self.topic.definition:
            return f"{name}: its messages do not fit the bag's definition of {kind}"
        return (
            f"{name}: the bag does not define {kind}, and no known layout fits; name the folder of "
            "its .msg files in the setting message_folders, or source its workspace"
        )


def _stores(topic: Topic, folders: Sequence[str]) -> Iterator[Any]:
    """The bag's own definition, or else the user's files and then the layouts that we know."""
    from rosbags.typesys import TypesysError, get_types_from_idl, get_types_from_msg

    own: Types = {}
    try:
        if "module " in topic.definition and "struct " in topic.definition:
            for part in filter(str.strip, _IDL_PART.split(topic.definition)):
                own |= get_types_from_idl(part)
        elif topic.definition:
            own = get_types_from_msg(topic.definition, topic.type)
    except TypesysError:
        own = {}
    if own and (whole := _completed(topic.type, own, {})):
        yield store_of(whole)
        return
    tried: list[Types] = []
    sources = [own | _from_files(topic.type, folders)]
    sources += [own | known_layouts(topic.type, variant) for variant in range(_MOST_VARIANTS)]
    for source in sources:
        for distribution in _DISTRIBUTIONS:
            whole = _completed(topic.type, source, standard_types(distribution))
            if whole and whole not in tried:
                tried.append(whole)
                yield store_of(whole)


def store_of(types: Types) -> Any:
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


@functools.cache
def standard_types(distribution: str) -> Types:
    from rosbags.typesys import Stores, get_typestore

    return dict(get_typestore(Stores[distribution]).fielddefs)


def known_layouts(kind: str, variant: int = 0) -> Types:
    """Of the types in this type's package. A type with fewer variants gives its last."""
    from rosbags.typesys import get_types_from_msg

    package = kind.partition("/")[0]
    types: Types = {}
    for pattern, layouts in _layouts().items():
        for name, layout in layouts.items() if fnmatchcase(package, pattern) else ():
            text = layout if isinstance(layout, str) else layout[min(variant, len(layout) - 1)]
            types |= get_types_from_msg(text.replace(",", "\n"), f"{package}/msg/{name}")
    return types


@functools.cache
def _layouts() -> dict[str, dict[str, Any]]:
    return yaml.safe_load(_LAYOUTS.read_text())


def _from_files(kind: str, folders: Sequence[str]) -> Types:
    """This type and those of its fields, from these folders or else from a sourced workspace."""
    from rosbags.typesys import TypesysError, get_types_from_msg

    for folder in folders:
        if not Path(folder).is_dir():
            raise SettingError(f"setting message_folders: {folder}: no such folder")
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    shares = [Path(prefix, "share") for prefix in prefixes]
    types: Types = {}
    wanted = [kind]
    while wanted:
        name = wanted.pop()
        if name in types or name in standard_types(_DISTRIBUTIONS[0]):
            continue
        package, file = name.partition("/")[0], f"{name.rpartition('/')[2]}.msg"
        if not re.fullmatch(r"\w+\.msg", file):
            continue
        found = [path for folder in folders for path in sorted(Path(folder).rglob(file))]
        found.sort(key=lambda path: (package not in path.parts, "ros1" in str(path)))
        found += [path for share in shares for path in (share / package).glob(f"msg/**/{file}")]
        if found:
            try:
                types |= get_types_from_msg(found[0].read_text(errors="replace"), name)
            except TypesysError:
                raise SettingError(f"{found[0]}: is not a message definition") from None
            wanted += _parts_of(types[name])
    return types


def _completed(kind: str, own: Types, standard: Types) -> Types | None:
    """The type with all that it is made of, or None if some of that is unknown."""
    whole: Types = {}
    wanted = [kind]
    while wanted:
        if (name := wanted.pop()) not in whole:
            if name.startswith("builtin_interfaces/") and name not in own:
                whole[name] = standard_types(_DISTRIBUTIONS[0]).get(name)
            else:
                whole[name] = own.get(name) or standard.get(name)
            if whole[name] is None:
                return None
            wanted += _parts_of(whole[name])
    return whole


def _parts_of(definition: Any) -> Iterator[str]:
    for _, (node, detail) in definition[1]:
        inner, name = detail[0] if node.name in ("ARRAY", "SEQUENCE") else (node, detail)
        if inner.name == "NAME":
            yield name
