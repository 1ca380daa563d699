"""The two pictures of Gao et al. (2020): the error over time, and the run time."""

from __future__ import annotations

from collections.abc import Mapping

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator

from wsn_localization.core.geometry import Array
from wsn_localization.evaluation.gao_trial import NODES, STEPS, track
from wsn_localization.evaluation.plot_style import (
    BLUE,
    GREEN,
    GRID,
    ORANGE,
    PURPLE,
    RED,
    legend_aside,
)

_STYLES = {
    "KF": (GREEN, ":"),
    "EKF": (BLUE, "--"),
    "UKF": (PURPLE, "-."),
    "PF": (ORANGE, "--"),
    "NIC-UKF": (RED, "-"),
}


def plot_errors(curves: Mapping[str, Mapping[str, Array]], seeds: int) -> Figure:
    """`curves` has the RMSE at each second, by track and filter."""
    figure = Figure(figsize=(10, 4.2))
    for axes, name in zip(figure.subplots(1, len(curves), sharey=True), curves, strict=True):
        for label, curve in curves[name].items():
            axes.plot(curve, color=_STYLES[label][0], ls=_STYLES[label][1], lw=1.3, label=label)
        axes.set(yscale="log", xlabel="time (s)", ylabel="RMSE (m)")
        axes.set_title(f"The {name} track, over {seeds} seeds", fontsize=10)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.grid(color=GRID, lw=0.7, which="both")
        axes.label_outer()
        inset = axes.inset_axes([0.74, 0.72, 0.25, 0.27], aspect="equal", xticks=[], yticks=[])
        inset.plot(*track(name)[0][:, :2].T, color="#57606a", lw=1)
        inset.plot(*NODES[:, :2].T, "k^", ms=4)
        inset.margins(0.1)
    legend_aside(axes)
    return figure


def plot_run_times(costs: Mapping[str, float]) -> Figure:
    figure = Figure(figsize=(6, 3.6))
    axes = figure.add_subplot(ylabel="CPU time (ms)")
    colours = [_STYLES[name][0] for name in costs]
    axes.bar_label(
        axes.bar(list(costs), [1000 * each for each in costs.values()], color=colours), fmt="%.0f"
    )
    axes.set_title(f"Three nodes, for a drive of {STEPS} s", fontsize=10)
    axes.margins(y=0.12)
    return figure
