"""A plan as one HTML page, with maps of its area."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from wsn_localization.core.geometry import Array
from wsn_localization.evaluation import page, plots
from wsn_localization.evaluation.plot_style import (
    GREEN,
    INK,
    RED,
    WIDTH,
    add_legend,
    styled,
)
from wsn_localization.planning import plan_tables
from wsn_localization.planning.coverage import Blind
from wsn_localization.planning.planner import Plan

_BLIND_COLOURS = {Blind.WEAK: "#f0883e", Blind.MIRRORED: "#c297ff", Blind.UNHEARD: "#afb8c1"}
_SHADES = ListedColormap(
    np.linspace((0.93, 0.98, 0.90), (0.20, 0.55, 0.75), 64)  # light, so that labels can be read
)


def render_plan(plan: Plan) -> str:
    return page.render("Beacon plan", _sections(plan))


def _sections(plan: Plan) -> Iterator[str]:
    yield page.paragraph(plan_tables.headline(plan))
    yield from map(page.warning, plan.warnings)
    yield from map(page.table, plan_tables.tables(plan))
    errors, gdops = [each.error for each in plan.stages], [each.gdop for each in plan.stages]
    yield "<h2>Expected error</h2>"
    yield page.paragraph(
        "The RMS error of a fix from one epoch, with the map's own uncertainty. A filter averages "
        "over time, and with odometry it bridges a small blind spot."
    )
    yield from _maps(plan, errors, "expected error (m)")
    yield "<h2>GDOP</h2>"
    yield page.paragraph("The geometry alone: how many times a path's noise the error is.")
    yield from _maps(plan, gdops, "GDOP")


def _maps(plan: Plan, stages: list[Array], quantity: str) -> Iterator[str]:
    """All stages share one scale."""
    pairs = list(zip(stages, plan.stages, strict=True))
    shown = np.concatenate([values[stage.blind == Blind.NO] for values, stage in pairs])
    scale = np.percentile(shown, [0, 99]) if len(shown) else np.array([0.0, 1.0])
    for index, name in enumerate(plan_tables.stage_names(plan)):
        if index or plan.beacon_map.located():
            label = f"{quantity}, {name}"
            yield page.picture(_plot(plan, index, stages[index], scale, label), label)


def _plot(plan: Plan, stage: int, values: Array, scale: Array, label: str) -> Figure:
    (x0, y0), (x1, y1) = plan.site.area
    figure = Figure(figsize=(WIDTH, float(np.clip(0.85 * WIDTH * (y1 - y0) / (x1 - x0), 2.5, 7))))
    axes = styled(figure.add_subplot(), "x (m)", "y (m)")
    blind = plan.stages[stage].blind.reshape(plan.grid.shape[:2])

    layout = {"extent": (x0, x1, y0, y1), "origin": "lower", "interpolation": "nearest"}
    covered = np.ma.masked_where(blind != Blind.NO, values.reshape(blind.shape))
    image = axes.imshow(covered, _SHADES, vmin=scale[0], vmax=scale[1], zorder=1, **layout)
    figure.colorbar(image, ax=axes, label=label, extend="max", fraction=0.04, pad=0.02)
    for kind, colour in _BLIND_COLOURS.items():
        if (blind == kind).any():
            patch = np.ma.masked_where(blind != kind, blind)
            axes.imshow(patch, ListedColormap([colour]), zorder=1, **layout)
            axes.plot([], [], "s", color=colour, ms=9, label=kind.cause)
    _draw_site(axes, plan, with_proposed=stage > 0)
    margin = 0.04 * max(x1 - x0, y1 - y0)
    axes.set_xlim(axes.dataLim.x0 - margin, axes.dataLim.x1 + 2 * margin)
    axes.set_ylim(axes.dataLim.y0 - margin, axes.dataLim.y1 + margin)
    add_legend(axes)
    return figure


def _draw_site(axes: Axes, plan: Plan, with_proposed: bool) -> None:
    ends = [end for wall in plan.site.walls for end in (wall.start, wall.end, (np.nan, np.nan))]
    if ends:
        axes.plot(*np.array(ends).T, color=INK, lw=2, label="wall")
    given, proposed = list(plan.beacon_map.located().values()), plan.proposed * with_proposed
    crowded = len(given) + len(proposed) > 40
    for beacons, marker, colour, size, label in (
        (given, "^", GREEN, 9, "beacon"),
        (proposed, "*", RED, 15, "proposed"),
    ):
        if beacons:
            x, y, _ = np.array([each.position for each in beacons]).T
            axes.plot(x, y, marker, color=colour, mec="white", ms=size / (1 + crowded), label=label)
    plots.name_beacons(axes, given + proposed, crowded)
