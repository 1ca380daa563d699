"""The picture that sets several results of one run side by side."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from wsn_localization.core.estimates import Result, Trajectory
from wsn_localization.core.geometry import best_fit, rotate
from wsn_localization.evaluation.comparison import Evaluation
from wsn_localization.evaluation.metrics import path_errors
from wsn_localization.evaluation.plot_style import (
    BLUE,
    BROWN,
    GREEN,
    GREY,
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
from wsn_localization.evaluation.plots import broken_line

_COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, TEAL, PINK, BROWN)
_ERROR = "horizontal error (m)"


def plot_comparison(
    robot: str, results: Mapping[str, Result], evaluations: Mapping[str, Evaluation]
) -> Figure:
    """Each result's path in the first one's frame, its error over time, and that error sorted."""
    figure = Figure(figsize=(WIDTH, 8.4))
    grid = figure.add_gridspec(2, 2, height_ratios=(2.2, 1), width_ratios=(2, 1), wspace=0.25)
    truths = {k: each.truth.paths[robot] for k, each in evaluations.items() if robot in each.paths}
    shown = next(iter(truths.values()))
    start = float(math.floor(shown.t[0])) if len(shown.t) and shown.t[0] > 1e4 else 0.0
    above = styled(figure.add_subplot(grid[0, :]), "x (m)", "y (m)")
    over_time = styled(figure.add_subplot(grid[1, 0]), time_label(start), _ERROR)
    ranked = styled(figure.add_subplot(grid[1, 1]), _ERROR, "share below")
    true_line = broken_line(shown.t, shown.poses[:, :2])
    above.plot(*true_line.T, color=GREY, lw=3, alpha=0.55, label="true")
    largest = 0.0
    for (name, truth), colour in zip(truths.items(), itertools.cycle(_COLOURS)):
        found = path_errors(results[name].trajectories.get(robot, Trajectory.of([])), truth)
        scored = np.sort(found.distances[found.t >= evaluations[name].scored_from])
        if not len(scored):
            continue
        path = truth.poses[np.isin(truth.t, found.t), :2] + found.errors[:, :2]
        if len(truth.t) == len(shown.t):
            x, y, turn = best_fit(truth.poses[:, :2], shown.poses[:, :2])
            path = rotate(path, turn) + np.array([x, y])
        above.plot(*broken_line(found.t, path).T, color=colour, lw=0.9, label=plain(name))
        errors = broken_line(found.t, np.column_stack([found.t - start, found.distances]))
        over_time.plot(*errors.T, color=colour, lw=0.8)
        ranked.plot(scored, np.linspace(0, 1, len(scored)), color=colour, lw=1.2)
        largest = max(largest, float(np.percentile(scored, 99)))
    over_time.set_ylim(0, 1.3 * largest or None)
    ranked.set_xlim(0, 1.1 * largest or None)
    above.set_aspect("equal", adjustable="datalim")
    add_legend(above)
    return figure
