"""A result's figures as rows of text, which the terminal and the report both show."""

from __future__ import annotations

import math
import statistics
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from wsn_localization.core.beacon_map import Beacon, Status
from wsn_localization.core.estimates import Result
from wsn_localization.evaluation.comparison import Evaluation

_NONE = "-"
_MOST_COLUMNS = 8


@dataclass(frozen=True)
class Table:
    """`sides` has a `<` for each column of text and a `>` for each column of numbers."""

    title: str
    header: tuple[str, ...]
    sides: str
    rows: list[tuple[str, ...]]

    @property
    def numeric(self) -> list[bool]:
        return [side == ">" for side in self.sides]


def metres(value: float | None) -> str:
    return _number(value, ".3f")


def share(value: float) -> str:
    return _number(value, ".0%")


def _number(value: float | None, layout: str) -> str:
    return _NONE if value is None or math.isnan(value) else format(value, layout)


def headline(result: Result) -> str:
    counts = Counter(beacon.status for beacon in result.beacon_map.beacons.values())
    beacons = ", ".join(f"{counts[status]} {status.value}" for status in Status if counts[status])
    origin = f" Frame: {result.beacon_map.origin.rstrip('.')}." if result.beacon_map.origin else ""
    return f"Method: {result.method}. Beacons: {beacons or 'none'}.{origin}"


def beacons(result: Result) -> Table:
    header = ("beacon", "x (m)", "y (m)", "z (m)", "sigma x", "sigma y", "sigma z", "status")
    set_aside = {name for health in result.health.values() for name in health.set_aside}
    rows = []
    for name, beacon in result.beacon_map.beacons.items():
        numbers = (*beacon.position, *(beacon.sigma or (math.nan,) * 3))
        cells = [_NONE] * 6 if beacon.status is Status.UNPLACED else map(metres, numbers)
        rows.append((name, *cells, _status(beacon) + ", set aside" * (name in set_aside)))
    return Table("Beacons", header, "<>>>>>><", rows)


def _status(beacon: Beacon) -> str:
    if beacon.status is Status.AMBIGUOUS and beacon.mirror:
        return f"ambiguous: or at {', '.join(f'{value:.2f}' for value in beacon.mirror)}"
    return beacon.status.value + ", held" * beacon.hold


def health(result: Result) -> list[Table]:
    dropped: list[tuple[str, ...]] = [
        (robot, cause, str(count))
        for robot, each in result.health.items()
        for cause, count in each.dropped.most_common()
    ]
    header = ("robot", "dropped as", "count")
    return [_robots(result), _learnt(result), Table("Dropped", header, "<<>", dropped)]


def _robots(result: Result) -> Table:
    """Only a fleet's members say whether they are localizable."""
    in_fleet = any(each.localizable for each in result.health.values())
    rows: list[tuple[str, ...]] = []
    for robot, each in result.health.items():
        poses = len(result.trajectories[robot].t) if robot in result.trajectories else 0
        counts = map(str, (poses, each.used, sum(each.dropped.values())))
        words = [each.state, *[each.localizable or _NONE] * in_fleet]
        rows.append((robot, *words, *counts, ", ".join(each.set_aside) or _NONE))
    words = ["robot", "last state", *["localizable"] * in_fleet]
    header = (*words, "poses", "used", "dropped", "set aside")
    return Table("Robots", header, "<" * len(words) + ">>><", rows)


def _learnt(result: Result) -> Table:
    """A column for each robot, or the spread over a fleet that is too wide for that."""
    robots = {robot: each.learnt for robot, each in result.health.items() if each.learnt}
    wide = len(robots) > _MOST_COLUMNS
    rows: list[tuple[str, ...]] = []
    for name in dict.fromkeys(name for learnt in robots.values() for name in learnt):
        values = [learnt.get(name, math.nan) for learnt in robots.values()]
        if wide:
            known = [value for value in values if not math.isnan(value)] or [math.nan]
            values = [min(known), statistics.median(known), max(known)]
        rows.append((name, *(_number(value, ".4f") for value in values)))
    columns = ("lowest", "median", "highest") if wide else tuple(robots)
    return Table("Learnt", ("learnt", *columns), "<" + ">" * len(columns), rows)


def warnings(result: Result) -> list[str]:
    """What several robots say is said once."""
    robots: dict[str, list[str]] = {}
    for robot, each in result.health.items():
        for text in each.warnings:
            robots.setdefault(text, []).append(robot)
    several = len(result.health) > 1
    return [f"{', '.join(names)}: {text}" if several else text for text, names in robots.items()]


def errors(evaluation: Evaluation) -> list[Table]:
    return [_path_errors(evaluation), _beacon_errors(evaluation)]


def comparison(results: Mapping[str, Result], evaluations: Mapping[str, Evaluation]) -> Table:
    """A row for each result and robot, or for each result if it has more robots than fit."""
    found: list[dict[str, str]] = []
    for name, evaluation in evaluations.items():
        own = _path_errors(evaluation)
        shared = {"result": name, "method": results[name].method}
        if not math.isnan(evaluation.beacon_rmse):
            shared["beacon RMSE"] = metres(evaluation.beacon_rmse)
        rows = own.rows[-1:] if len(own.rows) > _MOST_COLUMNS else own.rows
        found += [shared | dict(zip(own.header, row, strict=True)) for row in rows] or [shared]
    names = ["result", "method", "robot", *(name for row in found for name in row)]
    header = tuple(dict.fromkeys(names))
    cells = [tuple(row.get(name, _NONE) for name in header) for row in found]
    return Table("Errors", header, "<<<".ljust(len(header), ">"), cells)


def shared_notes(evaluations: Mapping[str, Evaluation]) -> list[str]:
    """What holds for all results is said once, and the rest with the names that it holds for."""
    names: dict[str, list[str]] = {}
    for name, evaluation in evaluations.items():
        for text in evaluation.notes:
            names.setdefault(text, []).append(name)
    everyone = list(evaluations)
    return [text if own == everyone else f"{', '.join(own)}: {text}" for text, own in names.items()]


def _path_errors(evaluation: Evaluation) -> Table:
    """Columns for height and yaw appear where some robot has them."""
    scores = evaluation.paths.values()
    columns = {
        "robot": list(evaluation.paths),
        "RMSE (m)": [metres(each.rmse) for each in scores],
        "median": [metres(each.median) for each in scores],
        "95%": [metres(each.p95) for each in scores],
        "worst": [metres(each.worst) for each in scores],
    }
    if any(not math.isnan(each.rmse_3d) for each in scores):
        columns["in z"] = [metres(each.rmse_z) for each in scores]
        columns["in 3-D"] = [metres(each.rmse_3d) for each in scores]
    if any(not math.isnan(each.rmse_yaw) for each in scores):
        columns["yaw (rad)"] = [_number(each.rmse_yaw, ".3f") for each in scores]
    columns["in ellipse"] = [share(each.inside) for each in scores]
    columns["sigma/RMSE"] = [_number(each.spread, ".2f") for each in scores]
    columns["covered"] = [share(each.covered) for each in scores]
    rows = list(zip(*columns.values(), strict=True))
    if len(rows) > 1:
        together = {
            "robot": "(all)",
            "RMSE (m)": metres(evaluation.path_rmse),
            "in ellipse": share(evaluation.paths_inside),
        }
        rows.append(tuple(together.get(name, "") for name in columns))
    return Table("Path error", tuple(columns), "<".ljust(len(columns), ">"), rows)


def _beacon_errors(evaluation: Evaluation) -> Table:
    header = ("beacon", "error (m)", "in z (m)", "in ellipse", "status")
    words = {True: "yes", False: "no", None: _NONE}
    rows: list[tuple[str, ...]] = [
        (
            name,
            metres(each.horizontal),
            metres(each.vertical),
            words[each.inside],
            each.status.value,
        )
        for name, each in evaluation.beacons.items()
    ]
    if rows:
        total = (metres(evaluation.beacon_rmse), "", share(evaluation.beacons_inside), "located")
        rows.append(("RMSE", *total))
    return Table("Beacon error", header, "<>>><", rows)
