"""The few lines that a command prints when it is done."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path

from wsn_localization.core.estimates import Result
from wsn_localization.evaluation import tables
from wsn_localization.evaluation.comparison import Evaluation


def describe_result(result: Result, with_map: bool) -> str:
    blocks = [tables.headline(result)]
    if with_map:
        blocks.append(_aligned(tables.beacons(result)))
    blocks += [_aligned(table) for table in tables.health(result)]
    blocks.append(warned(tables.warnings(result)))
    return "\n\n".join(filter(None, blocks))


def describe_evaluation(evaluation: Evaluation) -> str:
    blocks = ["\n".join(evaluation.notes), *map(_aligned, tables.errors(evaluation))]
    return "\n\n".join(filter(None, blocks))


def describe_plan(headline: str, figures: list[tables.Table], warnings: list[str]) -> str:
    blocks = [headline, *map(_aligned, figures), warned(warnings)]
    return "\n\n".join(filter(None, blocks))


def describe_topics(topics: Mapping[str, str]) -> str:
    rows: list[tuple[str, ...]] = list(topics.items())
    return _aligned(tables.Table("Topics", ("topic", "gave"), "<<", rows))


def describe_comparison(evaluations: Mapping[str, Evaluation], table: tables.Table) -> str:
    return "\n".join([*tables.shared_notes(evaluations), "", _aligned(table)])


def warned(warnings: Iterable[str]) -> str:
    return "\n".join(f"Warning: {_printable(text)}" for text in warnings)


def wrote(folder: Path, names: list[str]) -> str:
    return f"Wrote {', '.join(str(folder / name) for name in names)}"


def _aligned(table: tables.Table) -> str:
    if not table.rows:
        return ""
    rows = [list(map(_printable, row)) for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [str.rjust if right else str.ljust for right in table.numeric]
    return "\n".join(
        "  ".join(pad(cell, n) for pad, cell, n in zip(sides, row, widths, strict=True)).rstrip()
        for row in rows
    )


def _printable(text: str) -> str:
    """An id must not steer the terminal."""
    return text if text.isprintable() else repr(text)[1:-1]
