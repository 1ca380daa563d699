"""What a driver's message means, as its description in YAML says."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from wsn_localization.formats.drivers.fields import Field, Name
from wsn_localization.formats.yaml_file import Entry, read_yaml

VERSION = 1
PRESETS = Path(__file__).with_name("presets.yaml")

_QUANTITIES = ("range", "difference", "azimuth", "rssi")
_FIELDS = (*_QUANTITIES, "elevation", "stamp", "stale", "minimum", "maximum", "position", "yaw")
_NAMES = ("from", "to", "reference")
_SCALES = {
    "unit": {"m": 1.0, "cm": 0.01, "mm": 0.001},
    "angle_unit": {"rad": 1.0, "deg": math.pi / 180},
    "stamp_unit": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "position_unit": {"m": 1.0, "cm": 0.01, "mm": 0.001},
}
_OTHERS = ("like", "types", "topic", "labels", "valid", "invalid", "unused", "last_resort")
_KEYS = (*_OTHERS, *_NAMES, *_FIELDS, *_SCALES)

Flags = tuple[tuple[Field, frozenset[str]], ...]


@dataclass(frozen=True)
class Driver:
    """`fields`, `names` and `scales` are by their keys in the file, which docs/drivers.md lists.

    `each` is the list in a message that has one item for each reading.
    """

    name: str
    types: tuple[str, ...]
    each: Field | None
    fields: Mapping[str, Field]
    names: Mapping[str, Name]
    scales: Mapping[str, float]
    topic_patterns: tuple[re.Pattern[str], ...]
    valid: Flags
    invalid: Flags
    unused: Flags
    last_resort: bool

    @property
    def quantities(self) -> list[str]:
        """None for a message that only says where the anchors are."""
        return [name for name in _QUANTITIES if name in self.fields]

    def reads(self, message_type: str) -> bool:
        return any(fnmatchcase(short_type(message_type), each) for each in self.types)


def short_type(message_type: str) -> str:
    """`package/Name`, as both ROS 1 and people write it."""
    return message_type.replace("/msg/", "/")


def driver_for(message_type: str, drivers: Sequence[Driver]) -> Driver | None:
    return next((each for each in drivers if each.reads(message_type)), None)


def load_drivers(path: str | None = None) -> list[Driver]:
    """Those in this file, and after them the presets."""
    described = _presets()
    own = _descriptions(Path(path), described) if path else {}
    return [_driver(name, *each) for name, each in (*own.items(), *described.items())]


Described = dict[str, tuple[Entry, dict[str, Entry]]]


@functools.cache
def _presets() -> Described:
    return _descriptions(PRESETS, {})


def _descriptions(path: Path, earlier: Described) -> Described:
    document = read_yaml(path)
    document.require_version(VERSION, "driver file")
    found: Described = {}
    drivers = document.mapping(["version", "drivers"], ["drivers"])["drivers"]
    for name, entry in drivers.mapping().items():
        keys, known = entry.mapping(_KEYS), earlier | found
        if like := keys.get("like"):
            if like.text() not in known:
                raise like.error(f"{like.text()!r} is none of {', '.join(known)}")
            keys = known[like.text()][1] | keys
        found[name] = entry, {key: value for key, value in keys.items() if not value.is_null}
    return found


def _driver(name: str, entry: Entry, keys: dict[str, Entry]) -> Driver:
    needed = ["types", "to", *["reference"] * ("difference" in keys)]
    for key in needed:
        if key not in keys:
            raise entry.error(f"key {key!r} is missing")
    if not keys.keys() & {*_QUANTITIES, "position"}:
        raise entry.error(f"needs one of {', '.join(_QUANTITIES)} or position")
    labels = {
        path: {value: label.text() for value, label in table.mapping().items()}
        for path, table in (keys["labels"].mapping() if "labels" in keys else {}).items()
    }
    fields = {key: _parsed(keys[key], Field) for key in _FIELDS if key in keys}
    fields.setdefault("stamp", Field("header.stamp"))
    names = {key: _name(keys[key], labels) for key in _NAMES if key in keys}
    valid, invalid, unused = (_flags(keys.get(key)) for key in ("valid", "invalid", "unused"))
    parts: list[Field | Name] = [*fields.values(), *names.values()]
    parts += [field for field, _ in (*valid, *invalid, *unused)]
    lists = sorted({each for part in parts for each in part.lists})
    if len(lists) > 1:
        raise entry.error(f"its paths go through several lists ({', '.join(lists)}); keep to one")
    return Driver(
        name,
        tuple(short_type(each.text()) for each in _listed(keys["types"])),
        Field(lists[0]) if lists else None,
        fields,
        names,
        {key: _scale(keys.get(key), units) for key, units in _SCALES.items()},
        tuple(_parsed(each, re.compile) for each in _listed(keys.get("topic"))),
        valid,
        invalid,
        unused,
        "last_resort" in keys and keys["last_resort"].flag(),
    )


def _listed(entry: Entry | None) -> list[Entry]:
    return [] if entry is None else entry.items() if entry.is_list else [entry]


def _parsed(entry: Entry, kind: Callable[[str], Any], text: str | None = None) -> Any:
    try:
        return kind(entry.text() if text is None else text)
    except (ValueError, re.error) as error:
        raise entry.error(str(error)) from None


def _name(entry: Entry, labels: Mapping[str, Mapping[str, str]]) -> Name:
    if entry.is_mapping:
        raise entry.error('needs quotes around its braces, as in "{id}"')
    if "[]" in entry.text() and "{" not in entry.text():
        raise entry.error(f'a field needs braces here: "{{{entry.text()}}}"')
    return _parsed(entry, lambda text: Name(text, labels))


def _flags(entry: Entry | None) -> Flags:
    def text(value: Entry) -> str:
        return {"true": "1", "false": "0"}.get(value.text().lower(), value.text())

    return tuple(
        (_parsed(values, Field, path), frozenset(map(text, _listed(values))))
        for path, values in (entry.mapping() if entry else {}).items()
    )


def _scale(entry: Entry | None, units: Mapping[str, float]) -> float:
    """A unit's name, or the factor itself, which may be negative."""
    if entry is None:
        return 1.0
    text = entry.text()
    if text.removeprefix("-") in units:
        return units[text.removeprefix("-")] * (-1 if text[0] == "-" else 1)
    if not re.match(r"[-+.\d]", text) or not entry.number():
        raise entry.error(f"{text[:40]!r} is none of {', '.join(units)}, and no factor")
    return entry.number()
