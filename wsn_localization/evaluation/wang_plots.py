"""The pictures of the sweeps of Wang et al. (2017)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsn_localization.core.geometry import Array
from wsn_localization.evaluation.plot_style import (
    BLUE,
    GREEN,
    GRID,
    ORANGE,
    legend_aside,
)

_STYLES = ((ORANGE, "s"), (BLUE, "o"), (GREEN, "^"))


class Sweep(NamedTuple):
    """For each scene, `errors` has a mean error for each value, method and seed."""

    name: str
    label: str
    values: Sequence[float]
    methods: Sequence[str]
    errors: Mapping[str, Array]


def plot_sweep(sweep: Sweep) -> Figure:
    figure = Figure(figsize=(9.0, 4.0))
    panels = figure.subplots(1, len(sweep.errors), sharey=True)
    for axes, (scene, errors) in zip(panels, sweep.errors.items(), strict=True):
        seeds = errors.shape[2]
        means, reaches = errors.mean(axis=2).T, 2 * errors.std(axis=2).T / seeds**0.5
        for name, mean, reach, style in zip(sweep.methods, means, reaches, _STYLES, strict=True):
            colour, marker = style
            axes.plot(sweep.values, mean, color=colour, marker=marker, mfc="none", label=name)
            axes.fill_between(
                sweep.values, mean - reach, mean + reach, color=colour, alpha=0.15, lw=0
            )
        _style(axes, sweep.label, sweep.values, f"{scene}: {seeds} seeds, two standard errors")
    panels[0].set(ylabel="mean error (m)", ylim=(0, None))
    legend_aside(panels[-1])
    figure.text(0.5, -0.04, "Trilateration is scored only where it has a place.", ha="center")
    return figure


def plot_reach(
    reaches: Sequence[float],
    ours: Mapping[str, Array],
    published: Mapping[str, tuple[float, float]],
) -> Figure:
    """The paper's shares are those at the first and the last reach."""
    figure = Figure(figsize=(6.4, 4.0))
    axes = figure.add_subplot(ylabel="users that can be localized (%)")
    for (name, shares), (colour, marker) in zip(ours.items(), _STYLES, strict=True):
        axes.plot(reaches, 100 * shares, color=colour, marker=marker, mfc="none", label=name)
    for (name, ends), (colour, _) in zip(published.items(), _STYLES, strict=False):
        percent = [100 * share for share in ends]
        axes.plot([reaches[0], reaches[-1]], percent, "*", ms=11, c=colour, label=f"paper, {name}")
    _style(axes, "radio range (m)", reaches, "From the links of each step alone")
    legend_aside(axes)
    return figure


def _style(axes: Axes, label: str, ticks: Sequence[float], title: str) -> None:
    axes.set(xlabel=label, xticks=ticks)
    axes.set_title(title, fontsize=10)
    axes.tick_params(length=0)
    axes.grid(color=GRID, lw=0.7)
