"""A plan's figures as rows of text, for the terminal, the report and the CSV file."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from wsn_localization.core.geometry import Array
from wsn_localization.evaluation.tables import Table, metres
from wsn_localization.formats.table import fixed
from wsn_localization.planning.coverage import Blind, Coverage
from wsn_localization.planning.planner import Plan

_MOST_SPOTS = 8


def headline(plan: Plan) -> str:
    site = plan.site
    width, depth = site.area[1] - site.area[0]
    reach = f"a reach of {site.reach:g} m" if math.isfinite(site.reach) else "no limit to the reach"
    return (
        f"{site.dimensions}-D fixes at z = {site.height:g} over {width:.1f} x {depth:.1f} m, from "
        f"{'time differences' if site.by_differences else 'ranges'} with {site.noise:.3g} m of "
        f"noise and {reach}. An error above {site.max_error:.3g} m counts as blind."
    )


def stage_names(plan: Plan) -> list[str]:
    return ["now", f"with {len(plan.proposed)} more"][: len(plan.stages)]


def tables(plan: Plan) -> list[Table]:
    causes = [each.cause for each in reversed(Blind) if each]
    header = ("beacons", "covered", "median GDOP", "median error (m)", "95% (m)", *causes)
    rows = [
        (name, *_figures(stage)) for name, stage in zip(stage_names(plan), plan.stages, strict=True)
    ]
    places = [(each.id, *(f"{value:.2f}" for value in each.position)) for each in plan.proposed]
    spots = "blind spot left" if plan.proposed else "blind spot"
    return [
        Table("Coverage", header, "<>>>>>>>", rows),
        Table("Beacons to add, the most useful first", ("add", "x", "y", "z"), "<>>>", places),
        Table("The largest blind spots", (spots, "x", "y", "square metres"), "<>>>", _spots(plan)),
    ]


def _figures(coverage: Coverage) -> list[str]:
    """The GDOP and the errors are those of the covered part."""
    covered = coverage.blind == Blind.NO
    figures = ["-"] * 3
    if covered.any():
        errors = np.percentile(coverage.error[covered], [50, 95])
        figures = [f"{np.median(coverage.gdop[covered]):.2f}", *map(metres, errors)]
    shares = [f"{np.mean(coverage.blind == kind):.1%}" for kind in reversed(Blind)]
    return [shares[-1], *figures, *shares[:-1]]


def _spots(plan: Plan) -> list[tuple[str, ...]]:
    """Each connected patch with its main cause, at the cell nearest to its centre."""
    blind, points = plan.stages[-1].blind, plan.grid.reshape(-1, 3)
    labels = ndimage.label(blind.reshape(plan.grid.shape[:2]), np.ones((3, 3)))[0].ravel()
    sizes = np.bincount(labels)[1:] * np.ptp(plan.site.area, axis=0).prod() / len(points)
    rows: list[tuple[str, ...]] = []
    for index in np.argsort(-sizes, kind="stable")[:_MOST_SPOTS]:
        inside = labels == index + 1
        patch = points[inside]
        x, y, _ = patch[np.linalg.norm(patch - patch.mean(axis=0), axis=1).argmin()]
        cause = Blind(int(np.bincount(blind[inside]).argmax())).cause
        rows.append((cause, f"{x:.1f}", f"{y:.1f}", f"{sizes[index]:.2f}"))
    return rows


def cells(plan: Plan) -> dict[str, Sequence[object]]:
    """The columns of coverage.csv. A figure that does not exist is empty."""

    def finite(values: Array) -> list[str]:
        return fixed(np.where(np.isfinite(values), values, np.nan))

    x, y, _ = plan.grid.reshape(-1, 3).T
    columns: dict[str, Sequence[object]] = {"x": fixed(x), "y": fixed(y)}
    for prefix, stage in zip(("", "planned_"), plan.stages, strict=False):
        columns[f"{prefix}heard"] = stage.heard.tolist()
        columns[f"{prefix}gdop"] = finite(stage.gdop)
        columns[f"{prefix}error"] = finite(stage.error)
        columns[f"{prefix}blind"] = [Blind(kind).cause for kind in stage.blind.tolist()]
    return columns
