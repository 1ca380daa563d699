"""How each filter of Gao et al. (2020) is set up, tuned and run on their scene."""

from __future__ import annotations

import itertools
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.geometry import Array, Values
from wsn_localization.evaluation import gao_trial as scene
from wsn_localization.evaluation.gao_trial import Trials
from wsn_localization.filters.node_filters import FILTERS, Sight, Tuning, first_fix
from wsn_localization.models.looks import Kind

WANDERS, FACTORS, STARTS = (0.0, 0.01, 0.1), (0.5, 1.0, 2.0, 4.0), (0.5, 1.0)
_PUBLISHED_STRENGTH_NOISE = 5.0
_FLAT = 1e-6  # m^2; the scene is a plane


@dataclass(frozen=True)
class Method:
    """`factor` multiplies the bearings' true variance. Without one, R is the paper's.

    `start` is the first fix's sigma, as a share of its distance.
    """

    kind: str
    tuning: Tuning
    factor: float | None = None
    start: float = 0.5

    def constrained(self, radius: float, margin: float | None) -> Method:
        return replace(
            self, kind="nic-ukf", tuning=replace(self.tuning, radius=radius, margin=margin)
        )


def published(kind: str) -> Method:
    """With the paper's Q, R and sigma points, the scene's Rm and no margin."""
    return Method(kind, Tuning(wander=1.0, alpha=0.01, radius=scene.RADIUS, margin=0.0))


def tune(method: Method, trials: Sequence[Trials]) -> Method:
    """The settings with the least geometric mean of the RMSE, so both start and end count."""
    tried = [
        Method(method.kind, replace(method.tuning, wander=wander, alpha=alpha), factor, start)
        for wander, factor, start in itertools.product(WANDERS, FACTORS, STARTS)
        for alpha in ((0.01, 1.0) if "ukf" in method.kind else (1.0,))
    ]
    joined = Trials.joined(trials)
    return min(tried, key=lambda each: np.log(rmse(errors(joined, each))).mean())


def errors(trials: Trials, method: Method) -> Array:
    """In metres (steps, seeds, nodes)."""
    return scene.distances(follow(trials, method))


def rmse(distances: Array) -> Array:
    """At each step."""
    return np.asarray(np.sqrt(np.mean(distances**2, axis=(1, 2))))


def follow(trials: Trials, method: Method) -> Array:
    """The estimates (steps, b, 3). The first is where the first bearing and strength point."""
    fix = first_fix(_sights(trials, 0, 1.0, 1.0))
    assert fix is not None
    start, reach = fix
    P = (method.start * reach[:, None, None]) ** 2 * np.diag([1.0, 1.0, 0.0]) + _FLAT * np.eye(3)
    running, places = FILTERS[method.kind](start, P, method.tuning), [start]
    for step in range(1, len(trials.t)):
        variances: tuple[Values, Values] = scene.BEARING_NOISE**2, _PUBLISHED_STRENGTH_NOISE**2
        if method.factor is not None:
            squared = np.sum((running.x - trials.at[step]) ** 2, axis=1)
            # Scatterers that fill a disc lie Rm / 2 to the side of its centre.
            scatter = scene.RADIUS**2 / 4 / np.maximum(squared, scene.RADIUS**2)
            true = scene.BEARING_NOISE**2 + scatter + trials.heading_variances[step]
            variances = method.factor * true, scene.SHADOWING**2
        running.step(_sights(trials, step, *variances))
        places.append(running.x)
    return np.array(places)


def cpu_time(trials: Trials, method: Method) -> float:
    """Seconds for one drive, with each node in a filter of its own as on a robot."""
    began, count = time.process_time(), trials.bearings.shape[1]
    for index in range(count):
        follow(trials.row(index), method)
    return (time.process_time() - began) * len(scene.NODES) / count


def _sights(trials: Trials, step: int, of_bearing: Values, of_strength: Values) -> list[Sight]:
    at, gain = trials.at[step], trials.strengths[step] - scene.POWER
    bearing, doubt = trials.bearings[step], np.sqrt(trials.heading_variances[step])
    return [
        Sight(Kind.AZIMUTH, at, bearing, of_bearing, scene.BEARING_NOISE, pose_sigma=doubt),
        Sight(Kind.STRENGTH, at, gain, of_strength, scene.SHADOWING, scene.EXPONENT),
    ]
