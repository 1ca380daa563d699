"""CSV tables, as programs, spreadsheets and people save them."""

from __future__ import annotations

import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.geometry import Array
from wsn_localization.formats.formula_guard import guarded, may_need_a_guard, unguarded
from wsn_localization.formats.text_file import UNDECODED, read_text

_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 50  # lines, which leaves room for a title and comments
_UNITS = {"m", "s", "rad", "m/s", "rad/s", "m2", "m^2", "m²", "rad2", "rad^2", "rad²", "dbm", "-"}
_UNITS |= {"sec", "seconds", "metres", "meters", "radians", "utc"}
_OTHER_UNITS = {"mm", "cm", "km", "ft", "ms", "us", "µs", "μs", "ns", "deg", "°", "deg/s", "km/h"}
_IDS = {"id", "robot", "from", "to", "beacon", "reference"}
_NO_VALUE = {"", "na", "n/a", "#n/a", "null", "none"}  # as pandas, R and spreadsheets write NaN
_NAME_AND_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_POINT_NUMBER = re.compile(r"\s*[-+]?\d*\.\d+([eE][-+]?\d+)?\s*")
_COMMA_NUMBER = re.compile(r"\s*[-+−]?\d*,\d+([eE][-+]?\d+)?\s*")
_THOUSANDS = re.compile(r"\s*[-+−]?[1-9]\d{0,2},\d{3}\s*")
_GROUPED = re.compile(r"[-+−]?\d{1,3}([,.'\s]\d{3})+([.,]\d+)?")


@dataclass(frozen=True)
class Table:
    """The cells of the columns that were asked for, and the line that each row stood on."""

    path: Path
    separator: str
    columns: dict[str, list[str]]
    lines: list[int]

    def error(self, row: int, column: str, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}, column {column}: {cause}")

    def without_last_row(self) -> Table:
        columns = {name: cells[:-1] for name, cells in self.columns.items()}
        return Table(self.path, self.separator, columns, self.lines[:-1])

    def texts(self, column: str, default: str | None = None) -> list[str]:
        """A column as text. Without a default, an empty cell is an error."""
        cells = self.columns.get(column, [""] * len(self.lines))
        cleaned = {}
        for cell in dict.fromkeys(cells):
            if UNDECODED.search(cell):
                cause = "is not UTF-8 text; save the file as UTF-8"
                raise self.error(cells.index(cell), column, cause)
            if not cell.strip() and default is None:
                raise self.error(cells.index(cell), column, "is empty")
            # macOS stores accents apart from their letters.
            text = unicodedata.normalize("NFC", unguarded(cell.strip()))
            cleaned[cell] = text or default or ""
        return [cleaned[cell] for cell in cells]

    def numbers(self, column: str, default: float | None = None) -> Array:
        """A column as numbers, NaN and inf too. Without a default, an empty cell is an error."""
        if column not in self.columns:
            return np.full(len(self.lines), default, dtype=float)
        cells = self.columns[column]
        if "_" not in "".join(cells):  # float() would take 1_0 for ten
            try:
                return np.array(list(map(float, cells)))
            except ValueError:
                pass
        return np.array([self._number(row, column, default) for row in range(len(cells))])

    def readings(self, column: str) -> Array:
        """A column of numbers in which some, but not all, may be missing. Those are NaN."""
        cells = self.columns[column]
        if cells and not any(map(str.strip, cells)):
            raise self.error(0, column, "is empty in every row")
        return self.numbers(column, math.nan)

    def finite(self, column: str, default: float | None = None) -> Array:
        values = self.numbers(column, default)
        for row in np.flatnonzero(~np.isfinite(values)):
            raise self.error(int(row), column, f"{values[row]} is not a finite number")
        return values

    def _number(self, row: int, column: str, default: float | None) -> float:
        cell = self.columns[column][row].strip()
        if not cell:
            if default is None:
                raise self.error(row, column, "is empty")
            return default
        if default is not None and cell.lower() in _NO_VALUE:
            return default
        text = cell.replace("−", "-")
        if _COMMA_NUMBER.fullmatch(cell):
            if not self._has_decimal_commas:
                cause = f"the comma in {cell!r} may mark decimals or thousands; use a point"
                raise self.error(row, column, cause)
            text = text.replace(",", ".")
        try:
            return float(text.replace("_", "?"))
        except ValueError:
            hint = "; leave out the thousands marks" if _GROUPED.fullmatch(cell) else ""
            raise self.error(row, column, f"{cell[:40]!r} is not a number{hint}") from None

    @cached_property
    def _has_decimal_commas(self) -> bool:
        cells = {cell for name in self.columns.keys() - _IDS for cell in self.columns[name]}
        if any(map(_POINT_NUMBER.fullmatch, cells)):
            return False
        with_comma = filter(_COMMA_NUMBER.fullmatch, cells)
        return self.separator == ";" or not all(map(_THOUSANDS.fullmatch, with_comma))


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """The named columns, in any order and letter case. Other columns and blank rows are skipped."""
    text = io.StringIO(read_text(path))
    header_line, separator, header = _find_header(path, text, required)
    places = _places(f"{path}, line {header_line}", header, [*required, *optional])
    table = Table(path, separator, {name: [] for name in places}, [])
    targets = [(table.columns[name].append, place) for name, place in places.items()]
    width = len(header)
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True)
    last_line = header_line
    try:
        for row in reader:
            line, last_line = last_line + 1, header_line + reader.line_num
            if row == header:  # where two files were joined
                continue
            if len(row) != width or not row[0].strip() or row[0][0] in "#`":
                if _is_blank_or_comment(row):
                    continue
                if "".join(row[width:]).strip():
                    cause = f"has {len(row)} values, but the header names {width}"
                    raise InputError(f"{path}, line {line}: {cause}")
                row += [""] * (width - len(row))
            if not table.lines and _gives_units(f"{path}, line {line}", row, places):
                continue
            table.lines.append(line)
            for append, place in targets:
                append(row[place])
    except csv.Error as error:
        raise InputError(f"{path}, line {last_line + 1}: check its quotes ({error})") from None
    return table


def _is_blank_or_comment(row: list[str]) -> bool:
    filled = [cell for cell in row if cell.strip()]
    if not filled or filled == ["```"]:
        return True
    # An id may begin with #, as in #1. A comment has a space after it, or stands alone.
    return row[0].startswith("#") and (row[0][1:2] in ("", " ") or len(filled) == 1)


def _gives_units(where: str, row: list[str], places: dict[str, int]) -> bool:
    cells = {name: row[place] for name, place in places.items() if name not in _IDS}
    units = {name: cell.strip(" ()[]").casefold() for name, cell in cells.items()}
    stated = {name: unit for name, unit in units.items() if unit}
    if not stated or not set(stated.values()) <= _UNITS | _OTHER_UNITS:
        return False
    for name, unit in stated.items():
        _require_our_unit(where, name, unit)
    return True


def _require_our_unit(where: str, name: str, unit: str) -> None:
    if unit and unit not in _UNITS:
        raise InputError(f"{where}: column {name} is in {unit[:20]}; use metres, radians, seconds")


def _find_header(
    path: Path, text: Iterator[str], required: Sequence[str]
) -> tuple[int, str, list[str]]:
    """The first line that names every required column, with its number and its separator."""
    closest: tuple[list[str], int, str] | None = None
    for number, line in enumerate(itertools.islice(text, _HEADER_WITHIN), 1):
        if not line.strip():
            continue
        for separator in _SEPARATORS:
            start = line[:10_000].lstrip("#%").rstrip("\n")
            header = next(csv.reader([start], delimiter=separator, skipinitialspace=True), [])
            names = {_name_and_unit(cell)[0] for cell in header}
            missing = [name for name in required if name not in names]
            if not missing:
                return number, separator, header
            if closest is None or len(missing) < len(closest[0]):
                closest = missing, number, line.strip()
    if closest is None:
        raise InputError(f"{path}: is empty; it needs the header {','.join(required)}")
    missing, number, line = closest
    raise InputError(
        f"{path}, line {number}: no column {', '.join(missing)} in {line[:60]!r}; "
        f"the header needs {','.join(required)}"
    )


def _name_and_unit(cell: str) -> tuple[str, str]:
    cell = cell.strip()[:100].casefold()
    match = _NAME_AND_UNIT.fullmatch(cell)
    name, unit = match.groups() if match else (cell, "")
    return re.sub(r"[\s-]+", "_", name), unit.strip()


def _places(where: str, header: list[str], wanted: Sequence[str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, (name, unit) in enumerate(map(_name_and_unit, header)):
        if name not in wanted:
            continue
        if name in places:
            raise InputError(f"{where}: column {name} appears twice")
        _require_our_unit(where, name, unit)
        places[name] = place
    return places


def format_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = _as_csv(itertools.chain([header], rows))
    if not may_need_a_guard(text):
        return text
    written = csv.reader(io.StringIO(text))
    return _as_csv(list(map(guarded, row)) for row in written)


def _as_csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def fixed(values: Array) -> list[str]:
    """Times and positions to a millionth, however far from zero. NaN, for unknown, is empty."""
    return ["" if math.isnan(value) else f"{value:.6f}" for value in values.tolist()]


def significant(values: Array) -> list[str]:
    """Variances to nine digits, however small, so that a thin ellipse stays an ellipse."""
    return ["" if math.isnan(value) else f"{value:.9g}" for value in values.tolist()]


def rows_by_id(ids: Sequence[str], t: Array) -> dict[str, Array]:
    """The row numbers of each id, in time order."""
    rows: dict[str, list[int]] = {}
    for row in np.argsort(t, kind="stable").tolist():
        rows.setdefault(ids[row], []).append(row)
    return {name: np.array(found) for name, found in rows.items()}
