"""The methods that Wang et al. (2017) compare, in their plain form: a state is x, y, vx and vy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.evaluation.wang_trial import ANCHORS, Trials, with_anchors
from wsn_localization.filters.kalman import Expansion, ExtendedKalmanFilter
from wsn_localization.filters.state import GaussianState
from wsn_localization.models.ranging import path_slopes
from wsn_localization.solvers.rigidity import UNIQUE, localizability

_REFINEMENTS = 8
_DAMPING = 0.05
_PAPER_START_VARIANCE = 1e6
_ALONE_AT_FIRST = 3  # steps; ranges between users who all start at one point have no direction


@dataclass(frozen=True)
class Filter:
    """The MEKF if `cooperative`, and else an EKF for each user.

    It measures ranges to this `power`, with Q = `q` I and R = `r` I. The defaults are the paper's
    Table 2, where all users start at the origin. With `mid_hall` they start there instead.
    """

    cooperative: bool
    power: int = 2
    q: float = 1e-2
    r: float = 1e3
    mid_hall: bool = False


def trilaterate(trials: Trials, refined: bool) -> Array:
    """Places (seeds, steps, users, 2) by linear least squares. NaN with fewer than three anchors.

    If `refined`, Gauss-Newton steps on the ranges themselves follow.
    """
    ranges = trials.to_anchors().ranges.reshape(*trials.ranges.shape[:2], trials.users, -1)
    heard = np.isfinite(ranges)
    enough, places = heard.sum(axis=-1) >= 3, np.full((*ranges.shape[:-1], 2), np.nan)
    ranges, heard = np.nan_to_num(ranges[enough]), heard[enough][..., None]
    # Squared ranges are linear in x, y and x^2 + y^2.
    design = heard * np.column_stack([-2 * ANCHORS, np.ones(len(ANCHORS))])
    found = _solved(design, ranges**2 - (ANCHORS**2).sum(axis=1), 0.0)[:, :2]
    for _ in range(_REFINEMENTS * refined):
        lengths, slopes = path_slopes((*found.T[..., None], 0.0), (*ANCHORS.T, 0.0), 1.0)
        found = found + _solved(heard * np.stack(slopes[:2], axis=-1), ranges - lengths, _DAMPING)
    places[enough] = found
    return places


def follow(trials: Trials, method: Filter) -> Array:
    """The estimated places (seeds, steps, users, 2)."""
    trials = trials if method.cooperative else trials.to_anchors()
    return np.array([list(_filtered(trials, ranges, method)) for ranges in trials.ranges])


def localizable_shares(trials: Trials) -> tuple[float, float, float]:
    """How often a user hears three anchors, is fixed by the whole graph, and hears three nodes."""
    heard = np.isfinite(trials.ranges).reshape(-1, len(trials.near))
    graphs, counts = np.unique(heard, axis=0, return_counts=True)
    ends, names = np.abs(trials.incidence()), [str(k) for k in range(trials.users + len(ANCHORS))]
    anchors = {names[trials.users + k]: (x, y, 0.0) for k, (x, y) in enumerate(ANCHORS)}
    unique = []
    for graph in graphs:
        pairs = zip(trials.near[graph], trials.far[graph], strict=True)
        links = [(names[a], names[b]) for a, b in pairs]
        verdicts = localizability(anchors, names[: trials.users], links)
        unique.append([each == UNIQUE for each in verdicts.values()])
    tests = (graphs & (trials.far >= trials.users)) @ ends >= 3, unique, graphs @ ends >= 3
    alone, together, counted = (np.average(np.mean(k, axis=1), weights=counts) for k in tests)
    return float(alone), float(together), float(counted)


def _solved(design: Array, values: Array, damping: float) -> Array:
    transposed = design.swapaxes(1, 2)
    normal = transposed @ design + damping * np.eye(design.shape[2])
    return np.asarray(np.linalg.solve(normal, transposed @ values[..., None])[..., 0])


def _filtered(trials: Trials, ranges: Array, method: Filter) -> Iterator[Array]:
    """The state has all places first, and then all velocities."""
    size, power = 2 * trials.users, method.power
    identity, state = np.eye(size), GaussianState()
    if method.mid_hall:
        start = np.r_[np.tile(ANCHORS.mean(axis=0), trials.users), np.zeros(size)]
        state.add("users", start, np.kron(np.diag([ANCHORS.var(axis=0).max(), 1.0]), identity))
    else:
        state.add("users", np.zeros(2 * size), _PAPER_START_VARIANCE * np.eye(2 * size))
    Q = method.q * np.eye(2 * size)
    kalman, F = ExtendedKalmanFilter(state), np.kron([[1.0, 1.0], [0.0, 1.0]], identity)
    incidence, anchors = trials.incidence(), with_anchors(np.zeros((trials.users, 2)))[trials.far]
    for step, measured in enumerate(ranges):
        kalman.predict(Expansion(F @ state.x, F, partial(np.matmul, F), 2 * size), Q[None])
        heard = np.isfinite(measured)
        if method.mid_hall and step < _ALONE_AT_FIRST:
            heard &= trials.far >= trials.users
        if heard.any():
            expected = _expected(state.x, incidence[heard], anchors[heard], power)
            R = method.r * np.eye(heard.sum())
            innovation = kalman.innovation(measured[heard] ** power, expected, R.diagonal())
            kalman.update(innovation, R[None])
        yield state.x[:size].reshape(-1, 2).copy()


def _expected(x: Array, incidence: Array, anchors: Array, power: int) -> Expansion:
    """The links' lengths to this power. `anchors` has zeros for a link between users."""
    size = len(x) // 2

    def paths(places: Array) -> tuple[Array, list[Array]]:
        spans = (places[0::2].T @ incidence.T, places[1::2].T @ incidence.T, 0.0)
        return path_slopes(spans, (*anchors.T, 0.0), 1.0)

    lengths, slopes = paths(x[:size])
    H, gain = np.zeros((len(lengths), len(x))), power * lengths ** (power - 1)
    for axis in range(2):
        H[:, axis:size:2] = (gain * slopes[axis])[:, None] * incidence
    return Expansion(lengths**power, H, lambda places: paths(places)[0].T ** power, size)
