"""The experiment of Wang et al. (2017), section 5.1, beside its published figures."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from wsn_localization.core.estimates import Progress
from wsn_localization.core.geometry import Array
from wsn_localization.evaluation.claims import text_row
from wsn_localization.evaluation.plots import write_pngs
from wsn_localization.evaluation.wang_methods import (
    Filter,
    follow,
    localizable_shares,
    trilaterate,
)
from wsn_localization.evaluation.wang_plots import Sweep, plot_reach, plot_sweep
from wsn_localization.evaluation.wang_trial import SPEED, STEPS, Scene, Trials, make_trials

# The paper states the first, but its errors are those of the second.
SCENES = {"20 m radio range": Scene(), "all in range": Scene(reach=math.inf)}
# By the field of the scene that is varied.
SWEEPS: dict[str, tuple[str, Sequence[Any]]] = {
    "loss": ("share of ranges lost", (0.04, 0.08, 0.12, 0.16, 0.2)),
    "error": ("mean range error (m)", (0.5, 1.0, 1.5, 2.0, 2.5)),
    "users": ("users", (4, 8, 12, 16)),
}
REACHES = tuple(range(15, 25))

# Each user's mean error, from its section 5.1.2.
PUBLISHED = {
    "trilateration": (1.1218, 1.4868, 1.3454, 1.3409),
    "EKF": (0.6632, 0.9230, 0.8825, 0.9778),
    "MEKF": (0.5259, 0.7534, 0.6975, 0.7970),
}
_PUBLISHED_SWEEPS = {
    "loss": "the MEKF is 43.4-48.9% below trilateration and 20.1-22.3% below the EKF",
    "error": "the MEKF is 34.2-51.6% below trilateration and 24.5-37.7% below the EKF",
    "users": "the MEKF goes from 0.715 to 0.572, and the EKF stays level",
}
_PUBLISHED_SHARES = {"trilateration": (0.196, 0.942), "MEKF": (0.734, 1.0)}  # at 15 and 24 m
_SHARES = ("three anchors", "unique by rigidity", "any three nodes")

_FILTERS = {"EKF": False, "MEKF": True}
_POWERS = {"squared": 2, "plain": 1}
_PROCESS_LEVELS = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
_USUAL_RANGE = 15.0  # m; turns a range's variance into that of its square
_TUNING_SEEDS = 10
_WARM_UP = 10  # steps that are not scored
_row = partial(text_row, 30, 7)


class Score(NamedTuple):
    """Mean errors by user and by seed, and the share of steps with a place. `q` was tuned."""

    by_user: Array
    by_seed: Array
    covered: float
    q: float | None = None


def reproduce(seeds: int = 100, out: Path | None = None, progress: Progress | None = None) -> str:
    """The tables and the sweeps, as text. The plots go to `out`."""
    if out:
        out.mkdir(parents=True, exist_ok=True)  # a folder that cannot be made shows before the wait
    tell = progress or (lambda share: None)
    sweeps = []
    with Parallel(n_jobs=-1 if seeds > 1 else 1) as parallel:
        tables = parallel(delayed(compare)(scene, seeds) for scene in SCENES.values())
        for done, (field, (label, values)) in enumerate(SWEEPS.items(), 1):
            tell(done / (len(SWEEPS) + 2))
            errors = parallel(
                delayed(_best_of_each)(replace(scene, **{field: value}), seeds, table)
                for scene, table in zip(SCENES.values(), tables, strict=True)
                for value in values
            )
            by_scene = dict(zip(SCENES, np.split(np.array(errors), len(SCENES)), strict=True))
            sweeps.append(Sweep(field, label, values, list(PUBLISHED), by_scene))
        shares = np.array(parallel(delayed(_shares)(reach, seeds) for reach in REACHES)).T
        tell(1.0)

    lines = [f"Wang et al. (2017), MEKF: the mean error in m over {seeds} seeds"]
    lines += ["", *_published_table()]
    for name, table in zip(SCENES, tables, strict=True):
        lines += ["", *_table(name, table)]
    for sweep in sweeps:
        lines += ["", *_sweep_table(sweep)]
    lines += ["", *_reach_table(shares), "", *_choices(min(seeds, _TUNING_SEEDS))]
    if out:
        figures = {sweep.name: plot_sweep(sweep) for sweep in sweeps}
        ours = dict(zip(_SHARES, shares, strict=True))
        figures["reach"] = plot_reach(REACHES, ours, _PUBLISHED_SHARES)
        lines += ["", write_pngs(out, figures)]
    return "\n".join(lines)


def compare(scene: Scene, seeds: int) -> dict[str, Score]:
    """Every form of every method, on the same trials."""
    trials, truth = make_trials(scene, range(seeds))
    scores = {
        "trilateration, linear": score(trilaterate(trials, refined=False), truth),
        "trilateration, refined": score(trilaterate(trials, refined=True), truth),
    }
    for name, cooperative in _FILTERS.items():
        scores[f"{name}, as published"] = score(follow(trials, Filter(cooperative)), truth)
        for form, power in _POWERS.items():
            scores[f"{name}, tuned, {form}"] = _tuned_score(
                scene, trials, truth, cooperative, power
            )
    return scores


def tune(scene: Scene, cooperative: bool, power: int, seeds: Sequence[int]) -> Filter:
    """The filter that is told the range noise, with the Q that serves it best on these seeds."""
    trials, truth = make_trials(scene, seeds)
    r = (scene.sigma * power * _USUAL_RANGE ** (power - 1)) ** 2
    tried = [Filter(cooperative, power, q, r, mid_hall=True) for q in _PROCESS_LEVELS]
    return min(tried, key=lambda each: float(score(follow(trials, each), truth).by_seed.mean()))


def score(places: Array, truth: Array) -> Score:
    """Over the steps at which the method has a place."""
    errors = np.ma.masked_invalid(np.linalg.norm(places - truth, axis=-1)[:, _WARM_UP:])
    by_user, by_seed = (errors.mean(axis=axes).filled(np.nan) for axes in ((0, 1), (1, 2)))
    return Score(by_user, by_seed, errors.count() / errors.size)


def _tuned_score(
    scene: Scene, trials: Trials, truth: Array, cooperative: bool, power: int
) -> Score:
    seeds = len(truth)
    method = tune(scene, cooperative, power, range(seeds, seeds + min(seeds, _TUNING_SEEDS)))
    return score(follow(trials, method), truth)._replace(q=method.q)


def _best_of_each(scene: Scene, seeds: int, table: dict[str, Score]) -> Array:
    """The errors (methods, seeds) of the forms that did best in the table, tuned anew."""
    trials, truth = make_trials(scene, range(seeds))
    scores = [score(trilaterate(trials, refined=True), truth)]
    for name, cooperative in _FILTERS.items():
        errors = {k: table[f"{name}, tuned, {form}"].by_seed.mean() for form, k in _POWERS.items()}
        scores.append(
            _tuned_score(scene, trials, truth, cooperative, min(errors, key=errors.__getitem__))
        )
    return np.array([each.by_seed for each in scores])


def _shares(reach: float, seeds: int) -> tuple[float, float, float]:
    return localizable_shares(make_trials(Scene(reach=reach), range(seeds))[0])


def _published_table() -> Iterator[str]:
    yield _row("The paper", ["user 1", "user 2", "user 3", "user 4", "all"], indent="")
    for name, errors in PUBLISHED.items():
        yield _row(name, [f"{each:.3f}" for each in (*errors, np.mean(errors))])
    ours = {name: np.r_[errors, np.mean(errors)] for name, errors in PUBLISHED.items()}
    for name in ("trilateration", "EKF"):
        yield _gain_row(f"MEKF below {name}", ours["MEKF"], ours[name])


def _table(title: str, scores: dict[str, Score]) -> Iterator[str]:
    header = ["user 1", "user 2", "user 3", "user 4", "all", "+-", "placed", "q"]
    yield _row(f"Ours, {title}", header, indent="")
    means = {name: np.r_[each.by_user, each.by_seed.mean()] for name, each in scores.items()}
    for name, each in scores.items():
        cells = [f"{value:.3f}" for value in means[name]]
        cells += [f"{each.by_seed.std() / len(each.by_seed) ** 0.5:.3f}", f"{each.covered:.0%}"]
        yield _row(name, [*cells, f"{each.q:g}" if each.q else ""])
    published, best = {}, {}
    for name in PUBLISHED:
        forms = [errors for form, errors in means.items() if form.startswith(name)]
        published[name], best[name] = forms[0], min(forms, key=lambda errors: float(errors[-1]))
    for kind, chosen in ("as published", published), ("each at its best", best):
        yield f"  {kind}, the MEKF is"
        for name in ("trilateration", "EKF"):
            yield _gain_row(f"  below {name}", chosen["MEKF"], chosen[name])


def _sweep_table(sweep: Sweep) -> Iterator[str]:
    yield f"By {sweep.label}, tuned. In the paper {_PUBLISHED_SWEEPS[sweep.name]}."
    for scene, errors in sweep.errors.items():
        yield _row(scene, [f"{value:g}" for value in sweep.values])
        means = dict(zip(sweep.methods, errors.mean(axis=2).T, strict=True))
        for name, own in means.items():
            yield _row(f"  {name}", [f"{mean:.3f}" for mean in own])
        for name in ("trilateration", "EKF"):
            yield _gain_row(f"  MEKF below {name}", means["MEKF"], means[name])


def _reach_table(shares: Array) -> Iterator[str]:
    yield "The share of users that can be localized, by the radio range in m"
    yield _row("", [str(reach) for reach in REACHES])
    for name, own in zip(_SHARES, shares, strict=True):
        yield _row(name, [f"{share:.1%}" for share in own])
    for name, (first, last) in _PUBLISHED_SHARES.items():
        yield _row(f"paper, {name}", [f"{first:.1%}", *[""] * (len(REACHES) - 2), f"{last:.1%}"])


def _gain_row(label: str, errors: Array, baseline: Array) -> str:
    return _row(label, [f"{gain:.1%}" for gain in 1 - errors / baseline])


def _choices(tuning_seeds: int) -> list[str]:
    scene = Scene()
    return [
        "From the paper: 18 x 24 m, corner anchors, one user stands and three walk, 1 s steps",
        "Chosen here, where the paper is silent",
        f"  Gaussian range errors of {scene.error:g} m on average (sigma {scene.sigma:.2f} m), and "
        "no loss",
        f"  {STEPS} steps at {SPEED:g} m/s from a random point of the route; the first {_WARM_UP} "
        "are not scored",
        "  further users take the same three routes; trilateration is scored where it has a place",
        "  tuned: a start mid-hall, R from the true noise, and the best Q = q I from "
        f"{min(_PROCESS_LEVELS):g} to {max(_PROCESS_LEVELS):g}",
        f"  on {tuning_seeds} other seeds, anew for each method and each point of a sweep",
        "The sweeps refine the trilateration, and give each filter its better kind of range.",
    ]
