"""Paths into a message, such as `nodes[].dis`, and ids that are put together from them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

_STEP = r"[A-Za-z_]\w*(?:\[\d+\])?"
_STEPS = rf"{_STEP}(?:\.{_STEP})*"
_PATH = re.compile(rf"(?:(?P<list>{_STEPS})\[\](?:\.(?=.)|$))?(?P<rest>{_STEPS})?|\$\w+")
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


class MissingFieldError(Exception):
    """Its text is the path that a message lacks."""


@dataclass(slots=True)
class Place:
    """One `item` of a message's list, and the `extras` that paths name as `$index` and so on."""

    message: Any
    item: Any
    extras: dict[str, Any]


class Field:
    """One or more paths, with `|` between them. Raises ValueError for what is no path."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.lists: set[str] = set()
        self._ways: list[tuple[str, list[str | int]]] = []
        for path in map(str.strip, text.split("|")):
            parts = _PATH.fullmatch(path)
            if not path or parts is None:
                raise ValueError(f"{path!r} is not a path such as header.stamp or nodes[].id")
            if parts["list"]:
                self.lists.add(parts["list"])
            start = path if path[0] == "$" else "item" if parts["list"] else "message"
            steps = re.findall(r"\w+", parts["rest"] or "")
            self._ways.append((start, [int(each) if each.isdigit() else each for each in steps]))

    def values(self, place: Place) -> Iterator[Any]:
        """Of each path that the message has."""
        for start, steps in self._ways:
            try:
                value = place.extras[start[1:]] if start[0] == "$" else getattr(place, start)
                for step in steps:
                    value = value[step] if isinstance(step, int) else getattr(value, step)
            except (AttributeError, LookupError, TypeError):
                continue
            yield value

    def value(self, place: Place) -> Any:
        """The first that the message has, and that is not empty text."""
        found = False
        for value in self.values(place):
            if not isinstance(value, str) or value:
                return value
            found = True
        if not found:
            raise MissingFieldError(self.text)
        return ""


class Name:
    """Text in which `{path}` stands for a field. `labels` has, by path, the text for each value."""

    def __init__(self, text: str, labels: Mapping[str, Mapping[str, str]] | None = None) -> None:
        pieces = _PLACEHOLDER.split(text)
        if any(brace in piece for piece in pieces[::2] for brace in "{}"):
            raise ValueError(f"{text!r} has a brace without its partner")
        self._first, self._after = pieces[0], pieces[2::2]
        self._fields = [Field(each) for each in pieces[1::2]]
        self._labels = labels or {}
        self.lists = {name for field in self._fields for name in field.lists}

    def text(self, place: Place) -> str:
        name = self._first
        for field, after in zip(self._fields, self._after, strict=True):
            value = as_text(field.value(place))
            labels = self._labels.get(field.text)
            name += (value if labels is None else labels.get(value, "")) + after
        return name


def as_text(value: Any) -> str:
    """Text stays as it is, so that `0090` and `0E15` do. A whole number has no decimals."""
    if isinstance(value, str):
        return value.strip()
    number = ord(value) if isinstance(value, bytes) else value
    return str(int(number)) if float(number).is_integer() else str(number)


def field_names(message: Any) -> list[str]:
    """Of a message from rclpy or from a bag."""
    live = getattr(message, "get_fields_and_field_types", None)
    names = live() if live else getattr(message, "__dataclass_fields__", ())
    return [name for name in names if not name.startswith("_") and not name.isupper()]
