"""The experiment of Elayan and Shubair (2016), section 5, beside its published figures."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from wsn_localization.core.estimates import Progress
from wsn_localization.core.geometry import Array
from wsn_localization.evaluation import elayan_trial as scene
from wsn_localization.evaluation.claims import judge, text_row
from wsn_localization.evaluation.elayan_methods import (
    PARTICLES,
    STEP_VARIANCE,
    THRESHOLD,
    Method,
    follow,
    follow_by_default,
)
from wsn_localization.evaluation.elayan_plots import Sweep, plot_sweep
from wsn_localization.evaluation.elayan_trial import make_trial
from wsn_localization.evaluation.metrics import rms
from wsn_localization.evaluation.plots import write_pngs

METHODS = {
    "EKF": Method("ekf", odometry=False),
    "UKF": Method("ukf", odometry=False),
    "PF": Method("pf", odometry=False),
    "PF-TDOA": Method("pf", odometry=True),
    "EKF+odometry": Method("ekf", odometry=True),
    "UKF+odometry": Method("ukf", odometry=True),
}
# Its Table 2: the mean and variance of the RMSE, from the worst to the best.
PUBLISHED = {
    "EKF": (4.411, 7.1947),
    "UKF": (4.0583, 1.6041),
    "PF": (3.433, 0.69623),
    "PF-TDOA": (3.1624, 0.67719),
}
SWEEPS = {
    "particles": (10, 20, 50, 100, 200, 500, 1000),
    "anchors": (3, 4, 5, 6, 8, 12),
    "iterations": (1, 2, 5, 10, 20, 50, 100, 200),
}

# Each claim is that the first has a smaller error than the second.
_CLAIMS = (("UKF", "EKF"), ("PF", "UKF"), ("PF-TDOA", "PF"), ("PF-TDOA", "EKF"))
_FACTORS = (0.5, 1.0, 2.0, 4.0, 8.0)
_TUNING_SEEDS = 20
_SEEDS_AT_ONCE = 10
_row = partial(text_row, 16, 10)


class Scores(NamedTuple):
    """One seed's RMSEs. The last axis is that of `METHODS`, and a sweep's first is its values."""

    told: Array
    tuned: Array
    default: float
    default_share: float
    sweeps: dict[str, Array]


def reproduce(seeds: int = 100, out: Path | None = None, progress: Progress | None = None) -> str:
    """The table, a verdict on each claim and the sweeps, as text. The plots go to `out`."""
    if out:
        out.mkdir(parents=True, exist_ok=True)  # a folder that cannot be made shows before the wait
    scores: list[Scores] = []
    with Parallel(n_jobs=-1 if seeds > 1 else 1) as parallel:
        spare = range(seeds, seeds + min(seeds, _TUNING_SEEDS))
        tuned = parallel(delayed(tune)(method, spare) for method in METHODS.values())
        for first in range(0, seeds, _SEEDS_AT_ONCE):
            batch = range(first, min(first + _SEEDS_AT_ONCE, seeds))
            scores += parallel(delayed(_score)(seed, tuned) for seed in batch)
            if progress:
                progress(len(scores) / seeds)
    sweeps = [
        Sweep(name, values, list(METHODS), np.array([each.sweeps[name] for each in scores]))
        for name, values in SWEEPS.items()
    ]
    lines = [f"Elayan and Shubair (2016), PF-TDOA: the RMSE in m over {seeds} seeds"]
    lines += ["", *_table(scores, tuned)]
    lines += ["", "The paper's ranking, by the difference of the tuned filters on the same seeds"]
    lines += [verdict(np.array([each.tuned for each in scores]), *claim) for claim in _CLAIMS]
    for sweep in sweeps:
        lines += ["", *_sweep_table(sweep)]
    lines += ["", *_choices(len(spare), float(np.mean([each.default_share for each in scores])))]
    if out:
        lines += ["", write_pngs(out, {sweep.name: plot_sweep(sweep) for sweep in sweeps})]
    return "\n".join(lines)


def distances(
    method: Method, seed: int, anchors: int = scene.ANCHORS, steps: int = scene.STEPS
) -> Array:
    """From the truth, after each step."""
    measured, truth = make_trial(seed, anchors, steps)
    return np.asarray(np.linalg.norm(follow(measured, method, seed) - truth, axis=1))


def tune(method: Method, seeds: Sequence[int]) -> Method:
    """The method with the noise factors that serve it best on these seeds."""
    tried = [replace(method, factors=(q, r)) for q, r in itertools.product(_FACTORS, _FACTORS)]
    errors = [np.mean([rms(distances(each, seed)) for seed in seeds]) for each in tried]
    return tried[np.argmin(errors)]


def verdict(errors: Array, better: str, worse: str) -> str:
    """`errors` has a row for each seed, and a column for each of `METHODS`."""
    names = list(METHODS)
    gaps = errors[:, names.index(better)] - errors[:, names.index(worse)]
    return f"  {better} beats {worse}: {judge(gaps)}"


def _score(seed: int, tuned: Sequence[Method]) -> Scores:
    methods = METHODS.values()
    longest = [distances(each, seed, steps=max(SWEEPS["iterations"])) for each in methods]
    told = [rms(each[: scene.STEPS]) for each in longest]
    sweeps = {
        "particles": [
            [
                rms(distances(replace(each, particles=count), seed)) if each.kind == "pf" else own
                for each, own in zip(methods, told, strict=True)
            ]
            for count in SWEEPS["particles"]
        ],
        "anchors": [
            [rms(distances(each, seed, count)) for each in methods] for count in SWEEPS["anchors"]
        ],
        "iterations": [[rms(each[:count]) for each in longest] for count in SWEEPS["iterations"]],
    }
    measured, truth = make_trial(seed)
    by_default = np.linalg.norm(follow_by_default(measured) - truth, axis=1)
    return Scores(
        np.array(told),
        np.array([rms(distances(each, seed)) for each in tuned]),
        rms(by_default),
        float(np.isfinite(by_default).mean()),
        {name: np.array(rows) for name, rows in sweeps.items()},
    )


def _table(scores: Sequence[Scores], tuned: Sequence[Method]) -> Iterator[str]:
    yield _row("", ["true noise", "", "tuned", "", "", "paper"])
    yield _row("", ["mean", "variance", "mean", "variance", "factors", "mean", "variance"])
    for k, (name, method) in enumerate(zip(METHODS, tuned, strict=True)):
        cells = _moments([each.told[k] for each in scores])
        cells += _moments([each.tuned[k] for each in scores])
        cells.append(",".join(f"{factor:g}" for factor in method.factors))
        yield _row(name, cells + [f"{value:.3f}" for value in PUBLISHED.get(name, ())])
    yield _row("wsn track", ["", "", *_moments([each.default for each in scores])])


def _moments(errors: Sequence[float]) -> list[str]:
    return [f"{np.mean(errors):.3f}", f"{np.var(errors):.3f}"]


def _sweep_table(sweep: Sweep) -> Iterator[str]:
    yield f"The mean RMSE by the number of {sweep.name}, with the true noise"
    yield _row("", [str(value) for value in sweep.values])
    for name, means in zip(sweep.methods, sweep.errors.mean(axis=0).T, strict=True):
        yield _row(name, [f"{mean:.3f}" for mean in means])


def _choices(tuning_seeds: int, default_share: float) -> list[str]:
    slowest, fastest = scene.SPEEDS
    return [
        f"From the paper: {PARTICLES} particles, residual resampling below {THRESHOLD} effective, "
        f"{scene.ANCHORS} anchors, {slowest:g}-{fastest:g} m/s",
        "Chosen here, where the paper is silent",
        f"  anchors evenly on a circle of radius {scene.RING:g} m; {scene.STEPS} steps of 1 s, "
        f"from a start known to {scene.START_SIGMA:g} m",
        f"  a new heading each step: at random, or inwards beyond a radius of {scene.ROAMING:g} m",
        f"  its variances are of each axis ({scene.PROCESS_VARIANCE:g} m^2 a step) and of each "
        f"arrival ({scene.ARRIVAL_VARIANCE:g} m^2)",
        "  of its filters only PF-TDOA has odometry; the others add a step's variance, "
        f"{STEP_VARIANCE:.2f} m^2",
        f"  tuned: the best factors on those two variances, from {min(_FACTORS):g} to "
        f"{max(_FACTORS):g}, on {tuning_seeds} other seeds",
        "  iterations are time steps, and the threshold keeps its share of the particles",
        "The filters +odometry are not in the paper. Nor is `wsn track`, which is given no noise,",
        f"start or odometry, and is scored on the {default_share:.0%} of steps where it has a "
        "position.",
    ]
