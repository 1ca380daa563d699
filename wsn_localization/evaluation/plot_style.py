"""The colours, axes and legends that all pictures share."""

from __future__ import annotations

from matplotlib.axes import Axes

WIDTH = 9.6  # inches
BLUE, GREEN, ORANGE, RED = "#1f6feb", "#1a7f37", "#d97706", "#cf222e"
PURPLE, TEAL, PINK, BROWN = "#8250df", "#0e9aa7", "#bf3989", "#7d4e00"
INK, GREY, GRID = "#24292f", "#8c959f", "#e6e9ed"


def styled(axes: Axes, x_label: str, y_label: str) -> Axes:
    axes.set_xlabel(x_label, fontsize=9)
    axes.set_ylabel(y_label, fontsize=9)
    axes.tick_params(labelsize=9, length=0, which="both")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.grid(color=GRID, lw=0.7)
    axes.set_axisbelow(True)
    for spine in axes.spines.values():
        spine.set_color("#d0d7de")
    return axes


def add_legend(axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if entries:
        axes.legend(
            entries.values(),
            entries.keys(),
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncol=8,
            frameon=False,
            fontsize=9,
            borderpad=0,
            columnspacing=1.0,
            handlelength=1.2,
            handletextpad=0.4,
        )


def legend_aside(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)


def time_label(start: float) -> str:
    return f"seconds after {start:.0f}" if start else "time (s)"


def plain(name: str) -> str:
    """An id as a short label that matplotlib does not take for mathematics."""
    name = "".join(letter if letter.isprintable() else "?" for letter in name)
    return (name if len(name) <= 24 else f"{name[:11]}…{name[-12:]}").replace("$", r"\$")
