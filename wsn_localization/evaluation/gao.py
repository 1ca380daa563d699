"""The experiment of Gao et al. (2020), section 5.1, and what their constraints do."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from wsn_localization.core.estimates import Progress
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import DEFAULTS
from wsn_localization.evaluation import gao_methods as methods
from wsn_localization.evaluation import gao_trial as scene
from wsn_localization.evaluation.claims import judge, text_row
from wsn_localization.evaluation.gao_methods import Method, errors, published, rmse
from wsn_localization.evaluation.gao_plots import plot_errors, plot_run_times
from wsn_localization.evaluation.gao_trial import RADIUS, TRACKS, Trials, make_trials
from wsn_localization.evaluation.plots import write_pngs

KINDS = ("kf", "ekf", "ukf", "pf", "nic-ukf")
DIVERGED = 2 * RADIUS  # m at the end: further off than any scatterer is from another
TIMES = (5, 10, 30, 75)

# Each has Rm, the distance constraint's margin, and the share of bearings that point anywhere.
_CONSTRAINTS = {
    "bearing alone": (RADIUS, None, 0.0),
    **{f"margin {margin} sigma": (RADIUS, margin, 0.0) for margin in (4, 3, 2, 0)},
    "the paper's Rm": (scene.PUBLISHED_RADIUS, None, 0.0),
    "half the true Rm": (RADIUS / 2, None, 0.0),
    "2% wild bearings": (RADIUS, None, 0.02),
}
_TUNING_SEEDS, _TIMED_SEEDS, _FIX_SEEDS = 10, 3, 20
_VERDICTS = {"holds": "helps", "the reverse holds": "hurts"}
_row = partial(text_row, 20, 10)


def reproduce(seeds: int = 100, out: Path | None = None, progress: Progress | None = None) -> str:
    """The tables as text. The plots go to `out`."""
    if out:
        out.mkdir(parents=True, exist_ok=True)  # a folder that cannot be made shows before the wait
    stages = iter(np.linspace(0, 1, len(KINDS) + 4 * len(TRACKS) + 1)[1:].tolist())

    def done() -> None:
        if progress:
            progress(next(stages))

    scored, spare = range(seeds), range(seeds, seeds + min(seeds, _TUNING_SEEDS))
    tuned = _tuned([make_trials(name, spare) for name in TRACKS], done)
    timed = make_trials(TRACKS[0], scored[:_TIMED_SEEDS])
    costs = {name: methods.cpu_time(timed, method) for name, method in tuned.items()}
    lines = [f"Gao et al. (2020), NIC-UKF: the RMSE in m of three nodes, over {seeds} seeds"]
    curves = {}
    for name in TRACKS:
        trials = make_trials(name, scored)
        found = {label: errors(trials, method) for label, method in tuned.items()}
        curves[name] = {label: rmse(each) for label, each in found.items()}
        lines += ["", *_over_time(f"The {name} track, tuned", found)]
        done()
        found_so = {kind.upper(): errors(trials, published(kind)) for kind in KINDS}
        lines += ["", *_over_time("The same with the paper's Q and R, and no margin", found_so)]
        done()
        lines += ["", *_constraints(name, scored, tuned["UKF"])]
        done()
        lines += ["", *_without_heading(name, scored[:_FIX_SEEDS], tuned["NIC-UKF"])]
        done()
    lines += ["", *_settings(tuned, costs), "", *_choices(len(spare))]
    if out:
        figures = {"errors": plot_errors(curves, seeds), "run_time": plot_run_times(costs)}
        lines += ["", write_pngs(out, figures)]
    return "\n".join(lines)


def diverged(distances: Array) -> int:
    """The seeds in which any node ends far off, or at no place at all."""
    return int((~(distances[-1] < DIVERGED)).any(axis=1).sum())


def verdict(gaps: Array) -> str:
    """`gaps` has each seed's error with the constraints, minus that without."""
    if not gaps.any():
        return "idle"
    return _VERDICTS.get(judge(gaps).rpartition(", ")[2], "unclear")


def _tuned(trials: Sequence[Trials], done: Callable[[], None]) -> dict[str, Method]:
    tuned = {}
    for kind in KINDS:
        method = published(kind)
        if kind == "nic-ukf":
            method = method.constrained(RADIUS, DEFAULTS.distance_margin)
        tuned[kind.upper()] = methods.tune(method, trials)
        done()
    return tuned


def _over_time(title: str, found: Mapping[str, Array]) -> Iterator[str]:
    yield title
    yield _row("", [*(f"{t} s" for t in TIMES), "end", "worst end", "diverged"])
    for name, each in found.items():
        values = [*rmse(each)[[*TIMES, -1]], each[-1].max()]
        yield _row(name, [*(f"{value:.2f}" for value in values), str(diverged(each))])


def _constraints(track: str, seeds: Sequence[int], ukf: Method) -> Iterator[str]:
    yield "The tuned UKF with constraints, against itself without them on the same seeds"
    yield _row("", ["10 s", "without", "", "end", "without", "", "diverged", "without"])
    shares = {wild for _, _, wild in _CONSTRAINTS.values()}
    trials = {wild: make_trials(track, seeds, wild) for wild in shares}
    plain = {wild: errors(each, ukf) for wild, each in trials.items()}
    for label, (radius, margin, wild) in _CONSTRAINTS.items():
        pair, cells = (errors(trials[wild], ukf.constrained(radius, margin)), plain[wild]), []
        for step in 10, -1:
            own, other = (np.sqrt(np.mean(each[step] ** 2, axis=1)) for each in pair)
            cells += [*(f"{rmse(each)[step]:.2f}" for each in pair), verdict(own - other)]
        yield _row(label, [*cells, *(str(diverged(each)) for each in pair)])


def _without_heading(track: str, seeds: Sequence[int], method: Method) -> Iterator[str]:
    fixes = f"position fixes good to {scene.FIX_SIGMA:g} m"
    yield f"At the end, from {fixes} and no heading, over {len(seeds)} seeds"
    yield _row("", ["NIC-UKF", "diverged", "UKF", "diverged"])
    for motion in "velocity", "ctra":
        trials, cells = scene.from_fixes(track, seeds, motion), []
        for each in method, Method("ukf", method.tuning, method.factor, method.start):
            found = errors(trials, each)
            cells += [f"{rmse(found)[-1]:.2f}", str(diverged(found))]
        yield _row(motion, cells)


def _settings(tuned: Mapping[str, Method], costs: Mapping[str, float]) -> Iterator[str]:
    yield f"CPU time for the three nodes and {scene.STEPS} s, and the tuned settings"
    yield _row("", ["ms", "real time", "Q", "factor", "start", "alpha"])
    for name, method in tuned.items():
        speed = [f"{1000 * costs[name]:.0f}", f"{scene.STEPS / costs[name]:.0f}x"]
        values = [method.tuning.wander, method.factor, method.start]
        values += [method.tuning.alpha] if "UKF" in name else []
        yield _row(name, [*speed, *(f"{value:g}" for value in values)])


def _choices(tuning_seeds: int) -> list[str]:
    return [
        "The paper gives plots and no figures. It claims that NIC-UKF converges soonest and does",
        "not diverge at the start, and that only the PF takes longer to run.",
        f"From the paper: the nodes, {scene.STEPS} steps of 1 m, an exponent of "
        f"{scene.EXPONENT:g}, {scene.SHADOWING:g} dB of shadowing, 200 particles",
        "Chosen here",
        f"  both tracks are closed, around (40, 40); Rm is {RADIUS:g} m, as its "
        f"{scene.PUBLISHED_RADIUS:g} m would hold the whole scene",
        "  each filter knows the power and exponent, and starts where the first reading points",
        "  tuned: Q, a factor on the bearings' true variance, the start's sigma as a share of its",
        f"  distance, and alpha, on {tuning_seeds} other seeds; NIC-UKF's margin is the default, "
        f"{DEFAULTS.distance_margin:g} sigma",
        f"  a seed has diverged if a node ends more than {DIVERGED:g} m off",
    ]
