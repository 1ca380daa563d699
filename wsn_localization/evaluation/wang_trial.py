"""The simulation of Wang et al. (2017): users who walk a hall, and the ranges that they measure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.geometry import Array

# From the paper's section 5.1.1. A step takes one second.
ANCHORS = np.array([[0.0, 0.0], [18.0, 0.0], [18.0, 24.0], [0.0, 24.0]])
STANDING_AT = (10.0, 12.0)

# What the paper leaves open. The routes are lists of corners, and the first has only edges.
STEPS, SPEED = 100, 1.0
_ROUTES = ((0, 1, 2, 3), (0, 2, 1, 3), (1, 3, 2, 0))


@dataclass(frozen=True)
class Scene:
    """`error` is a range's mean absolute error in m, and `loss` the share that is lost."""

    users: int = 4
    reach: float = 20.0
    error: float = 1.0
    loss: float = 0.0

    @property
    def sigma(self) -> float:
        return self.error * math.sqrt(math.pi / 2)


@dataclass(frozen=True)
class Trials:
    """All that a method is given: `ranges` (seeds, steps, links), NaN where there is none.

    A link leads from the user `near` to the node `far`. The anchors are numbered after the users.
    """

    users: int
    near: Array
    far: Array
    ranges: Array

    def incidence(self) -> Array:
        """(links, users): 1 at a link's near end, and -1 at its far end."""
        users = np.arange(self.users)
        return np.asarray(1.0 * (self.near[:, None] == users) - (self.far[:, None] == users))

    def to_anchors(self) -> Trials:
        kept = self.far >= self.users
        return Trials(self.users, self.near[kept], self.far[kept], self.ranges[..., kept])


def make_trials(scene: Scene, seeds: Sequence[int]) -> tuple[Trials, Array]:
    """The measurements, and the true places (seeds, steps, users, 2).

    A seed's first users walk the same way in any scene.
    """
    truth = np.array([[_walk(seed, user) for user in range(scene.users)] for seed in seeds])
    truth = truth.swapaxes(1, 2)
    near, far = np.triu_indices(scene.users, 1, scene.users + len(ANCHORS))
    nodes = with_anchors(truth)
    distances = np.linalg.norm(nodes[:, :, near] - nodes[:, :, far], axis=-1)
    ranges = np.empty_like(distances)
    for k, seed in enumerate(seeds):
        radio = np.random.default_rng([seed, 1])
        measured = np.abs(radio.normal(distances[k], scene.sigma))
        heard = (radio.random(measured.shape) >= scene.loss) & (distances[k] <= scene.reach)
        ranges[k] = np.where(heard, measured, np.nan)
    return Trials(scene.users, near, far, ranges), truth


def with_anchors(places: Array) -> Array:
    """All nodes, from the users' places (..., users, 2)."""
    anchors = np.broadcast_to(ANCHORS, (*places.shape[:-2], *ANCHORS.shape))
    return np.concatenate([places, anchors], axis=-2)


def _walk(seed: int, user: int) -> Array:
    """User 0 stands. The others take the routes in turn, each from a random point of it."""
    if user == 0:
        return np.tile(STANDING_AT, (STEPS, 1))
    route = _ROUTES[(user - 1) % len(_ROUTES)]
    corners = ANCHORS[[*route, route[0]]]
    marks = np.cumsum([0.0, *map(math.dist, corners[:-1], corners[1:])])
    start = np.random.default_rng([seed, 0, user]).uniform(0, marks[-1])
    walked = (start + SPEED * np.arange(STEPS)) % marks[-1]
    return np.column_stack([np.interp(walked, marks, axis) for axis in corners.T])
