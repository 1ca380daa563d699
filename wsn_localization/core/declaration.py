"""Declares a setting once, for ROS parameters, config files, `--set` and the reference page."""

from __future__ import annotations

import dataclasses
import difflib
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from wsn_localization.core.errors import SettingError

Group = TypeVar("Group", bound="SettingGroup")

_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_DECIMAL_COMMA = re.compile(r"[-+]?(?![1-9]\d{0,2},\d{3}$)\d+,\d+")  # but 1,500 may be thousands


@dataclass(frozen=True)
class Declaration:
    """`kind` is bool, int, float or str. `count` makes it a list: of that length, or any if 0."""

    kind: type
    default: Any
    help: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    count: int | None = None

    def parse(self, name: str, value: Any) -> Any:
        """The checked value, from itself or from its text."""
        if self.default is None and (value is None or (isinstance(value, str) and not value)):
            return None
        if self.count is None:
            return self._parse_one(name, value)
        if isinstance(value, str):
            value = value.strip("[] ").split(";" if self.kind is str else ",") if value else []
        if not isinstance(value, Iterable) or isinstance(value, Mapping):
            raise SettingError(f"setting {name}: {value!r} is not a list")
        items = tuple(self._parse_one(name, item) for item in value)
        if self.count and len(items) != self.count:
            raise SettingError(f"setting {name}: needs {self.count} values, not {len(items)}")
        return items

    def _parse_one(self, name: str, value: Any) -> Any:
        if self.kind is bool:
            if str(value).lower() not in _TRUTHS:
                raise SettingError(f"setting {name}: {value!r} is neither true nor false")
            return _TRUTHS[str(value).lower()]
        if self.kind is not str:
            return self._parse_number(name, value)
        if not isinstance(value, str):
            raise SettingError(f"setting {name}: {value!r} is not text; put it in quotes")
        if self.choices and value.lower() in self.choices:
            return value.lower()
        if self.choices and value not in self.choices:
            raise SettingError(f"setting {name}: {value!r} is not one of {', '.join(self.choices)}")
        return value

    def _parse_number(self, name: str, value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(with_point(value))
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise SettingError(f"setting {name}: {value!r} is not a finite number")
        if self.kind is int and not number.is_integer():
            raise SettingError(f"setting {name}: {value!r} is not a whole number")
        if not self.low <= number <= self.high:
            limits = f"{self.low:g} to {self.high:g} {self.unit}".strip()
            raise SettingError(f"setting {name}: {value} is outside {limits}")
        return int(number) if self.kind is int else number


def with_point(value: Any) -> Any:
    """A number's text with a decimal point and a plain minus. Anything else stays as it is."""
    if not isinstance(value, str):
        return value
    text = value.replace("−", "-")
    return text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text


def setting(kind: type, default: Any, help: str, **details: Any) -> Any:
    """A field of a `SettingGroup`. A default of None makes the setting optional."""
    declaration = Declaration(kind, default, help, **details)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


@dataclass(frozen=True)
class SettingGroup:
    """Base of a frozen dataclass of `setting` fields, which are checked when it is made."""

    def __post_init__(self) -> None:
        for name, declaration in self.declarations().items():
            object.__setattr__(self, name, declaration.parse(name, getattr(self, name)))

    def __deepcopy__(self: Group, memo: object) -> Group:
        return self

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return {each.name: each.metadata["declaration"] for each in dataclasses.fields(cls)}

    def changed(self: Group, values: Mapping[str, Any]) -> Group:
        """A copy with these values, which may be given as text."""
        for name in values:
            require_known(name, self.declarations())
        return dataclasses.replace(self, **values)


def require_known(name: str, known: Iterable[str]) -> None:
    names = list(known)
    if name not in names:
        close = difflib.get_close_matches(name, names, n=1)
        hint = f"; did you mean {close[0]}?" if close else ""
        raise SettingError(f"unknown setting {name!r}{hint}")
