"""The report's pictures. They use no pyplot, so they need no display and touch no global state."""

from __future__ import annotations

import io
import itertools
import math
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from wsn_localization.core.beacon_map import Beacon, Status
from wsn_localization.core.estimates import Residuals, Result, Trajectory
from wsn_localization.core.geometry import Array, ellipse_95
from wsn_localization.evaluation.comparison import Evaluation
from wsn_localization.evaluation.metrics import (
    horizontal_sigma,
    path_errors,
)
from wsn_localization.evaluation.plot_style import (
    BLUE,
    BROWN,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    PURPLE,
    RED,
    TEAL,
    WIDTH,
    add_legend,
    plain,
    styled,
    time_label,
)
from wsn_localization.evaluation.reference import Reference

_MOST_POINTS = 20_000  # in one line; more cannot be seen
_MOST_IN_LEGEND = 2  # paths; more are named where they begin
_GAP = 1.0  # seconds without a pose, across which no line is drawn
_UNSURE = 10.0  # times a path's usual sigma
_SAME_SPOT = 0.015  # of the site's width
_ROBOT_COLOURS = (BLUE, PURPLE, TEAL, PINK, BROWN)
_STATUS_COLOURS = {Status.LOCATED: GREEN, Status.AMBIGUOUS: ORANGE}


def png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(picture, format="png", dpi=130, bbox_inches="tight", facecolor="white")
    return picture.getvalue()


def write_pngs(folder: Path, figures: Mapping[str, Figure]) -> str:
    """Each under its name. Gives the line that says so."""
    paths = [folder / f"{name}.png" for name in figures]
    for path, figure in zip(paths, figures.values(), strict=True):
        path.write_bytes(png(figure))
    return f"Wrote {', '.join(map(str, paths))}"


def plot_site(result: Result, truth: Reference | None = None) -> Figure:
    """The paths and the beacons from above."""
    figure = Figure(figsize=(WIDTH, 6.6))
    axes = styled(figure.add_subplot(), "x (m)", "y (m)")
    for path in truth.paths.values() if truth else ():
        axes.plot(
            *broken_line(path.t, path.poses[:, :2]).T, color=GREY, lw=2.6, alpha=0.55, label="true"
        )
    for (robot, path), colour in zip(result.trajectories.items(), itertools.cycle(_ROBOT_COLOURS)):
        if len(path.t):
            _draw_path(axes, robot, path, colour, len(result.trajectories) > _MOST_IN_LEGEND)
    beacons = [b for b in result.beacon_map.beacons.values() if b.status is not Status.UNPLACED]
    set_aside = {name for health in result.health.values() for name in health.set_aside}
    crowded = len(beacons) > 40
    for beacon in beacons:
        _draw_beacon(axes, beacon, beacon.id in set_aside, crowded)
    name_beacons(axes, beacons, crowded)
    if truth and truth.survey.beacons:
        places = np.array([each.position[:2] for each in truth.survey.beacons.values()])
        axes.plot(*places.T, "+", color=INK, ms=4 if crowded else 7, mew=0.8, label="surveyed")
    axes.margins(0.07)
    axes.set_aspect("equal", adjustable="datalim")
    add_legend(axes)
    return figure


def _draw_path(axes: Axes, robot: str, path: Trajectory, colour: str, many: bool) -> None:
    """Dotted where it is a guess, as in a radio gap. One of `many` is named where it begins."""
    sigmas, places = horizontal_sigma(path.covariances), path.poses[:, :2]
    unsure = sigmas > _UNSURE * np.median(sigmas)
    sure = broken_line(path.t, np.where(unsure[:, None], np.nan, places))
    axes.plot(*sure.T, color=colour, lw=1.1, label="" if many else f"path of {plain(robot)}")
    if many:
        name = plain(robot)
        axes.annotate(name, places[0], (4, -9), textcoords="offset points", color=colour, size=8)
    if unsure.any():
        guessed = broken_line(path.t, np.where(unsure[:, None], places, np.nan))
        axes.plot(*guessed.T, ":", color=colour, lw=1.0, label="unsure")
    axes.plot(*places[0], "o", color=INK, mfc="white", label="first pose")


def name_beacons(axes: Axes, beacons: list[Beacon], crowded: bool) -> None:
    """Beacons above one another share a label."""
    places = np.array([each.position[:2] for each in beacons]).reshape(-1, 2)
    near = _SAME_SPOT * np.ptp(places, axis=0).max() if beacons else 0.0
    names: dict[int, list[str]] = {}
    for beacon, place in zip(beacons, places, strict=True):
        first = int(np.argmax(np.linalg.norm(places - place, axis=1) <= near))
        names.setdefault(first, []).append(plain(beacon.id))
    offset, size = (2.8, 5.5) if crowded else (5.6, 9)
    for first, together in names.items():
        axes.annotate(
            ", ".join(together),
            places[first],
            xytext=(offset, offset),
            textcoords="offset points",
            fontsize=size,
            color=INK,
        )


def _draw_beacon(axes: Axes, beacon: Beacon, set_aside: bool, crowded: bool) -> None:
    colour = RED if set_aside else _STATUS_COLOURS[beacon.status]
    label = "set aside" if set_aside else beacon.status.value
    place, size = beacon.position[:2], 4 if crowded else 8
    axes.plot(*place, "^", color=colour, ms=size, alpha=0.85, label=label)
    if beacon.mirror is not None:
        axes.plot(*np.array([place, beacon.mirror[:2]]).T, ":", color=colour, lw=0.9)
        axes.plot(*beacon.mirror[:2], "^", color=colour, mfc="none", ms=size, label="mirror image")
    covariance = beacon.horizontal_covariance()
    if covariance is not None:
        height, width, yaw = ellipse_95(covariance)
        angle = math.degrees(yaw) + 90
        # Not `add_patch`: one huge ellipse must not shrink the site to a dot.
        axes.add_artist(Ellipse(place, width, height, angle=angle, fc=colour + "22", ec=colour))


def plot_error(robot: str, path: Trajectory, evaluation: Evaluation | None, start: float) -> Figure:
    """The reported sigma over time, and the real error where there is a truth."""
    return _plot_errors({robot: path}, evaluation, start, plain(robot), weight=1.0)


def plot_fleet_error(
    paths: Mapping[str, Trajectory], evaluation: Evaluation | None, start: float
) -> Figure:
    """Like `plot_error`, with a thin line for each of many robots."""
    return _plot_errors(paths, evaluation, start, f"each of {len(paths)} robots", weight=0.4)


def _plot_errors(
    paths: Mapping[str, Trajectory],
    evaluation: Evaluation | None,
    start: float,
    whose: str,
    weight: float,
) -> Figure:
    figure = Figure(figsize=(WIDTH, 2.6))
    axes = styled(figure.add_subplot(), time_label(start), "metres")
    shown = []
    for robot, path in paths.items():
        if evaluation and robot in evaluation.truth.paths:
            errors = path_errors(path, evaluation.truth.paths[robot])
            shown.append(errors.distances)
            line = broken_line(errors.t, np.column_stack([errors.t - start, errors.distances]))
            axes.plot(*line.T, color=RED, lw=0.9 * weight, alpha=weight, label="real error")
    first = min(path.t[0] for path in paths.values())
    if evaluation and shown and first < evaluation.scored_from:
        span = (first - start, evaluation.scored_from - start)
        axes.axvspan(*span, color=GREY, alpha=0.15, lw=0, label="not scored")
    for path in paths.values():
        shown.append(horizontal_sigma(path.covariances))
        line = broken_line(path.t, np.column_stack([path.t - start, shown[-1]]))
        axes.plot(*line.T, color=BLUE, lw=1.4 * weight, label=f"reported sigma of {whose}")
    values = np.concatenate(shown)
    values = values[np.isfinite(values) & (values > 0)]
    if len(values) and values.max() > 12 * np.median(values):
        # A search or a radio gap would flatten the rest.
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_ylim(np.median(values) / 10, values.max() * 1.5)
    else:
        axes.set_ylim(bottom=0)
    axes.margins(x=0)
    add_legend(axes)
    return figure


def plot_height(robot: str, path: Trajectory, truth: Trajectory | None, start: float) -> Figure:
    """The estimated z over time with its 95% band, and the true z where there is one."""
    figure = Figure(figsize=(WIDTH, 2.6))
    axes = styled(figure.add_subplot(), time_label(start), "z (m)")
    sigmas = np.sqrt(np.abs(path.covariances[:, 2, 2]))
    t, z, sigma = broken_line(path.t, np.column_stack([path.t - start, path.poses[:, 2], sigmas])).T
    if truth is not None:
        line = broken_line(truth.t, np.column_stack([truth.t - start, truth.poses[:, 2]]))
        axes.plot(*line.T, color=GREY, lw=2.6, alpha=0.55, label="true")
    axes.plot(t, z, color=BLUE, lw=1.1, label=f"height of {plain(robot)}")
    axes.margins(x=0, y=0.2)
    axes.set_ylim(axes.get_ylim())  # the band of a radio gap must not flatten the rest
    band = (z - 1.96 * sigma, z + 1.96 * sigma)
    axes.fill_between(t, *band, color=BLUE, alpha=0.15, lw=0, label="95% band")
    add_legend(axes)
    return figure


def residual_limit(residuals: Mapping[str, Residuals]) -> float:
    """One round scale for all beacons, which shows the noise and not just the outliers."""
    sizes = np.abs(np.concatenate([each.errors for each in residuals.values()]))
    sizes = sizes[np.isfinite(sizes)]
    return max(float(f"{3 * np.percentile(sizes, 90):.1g}"), 0.001) if len(sizes) else 1.0


def plot_residuals(residuals: Mapping[str, Residuals], limit: float, start: float) -> Figure:
    """One strip per beacon, from -limit to +limit, on a shared time axis."""
    figure = Figure(figsize=(WIDTH, 0.62 * len(residuals)))
    axes = styled(figure.add_axes((0.125, 0, 0.72, 1)), time_label(start), "")
    axes.grid(False, axis="y")
    for row, each in enumerate(residuals.values()):
        known = ~np.isnan(each.errors)
        t, errors = each.t[known] - start, each.errors[known]
        heights = -row + 0.45 * np.clip(errors / limit, -1, 1)
        beyond = np.abs(errors) > limit
        axes.axhspan(-row - 0.45, -row + 0.45, color="#f3f5f8", lw=0, zorder=0)
        axes.axhline(-row, color=GREY, lw=0.6)
        axes.plot(t[~beyond], heights[~beyond], ".", color=BLUE, ms=2.6, mew=0, alpha=0.6)
        axes.plot(t[beyond], heights[beyond], ".", color=RED, ms=4, mew=0)
        beside = axes.get_yaxis_transform()
        axes.text(1.01, -row, _scatter(errors), transform=beside, va="center", fontsize=8)
    axes.set_yticks(-np.arange(len(residuals)), list(map(plain, residuals)))
    axes.set_ylim(0.5 - len(residuals), 0.5)
    axes.margins(x=0.005)
    return figure


def _scatter(errors: Array) -> str:
    errors = errors[np.isfinite(errors)]
    if not len(errors):
        return "no readings"
    median = np.median(errors)
    sigma = 1.4826 * np.median(np.abs(errors - median))  # which outliers do not inflate
    return f"{median:+.3f} ± {sigma:.3f} m\n{len(errors)} readings"


def broken_line(t: Array, points: Array) -> Array:
    """The points, thinned, and with a NaN that breaks the line at each gap in time."""
    step = len(t) // _MOST_POINTS + 1
    intervals = np.diff(t)
    longest = max(_GAP, 5 * float(np.median(intervals))) if len(intervals) else _GAP
    gaps = np.flatnonzero(intervals > longest) // step + 1
    return np.insert(points[::step], np.minimum(gaps, len(points[::step])), np.nan, axis=0)
