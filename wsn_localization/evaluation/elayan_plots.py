"""The pictures of the sweeps of Elayan and Shubair (2016)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from wsn_localization.core.geometry import Array
from wsn_localization.evaluation.plot_style import (
    BLUE,
    GREEN,
    GRID,
    ORANGE,
    RED,
    legend_aside,
)

# Colour, line and marker. The two Kalman filters nearly coincide, so one is drawn as rings.
_STYLES = {
    "EKF": (BLUE, "--", "."),
    "UKF": (BLUE, "none", "o"),
    "PF": (ORANGE, "--", "s"),
    "PF-TDOA": (RED, "-", "s"),
    "EKF+odometry": (GREEN, "-", "."),
    "UKF+odometry": (GREEN, "none", "o"),
}


class Sweep(NamedTuple):
    """`errors` has an RMSE for each seed, value and method."""

    name: str
    values: Sequence[int]
    methods: Sequence[str]
    errors: Array


def plot_sweep(sweep: Sweep) -> Figure:
    figure, seeds = Figure(figsize=(7.2, 4.2)), len(sweep.errors)
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel=sweep.name, ylabel="RMSE (m)")
    means, reaches = sweep.errors.mean(axis=0).T, 2 * sweep.errors.std(axis=0).T / seeds**0.5
    for name, mean, reach in zip(sweep.methods, means, reaches, strict=True):
        colour, line, marker = _STYLES[name]
        axes.plot(sweep.values, mean, color=colour, ls=line, marker=marker, mfc="none", label=name)
        axes.fill_between(sweep.values, mean - reach, mean + reach, color=colour, alpha=0.1, lw=0)
    axes.set_title(f"The mean over {seeds} seeds, with two standard errors", fontsize=10)
    axes.set_xticks(sweep.values)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)))
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(FormatStrFormatter("%g"))
        axis.set_minor_formatter(NullFormatter())
    axes.tick_params(length=0, which="both")
    axes.grid(color=GRID, lw=0.7)
    legend_aside(axes)
    return figure
