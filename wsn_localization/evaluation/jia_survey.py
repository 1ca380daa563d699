"""The survey experiment of Jia et al. (2015), section 7: three beacons over a spiral."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from matplotlib.figure import Figure

from wsn_localization.core.geometry import Array
from wsn_localization.evaluation.claims import judge, text_row
from wsn_localization.evaluation.plot_style import BLUE, GREEN, GRID, ORANGE, legend_aside
from wsn_localization.evaluation.plots import write_pngs
from wsn_localization.solvers.survey.problem import SurveyProblem
from wsn_localization.solvers.survey.readings import Pairs, Walk
from wsn_localization.solvers.survey.triples import survey_triangle
from wsn_localization.solvers.survey.walk import with_places

# From the paper, in the frame that a survey chooses.
BEACONS = np.array([[0.0, 0.0], [3.0, 0.0], [1.5, 2.6]])
END_RADIUS = 4.0
_PUBLISHED_GAIN, _PUBLISHED_SLOPE = 0.1, 1.4
# The paper gives no height for this experiment. Its next one has this.
HEIGHT = 3.0

METHODS = ("plain", "weighted", "polished")
_STYLES = ((ORANGE, "s"), (BLUE, "o"), (GREEN, "^"))


@dataclass(frozen=True)
class Scene:
    """The paper's R0, m and sigma."""

    radius: float = 1.5
    steps: float = 9
    noise: float = 0.02


# By the field of the scene that is varied.
SWEEPS = {
    "radius": ("start radius (m)", (0.0, 0.5, 1.0, 1.5, 2.0, 2.5)),
    "steps": ("steps of 60 degrees", (7, 9, 12, 15, 18, 24)),
    "noise": ("range noise (m)", (0.01, 0.02, 0.03, 0.04, 0.05)),
}


def report(seeds: int, out: Path | None = None) -> list[str]:
    """The three sweeps and a verdict on each claim, as lines. Their plot goes to `out`."""
    swept = {
        field: [replace(Scene(), **{field: value}) for value in values]
        for field, (_, values) in SWEEPS.items()
    }
    scenes = list(dict.fromkeys(scene for own in swept.values() for scene in own))
    with Parallel(n_jobs=-1 if seeds > 1 else 1) as parallel:
        tables = parallel(delayed(compare)(scene, seeds) for scene in scenes)
    errors = dict(zip(scenes, tables, strict=True))
    sweeps = {field: [errors[scene] for scene in own] for field, own in swept.items()}

    lines = [f"Jia et al. (2015), survey: the beacons' mean RMSE in m over {seeds} seeds"]
    for field, own in sweeps.items():
        lines += ["", *_table(field, own, seeds)]
    lines += ["", "The paper's claims", *_verdicts(errors[Scene()], sweeps), "", *_choices()]
    if out:
        lines += ["", write_pngs(out, {"survey": _plot(sweeps, seeds)})]
    return lines


def spiral(scene: Scene) -> Array:
    """Equation 26, with a place every 60 degrees from the start radius to the end radius."""
    radii = np.linspace(scene.radius, END_RADIUS, int(scene.steps) + 1)
    angles = np.arange(len(radii)) * np.pi / 3
    rays = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(BEACONS.mean(axis=0) + rays)


def compare(scene: Scene, seeds: int) -> Array:
    """Each method's horizontal RMSE, in a row for each seed at which all have an answer."""
    flat = np.linalg.norm(spiral(scene)[:, None] - BEACONS, axis=2)
    rows = []
    for seed in range(seeds):
        ranges = np.random.default_rng(seed).normal(np.hypot(flat, HEIGHT), scene.noise)
        plain, weighted = (survey_triangle(ranges, weighs) for weighs in (False, True))
        if plain and weighted and weighted.squared_rises[0] > 0:
            start = np.column_stack([_corners(weighted.sides), np.sqrt(weighted.squared_rises)])
            sides = plain.sides, weighted.sides, _polished_sides(ranges, start)
            rows.append([np.sqrt(np.sum((_corners(each) - BEACONS) ** 2) / 3) for each in sides])
    return np.reshape(rows, (-1, len(METHODS)))


def _corners(sides: Array) -> Array:
    base, left, right = sides
    x = (base**2 + left**2 - right**2) / (2 * base)
    return np.array([[0.0, 0.0], [base, 0.0], [x, np.sqrt(max(left**2 - x**2, 0.0))]])


def _polished_sides(ranges: Array, start: Array) -> Array:
    problem = SurveyProblem.free(Walk(np.arange(len(ranges), dtype=float), ranges), Pairs())
    fit = with_places(problem, start).with_problem(walk_noise=problem.walk_noise)
    corners = fit.descended(30, 1e-4).layout.beacons[:, :2]
    return np.asarray(np.linalg.norm(corners[[0, 0, 1]] - corners[[1, 2, 2]], axis=1))


def _means(sweep: list[Array]) -> Array:
    """(methods, values)."""
    return np.transpose([each.sum(axis=0) / (len(each) or np.nan) for each in sweep])


def _table(field: str, sweep: list[Array], seeds: int) -> Iterator[str]:
    (label, values), means = SWEEPS[field], _means(sweep)
    rows = {label: [f"{value:g}" for value in values]}
    for name, own in zip(METHODS, means, strict=True):
        rows[f"  {name}"] = [f"{mean:.4f}" for mean in own]
    rows["  weighted below plain"] = [f"{gain:.0%}" for gain in 1 - means[1] / means[0]]
    rows["  seeds left out"] = [str(seeds - len(each)) for each in sweep]
    for name, cells in rows.items():
        yield text_row(24, 8, name, cells, indent="")


def _verdicts(usual: Array, sweeps: Mapping[str, list[Array]]) -> Iterator[str]:
    gain = 1 - usual[:, 1].mean() / usual[:, 0].mean()
    yield f"  weighted beats plain: {judge(usual[:, 1] - usual[:, 0])}"
    yield f"  by {_PUBLISHED_GAIN:.0%}: here by {gain:.0%}"
    noises, radii = np.array(SWEEPS["noise"][1]), SWEEPS["radius"][1]
    plain, weighted, _ = _means(sweeps["noise"]) @ noises / (noises @ noises)
    yield f"  the RMSE is {_PUBLISHED_SLOPE} sigma: here {plain:.1f} plain, {weighted:.1f} weighted"
    plain, weighted, _ = (radii[k] for k in np.nanargmin(_means(sweeps["radius"]), axis=1))
    yield f"  the best start radius is 1 m: here {plain:g} m plain, {weighted:g} m weighted"


def _choices() -> list[str]:
    return [
        "Chosen here, where the paper is silent",
        f"  the beacons are {HEIGHT:g} m over the tag, whose spiral is centred under them",
        "  the RMSE is horizontal, with the first beacon at the origin and the second along x",
        "  a seed is left out if a closed form finds no triangle",
        "The polish is not in the paper. Unlike the closed forms, it lets the heights differ.",
    ]


def _plot(sweeps: Mapping[str, list[Array]], seeds: int) -> Figure:
    figure = Figure(figsize=(11.0, 3.6))
    panels = figure.subplots(1, len(sweeps), sharey=True)
    for axes, (field, sweep) in zip(panels, sweeps.items(), strict=True):
        label, values = SWEEPS[field]
        for name, means, (colour, marker) in zip(METHODS, _means(sweep), _STYLES, strict=True):
            axes.plot(values, means, color=colour, marker=marker, mfc="none", label=name)
        axes.set(xlabel=label, xticks=values)
        axes.tick_params(length=0)
        axes.grid(color=GRID, lw=0.7)
    noises = np.array(SWEEPS["noise"][1])
    panels[-1].plot(noises, _PUBLISHED_SLOPE * noises, "--", color="#57606a", label="paper")
    panels[0].set(ylabel=f"mean RMSE (m) over {seeds} seeds", ylim=(0, None))
    legend_aside(panels[-1])
    return figure
