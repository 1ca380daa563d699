"""Runs one of the recursive filters over a node's looks, in the order that they were taken."""

from __future__ import annotations

import itertools
import math

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.filters.node_filters import FILTERS, Sight, Tuning, first_fix
from wsn_localization.models.looks import Kind
from wsn_localization.solvers.node_posterior import Posterior

_OUTLIER = 3.0  # its variance beyond the usual; a constraint from such a look would be false
_TOGETHER = 0.05  # s
_START_SHARE = 0.5  # of the distance, as the sigma of the start


def filtered_place(found: Posterior, node: str, settings: Settings) -> Array:
    """The filter takes the power, exponent, offsets and error levels that were learnt."""
    places = found.places[node]
    epochs = _epochs(found, node)
    start = places.mean(axis=0)
    if not epochs:
        return np.asarray(start)
    reach = float(np.linalg.norm(start - epochs[0][0].at)) + 1.0
    # Unless the first spot gives a fix, a Gaussian has nothing else to start from.
    if fix := first_fix(epochs[0]):
        start[:2], reach = fix[0][0, :2], float(fix[1][0]) + 1.0
    P = np.diag([(_START_SHARE * reach) ** 2] * 2 + [places[:, 2].var() + 1e-6])
    tuning = Tuning(
        wander=0.0,
        radius=settings.scatter_radius,
        margin=settings.distance_margin,
        particles=settings.particles,
        seed=settings.seed,
    )
    running = FILTERS[settings.method](start[None], P[None], tuning)
    for sights in epochs:
        running.step(sights)
    box = np.reshape(settings.bounds or [-math.inf] * 3 + [math.inf] * 3, (2, 3))
    return np.asarray(np.clip(running.x[0], *box))


def _epochs(found: Posterior, node: str) -> list[list[Sight]]:
    places, timed = found.places[node], []
    for channel in found.channels[node]:
        looks, kind = channel.looks, channel.looks.kind
        misfit = found.misfits[kind][node]
        sigmas, outlying = found.errors[kind].weigh(misfit)
        values = looks.values - channel.offsets(places)
        slope = 1.0 if kind.is_angle else max(float(channel.posterior(places).mean[0]), 0.1)
        if kind is Kind.ARRAY:
            kind, values = Kind.AZIMUTH, values - math.pi
        variances = sigmas**2 * (1 / channel.worth + outlying)
        for n in np.flatnonzero(outlying < _OUTLIER):
            one = slice(n, n + 1)
            doubt = math.sqrt(misfit.pose_variances[n])
            sight = Sight(kind, looks.at[one], values[one], variances[n], sigmas[n], slope, doubt)
            timed.append((round(looks.t[n] / _TOGETHER), sight))
    timed.sort(key=lambda each: each[0])
    groups = itertools.groupby(timed, key=lambda each: each[0])
    return [[sight for _, sight in group] for _, group in groups]
