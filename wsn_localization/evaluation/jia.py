"""The calibration experiment of Jia et al. (2015), section 7, beside its published figures."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.estimates import Progress, Trajectory
from wsn_localization.core.geometry import Array, arc, compose, wrap
from wsn_localization.core.measurements import KnownPose, Odometry, Range, Run
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.calibrator import Calibrator
from wsn_localization.evaluation import jia_fixes, jia_survey
from wsn_localization.evaluation.claims import judge, text_row

# From the paper. A step takes one second.
BEACONS = np.array([[0, 3, 3], [-2, 1, 3], [2, 1, 3], [-2, 5, 3], [2, 5, 3]], dtype=float)
START, SIDE = (-3.0, 0.0, 0.0), 6.0
RANGE_NOISE, WHEEL_NOISE = 0.03, 0.01
KICK_STEP, KICK = 90, math.pi / 4
# Its mean errors of x, y and heading, without and with the kick.
PUBLISHED = (
    {
        "ekf": (0.0336, 0.0644, 0.0244),
        "hinf": (0.0287, 0.0612, 0.0233),
        "stf": (0.0338, 0.0669, 0.0221),
    },
    {
        "ekf": (0.0367, 0.0700, 0.0525),
        "hinf": (0.0380, 0.0739, 0.0570),
        "stf": (0.0300, 0.0702, 0.0369),
    },
)

# What the paper leaves open.
STEPS_PER_SIDE, WHEEL_TRACK, SURVEY_SIGMA, START_SIGMA = 30, 0.4, 0.05, 0.01
# Its sensors have no scale error, offset or lever arm, and every method is told so. The
# filters' own settings did best in a sweep over other seeds.
SETTINGS = Settings(
    odometry_scale_sigma=0.0,
    range_scale_sigma=0.0,
    range_offset_sigma=0.0,
    lever_arm=(0.0, 0.0, 0.0),
    late_window=0.0,
    hinf_gamma=0.3,
    stf_forgetting=0.95,
    stf_weakening=1.0,
)

METHODS = ("ekf", "hinf", "stf", "smoother")
_TITLES = "Undisturbed", f"With a heading error of pi/4 at step {KICK_STEP}"
_COLUMNS = "x", "y", "heading", "beacons"
# The paper's claims, as the table, the method that it has beat the EKF, and the column.
_CLAIMS = (
    (0, "hinf", "x"),
    (0, "hinf", "y"),
    (0, "stf", "heading"),
    (1, "stf", "x"),
    (1, "stf", "heading"),
)
_SEEDS_AT_ONCE = 10
_row = partial(text_row, 12, 9)


@dataclasses.dataclass(frozen=True)
class Trial:
    """One lap: what was measured, the rough map, and the true pose at each step."""

    run: Run
    rough: BeaconMap
    truth: Array


def reproduce(seeds: int = 100, out: Path | None = None, progress: Progress | None = None) -> str:
    """The survey, the calibration and the fixes, as text. The survey's plot goes to `out`."""
    if out:
        out.mkdir(parents=True, exist_ok=True)
    survey = jia_survey.report(seeds, out)
    results: list[Array] = []
    with Parallel(n_jobs=-1 if seeds > 1 else 1) as parallel:
        for first in range(0, seeds, _SEEDS_AT_ONCE):
            batch = range(first, min(first + _SEEDS_AT_ONCE, seeds))
            results += parallel(delayed(_both_tables)(seed) for seed in batch)
            if progress:
                progress(len(results) / seeds)
    errors = np.array(results)
    lines = [f"Jia et al. (2015), calibration: mean errors in m and rad over {seeds} seeds"]
    for table, title in enumerate(_TITLES):
        lines += ["", title, *_table(errors[:, table].mean(axis=0), PUBLISHED[table])]
    lines += ["", "The paper's claims, by the difference from the EKF on the same seeds"]
    lines += [_verdict(errors, *claim) for claim in _CLAIMS]
    fixes = jia_fixes.report(BEACONS, RANGE_NOISE, seeds)
    return "\n".join([*survey, "", *lines, "", *_choices(), "", *fixes])


def make_trial(seed: int, kicked: bool) -> Trial:
    """A seed's noise is the same with and without the kick."""
    rng = np.random.default_rng(seed)
    side = [(SIDE / STEPS_PER_SIDE, 0.0)] * STEPS_PER_SIDE
    moves = np.array([*side, (0.0, math.pi / 2)] * 3 + side)
    poses = [START]
    for forward, turn in moves.tolist():
        poses.append(compose(poses[-1], arc(forward, 0.0, turn)))
    truth = np.array(poses)

    left, right = rng.normal(0.0, WHEEL_NOISE, (2, len(moves)))
    measured = moves + np.column_stack([(left + right) / 2, (right - left) / WHEEL_TRACK])
    measured[KICK_STEP - 1, 1] += KICK * kicked
    distances = np.linalg.norm((truth * [1, 1, 0])[:, None] - BEACONS, axis=2)
    distances += rng.normal(0.0, RANGE_NOISE, distances.shape)
    run = Run(
        odometry=[
            Odometry(float(t), "robot", *speeds) for t, speeds in enumerate(measured.tolist())
        ],
        ranges=[
            Range(float(t), "robot", str(k), float(d)) for (t, k), d in np.ndenumerate(distances)
        ],
        starts=[KnownPose(0.0, "robot", (*START[:2], 0.0), START[2], START_SIGMA, START_SIGMA)],
    )
    sigma = SURVEY_SIGMA, SURVEY_SIGMA, SURVEY_SIGMA
    surveyed = rng.normal(BEACONS, SURVEY_SIGMA).tolist()
    rough = {str(k): Beacon(str(k), tuple(place), sigma) for k, place in enumerate(surveyed)}
    return Trial(run, BeaconMap(rough), truth)


def mean_errors(trial: Trial, settings: Settings) -> Array:
    """The mean absolute error of x, y and heading, and the beacons' mean distance at the end."""
    smooths = settings.method == "smoother"
    calibrator = Calibrator(trial.rough, settings, background=smooths)
    estimates, steps = [], np.arange(len(trial.truth), dtype=float)
    for t, measurements in itertools.groupby(trial.run.measurements(), lambda each: each.t):
        for measurement in measurements:
            calibrator.add(measurement)
        if not smooths and (estimate := calibrator.estimate(t)):
            estimates.append(estimate)
    path = calibrator.smooth(steps)[0] if smooths else Trajectory.of(estimates)
    errors = path.poses[:, [0, 1, 3]] - trial.truth
    errors[:, 2] = wrap(errors[:, 2])
    found = calibrator.beacon_map().beacons
    places = np.array([found[name].position for name in trial.rough.beacons])
    return np.append(np.abs(errors).mean(axis=0), np.linalg.norm(places - BEACONS, axis=1).mean())


def _both_tables(seed: int) -> Array:
    trials = make_trial(seed, kicked=False), make_trial(seed, kicked=True)
    methods = [dataclasses.replace(SETTINGS, method=method) for method in METHODS]
    return np.array([[mean_errors(trial, settings) for settings in methods] for trial in trials])


def _table(ours: Array, published: dict[str, tuple[float, float, float]]) -> Iterator[str]:
    yield _row("", ["ours", "", "", "", "paper"])
    yield _row("", [*_COLUMNS, *_COLUMNS[:3]])
    for method, own in zip(METHODS, ours, strict=True):
        yield _row(method, [f"{value:.4f}" for value in (*own, *published.get(method, ()))])


def _verdict(errors: Array, table: int, method: str, column: str) -> str:
    own = errors[:, table, :, _COLUMNS.index(column)]
    gaps = own[:, METHODS.index(method)] - own[:, METHODS.index("ekf")]
    claim = f"  {method} has the smaller {column} error {('undisturbed', 'with the kick')[table]}:"
    return f"{claim} {judge(gaps)}"


def _choices() -> list[str]:
    return [
        "Chosen here, where the paper is silent",
        f"  one lap of {STEPS_PER_SIDE} steps a side, with a step for each turn on the spot",
        f"  wheels {WHEEL_TRACK} m apart, each with the paper's {WHEEL_NOISE} m of noise a step",
        f"  beacons first known to {SURVEY_SIGMA} m, and the start to {START_SIGMA} m and rad",
        "  the kick is a turn that the odometry reports and the robot did not make",
        f"  hinf_gamma {SETTINGS.hinf_gamma}, stf_forgetting {SETTINGS.stf_forgetting}, "
        f"stf_weakening {SETTINGS.stf_weakening}; every method learns its noise levels",
        "The smoother is not in the paper, and uses later readings too.",
    ]
