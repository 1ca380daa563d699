"""YAML whose values stay text until the reader says what they are, so `0090` and `no` survive."""

from __future__ import annotations

import dataclasses
import difflib
import functools
import math
import re
import types
import typing
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import yaml

from wsn_localization.core.declaration import with_point
from wsn_localization.core.errors import InputError, SettingError
from wsn_localization.core.limits import DEEPEST_YAML, LARGEST_YAML, MOST_YAML_VALUES
from wsn_localization.formats.text_file import UNDECODED, read_text

Record = TypeVar("Record")

TRUTHS = {"true": True, "yes": True, "on": True, "1": True}
TRUTHS |= {"false": False, "no": False, "off": False, "0": False}
_NOT_FINITE = {".inf": "inf", "+.inf": "inf", "-.inf": "-inf", ".nan": "nan"}
_TOO_DEEP = f"is nested too deeply; the limit is {DEEPEST_YAML} levels"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# What comes along when text is copied from a web page: a code fence, and no-break spaces.
_FENCE = re.compile(r"\A```\w*$|^```\s*\Z", re.MULTILINE)
_INDENT_AND_KEY = re.compile(r"^[- \xa0]*(?:\w+:\xa0)?", re.MULTILINE)
_annotations = functools.cache(typing.get_type_hints)


@dataclass(frozen=True)
class Entry:
    """One value in a YAML file, with the key that it stands under, for messages."""

    path: Path
    node: yaml.Node
    key: str = ""

    def error(self, cause: str) -> InputError:
        key = f"{self.key}: " if self.key else ""
        return InputError(f"{self.path}, line {self.node.start_mark.line + 1}: {key}{cause}")

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.node, yaml.MappingNode)

    @property
    def is_null(self) -> bool:
        return self.node.tag == "tag:yaml.org,2002:null"

    def text(self) -> str:
        if not isinstance(self.node, yaml.ScalarNode):
            raise self.error("needs a single value")
        if "\ufffd" in self.node.value:
            raise self.error("is not UTF-8 text; save the file as UTF-8")
        return unicodedata.normalize("NFC", self.node.value).strip()

    def number(self, finite: bool = True) -> float:
        text = self.text()
        try:
            value = float(_NOT_FINITE.get(text.lower(), with_point(text)).replace("_", "?"))
        except ValueError:
            raise self.error(f"{text[:40]!r} is not a number") from None
        if finite and not math.isfinite(value):
            raise self.error(f"{text!r} is not a finite number")
        return value

    def whole_number(self) -> int:
        if not self.number().is_integer():
            raise self.error(f"{self.text()!r} is not a whole number")
        return int(self.number())

    def flag(self) -> bool:
        if self.text().lower() not in TRUTHS:
            raise self.error(f"{self.text()!r} is neither true nor false")
        return TRUTHS[self.text().lower()]

    def items(self, count: int | None = None) -> list[Entry]:
        if not self.is_list:
            raise self.error(f"needs a list of {count} values" if count else "needs a list")
        if count is not None and len(self.node.value) != count:
            hint = "; in a list, decimals need a point" if len(self.node.value) > count else ""
            raise self.error(f"needs {count} values, not {len(self.node.value)}{hint}")
        return [Entry(self.path, node, self.key) for node in self.node.value]

    def mapping(
        self, known: Collection[str] | None = None, required: Collection[str] = ()
    ) -> dict[str, Entry]:
        """The values by key, `known` ones in any letter case. `<<` merges other mappings in.

        A repeated, unknown or missing key is refused.
        """
        if not self.is_mapping:
            raise self.error("needs `key: value` pairs")
        found: dict[str, Entry] = {}
        merged: dict[str, Entry] = {}
        for key_node, node in self.node.value:
            key = Entry(self.path, key_node)
            name = key.text() if known is None else key.text().lower()
            if key_node.tag == "tag:yaml.org,2002:merge":
                source = Entry(self.path, node, name)
                for each in source.items() if source.is_list else [source]:
                    merged = each.mapping(known) | merged
                continue
            if name in found:
                raise key.error(f"key {name!r} appears twice")
            if known is not None and name not in known:
                close = difflib.get_close_matches(name[:100], known, n=1)
                hint = f"did you mean {close[0]}?" if close else f"known are {', '.join(known)}"
                raise key.error(f"unknown key {name[:40]!r}; {hint}")
            found[name] = Entry(self.path, node, name)
        found = merged | found
        for name in required:
            if name not in found:
                raise self.error(f"key {name!r} is missing")
        return found

    def record(self, kind: type[Record], ignored: Collection[str] = ()) -> Record:
        """A dataclass whose fields are this mapping's keys, each read as its annotation says."""
        fields = dataclasses.fields(typing.cast(Any, kind))
        required = [f.name for f in fields if f.default is f.default_factory is dataclasses.MISSING]
        entries = self.mapping([*ignored, *(each.name for each in fields)], required)
        hints = _annotations(typing.cast(Any, kind))
        values = {k: entry._typed(hints[k]) for k, entry in entries.items() if k not in ignored}
        try:
            return kind(**values)
        except SettingError as error:
            raise self.error(str(error)) from None

    def _typed(self, hint: Any) -> Any:
        origin, parts = typing.get_origin(hint), typing.get_args(hint)
        if origin in (types.UnionType, typing.Union):
            return None if self.is_null else self._typed(parts[0])
        if origin is tuple and parts[-1] is Ellipsis:
            return tuple(item._typed(parts[0]) for item in self.items())
        if origin is tuple:
            return tuple(item._typed(parts[0]) for item in self.items(len(parts)))
        if dataclasses.is_dataclass(hint):
            return self.record(typing.cast(type, hint))
        readers: dict[type, Callable[[], Any]]
        readers = {str: self.text, float: self.number, int: self.whole_number, bool: self.flag}
        return readers[hint]()

    def require_version(self, latest: int, what: str) -> None:
        """Comes before any other check, since a later version may have keys that we do not know."""
        entry = {key.lower(): each for key, each in self.mapping().items()}.get("version")
        if entry is None:
            raise self.error(f"is not a {what}: the line `version: {latest}` is missing")
        if not 1 <= entry.whole_number() <= latest:
            raise entry.error(
                f"this {what} has version {entry.text()}, and this release reads up to version "
                f"{latest}; upgrade wsn_localization"
            )


def read_yaml(path: Path) -> Entry:
    text = UNDECODED.sub("\ufffd", read_text(path, LARGEST_YAML))
    text = _FENCE.sub("", text)
    if "\xa0" in text:
        text = _INDENT_AND_KEY.sub(lambda start: start[0].replace("\xa0", " "), text)
    try:
        yaml.reader.Reader(text)  # finds control characters, by their place in the text
        _check_size(path, text)
        node = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        tabbed = "".join(text.split("\n")[line - 1 : line]).lstrip(" ").startswith("\t")
        cause = "indent with spaces, not tabs" if tabbed else error.problem
        if "nesting" in str(cause):  # some releases of libyaml see it first
            raise InputError(f"{path}, line {line}: {_TOO_DEEP}") from None
        raise InputError(f"{path}, line {line}: is not YAML: {cause}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: is not YAML: {error.reason}") from None
    except (ValueError, OverflowError):  # an escape that is no character
        raise InputError(f"{path}: is not YAML: check its backslashes and % signs") from None
    if node is None:
        raise InputError(f"{path}: is empty")
    return Entry(path, node)


def _check_size(path: Path, text: str) -> None:
    """Count as if every alias were written out, since ten lines of them can stand for billions."""
    anchored: dict[str | None, tuple[int, int]] = {}  # each one's values and levels
    opened: list[tuple[str | None, int]] = []  # each one's anchor, and the values before it
    deepest, values = [0], 0  # the level reached inside each of those
    for event in yaml.parse(text, _LOADER):
        cause = ""
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            deepest.append(len(opened))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, before), reached = opened.pop(), deepest.pop()
            anchored[anchor] = values - before, reached - len(opened)
            deepest[-1] = max(deepest[-1], reached)
        elif isinstance(event, yaml.AliasEvent):
            size, levels = anchored.get(event.anchor, (1, 0))
            values += size
            deepest[-1] = max(deepest[-1], len(opened) + levels)
            if any(event.anchor == anchor for anchor, _ in opened):
                cause = f"the alias *{event.anchor} stands inside itself"
        elif isinstance(event, yaml.ScalarEvent):
            values += 1
        if deepest[-1] > DEEPEST_YAML:
            cause = _TOO_DEEP
        if values > MOST_YAML_VALUES:
            cause = f"has more than the limit of {MOST_YAML_VALUES} values, counting its aliases"
        if cause and event.start_mark:
            raise InputError(f"{path}, line {event.start_mark.line + 1}: {cause}")


def quoted(text: str) -> str:
    """Text that no YAML reader takes for a number or a truth value."""
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=2**30).strip()
