"""A table's column of times: seconds on any clock, or ISO 8601 dates."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime, timezone
from functools import lru_cache

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.geometry import Array
from wsn_localization.core.limits import LATEST
from wsn_localization.formats.table import Table

_DATE = re.compile(
    r"\s*(?P<second>\d{4}[-/]\d\d[-/]\d\d[T _]\d\d?:\d\d:\d\d)(?:[.,](?P<fraction>\d{1,12}))?"
    r"\s*(?P<zone>Z|UTC|(?P<sign>[-+])(?P<hours>[01]\d)(?::?(?P<minutes>[0-5]\d))?)?\s*",
    re.IGNORECASE,
)
_LIKE_A_DATE = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d|\d[ -][A-Za-z]{3,}[ -]\d")
_SPREADSHEET_DAYS = (36_526, 73_051)  # the years 2000 to 2099
_SHORTEST_STEP = 1e-4  # s; as days, this is 8.6 s


def read_times(table: Table) -> Array:
    """Column `t` in seconds. A date becomes Unix time, and is UTC if it names no zone."""
    cells = table.columns["t"]
    if cells and _LIKE_A_DATE.search(cells[0][:60]):
        return _from_dates(table)
    t = table.finite("t")
    if len(t) and (cause := _why_not_seconds(t, cells[0])):
        raise table.error(0, "t", f"{cells[0].strip()[:40]} {cause}")
    return t


def lacks_a_zone(table: Table) -> bool:
    date = _DATE.fullmatch(table.columns["t"][0]) if table.lines else None
    return date is not None and not date["zone"]


def require_one_clock(files: Iterable[tuple[str, bool]]) -> None:
    """Each file's name, and whether it `lacks_a_zone`. Local time is hours off the others'."""
    example = {zoneless: name for name, zoneless in files}
    if len(example) > 1:
        raise InputError(
            f"{example[True]}: its dates name no time zone, so they cannot be matched with the "
            f"times in {example[False]}; add Z or an offset such as +01:00"
        )


def _from_dates(table: Table) -> Array:
    zoneless = lacks_a_zone(table)
    t = np.empty(len(table.lines))
    for row, cell in enumerate(table.columns["t"]):
        date = _DATE.fullmatch(cell)
        second = _unix_second(date["second"]) if date else None
        if date is None or second is None:
            cause = "is no ISO 8601 time; write it as 2024-01-31T14:30:05.25Z, or in seconds"
            raise table.error(row, "t", f"{cell.strip()[:40]!r} {cause}")
        if zoneless == bool(date["zone"]):
            raise table.error(row, "t", "some dates name their time zone, and some do not")
        if date["sign"]:
            offset = 3600 * int(date["hours"]) + 60 * int(date["minutes"] or 0)
            second += offset if date["sign"] == "-" else -offset
        t[row] = second + float(f"0.{date['fraction'] or 0}")
    return t


@lru_cache(maxsize=64)
def _unix_second(text: str) -> float | None:
    year, month, day, hour, minute, second = map(int, re.findall(r"\d+", text))
    try:
        return datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp()
    except ValueError:
        return None


def _why_not_seconds(t: Array, first_cell: str) -> str | None:
    stamps = np.unique(t)
    typical = abs(np.sort(t)[len(t) // 2])
    if typical > LATEST:
        unit = "milli" if typical < 1e14 else "micro" if typical < 1e17 else "nano"
        return f"is too large for seconds; is it Unix time in {unit}seconds?"
    if len(t) > 2 and typical > 1e9 and "e" in first_cell.lower() and not (stamps % 1000).any():
        return "has lost its digits, as a spreadsheet rounds Unix times; save them in full"
    in_days = _SPREADSHEET_DAYS[0] <= stamps[0] and stamps[-1] < _SPREADSHEET_DAYS[1]
    if (
        in_days
        and len(stamps) > 2
        and np.median(np.diff(stamps)) < _SHORTEST_STEP
        and np.ptp(stamps) < 1
    ):
        return "looks like a spreadsheet's count of days; use seconds or ISO 8601 times"
    return None
