"""What `wsn plan` writes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.formats.map_file import format_map
from wsn_localization.formats.results import check_room
from wsn_localization.formats.table import format_table
from wsn_localization.formats.text_file import write_texts

PLANNED_MAP, COVERAGE, REPORT = "planned_map.yaml", "coverage.csv", "plan.html"


def check_destination(folder: Path, inputs: Iterable[Path]) -> None:
    check_room(folder, (PLANNED_MAP, COVERAGE, REPORT), inputs)


def write_plan(
    folder: Path, beacon_map: BeaconMap, cells: Mapping[str, Sequence[object]], report: str | None
) -> list[str]:
    """Gives the files' names. `cells` has the columns of the coverage."""
    texts = {
        PLANNED_MAP: format_map(beacon_map),
        COVERAGE: format_table(list(cells), zip(*cells.values(), strict=True)),
        **({REPORT: report} if report else {}),
    }
    write_texts({folder / name: text for name, text in texts.items()})
    if not report:
        (folder / REPORT).unlink(missing_ok=True)
    return list(texts)
