"""YAML whose values stay text until the reader says what they are, so `0090` and `no` survive."""

from __future__ import annotations

import dataclasses
import difflib
import math
import types
import typing
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import yaml

from wsn_localization.core.errors import InputError, SettingError
from wsn_localization.formats.text_file import UNDECODED, read_text

Record = TypeVar("Record")

TRUTHS = {"true": True, "yes": True, "on": True, "1": True}
TRUTHS |= {"false": False, "no": False, "off": False, "0": False}
_NOT_FINITE = {".inf": "inf", "+.inf": "inf", "-.inf": "-inf", ".nan": "nan"}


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
        return str(self.node.value).strip()

    def number(self, finite: bool = True) -> float:
        text = self.text()
        try:
            value = float(_NOT_FINITE.get(text.lower(), text).replace("_", "?"))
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
            raise self.error(f"needs {count} values, not {len(self.node.value)}")
        return [Entry(self.path, node, self.key) for node in self.node.value]

    def mapping(
        self, known: Collection[str] | None = None, required: Collection[str] = ()
    ) -> dict[str, Entry]:
        """The values by key. A repeated, unknown or missing key is refused."""
        if not self.is_mapping:
            raise self.error("needs `key: value` pairs")
        found: dict[str, Entry] = {}
        for key_node, node in self.node.value:
            key = Entry(self.path, key_node)
            name = key.text()
            if name in found:
                raise key.error(f"key {name!r} appears twice")
            if known is not None and name not in known:
                close = difflib.get_close_matches(name.lower(), known, n=1)
                hint = f"did you mean {close[0]}?" if close else f"known are {', '.join(known)}"
                raise key.error(f"unknown key {name!r}; {hint}")
            found[name] = Entry(self.path, node, name)
        for name in required:
            if name not in found:
                raise self.error(f"key {name!r} is missing")
        return found

    def record(self, kind: type[Record], ignored: Collection[str] = ()) -> Record:
        """A dataclass whose fields are this mapping's keys, each read as its annotation says."""
        fields = dataclasses.fields(typing.cast(Any, kind))
        required = [f.name for f in fields if f.default is f.default_factory is dataclasses.MISSING]
        entries = self.mapping([*ignored, *(each.name for each in fields)], required)
        hints = typing.get_type_hints(kind)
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
        entry = self.mapping().get("version")
        if entry is None:
            raise self.error(f"is not a {what}: the line `version: {latest}` is missing")
        if not 1 <= entry.whole_number() <= latest:
            raise entry.error(
                f"this {what} has version {entry.text()}, and this release reads up to version "
                f"{latest}; upgrade wsn_localization"
            )


def read_yaml(path: Path) -> Entry:
    text = UNDECODED.sub("\ufffd", read_text(path))
    try:
        node = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: is not YAML: {error.problem}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: is not YAML: {error.reason}") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply") from None
    if node is None:
        raise InputError(f"{path}: is empty")
    return Entry(path, node)


def quoted(text: str) -> str:
    """Text that no YAML reader takes for a number or a truth value."""
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=2**30).strip()
