"""One round of the simulation of Elayan and Shubair (2016): a node's walk, and what it measured."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.geometry import Array

# From the paper's Table 1. A step takes one second.
ANCHORS, SPEEDS = 6, (1.0, 5.0)
PROCESS_VARIANCE, ARRIVAL_VARIANCE = 3.0, 1.0

# What the paper leaves open.
STEPS = 50
RING, ROAMING, START_REACH, START_SIGMA = 50.0, 40.0, 20.0, 5.0  # m


@dataclass(frozen=True)
class Measured:
    """All that a filter is given.

    `anchors` is (m, 2), and `start` the guess before the first step. Each step has a row of
    `odometry` (2), and of `differences` (m - 1) against the first anchor.
    """

    anchors: Array
    start: Array
    odometry: Array
    differences: Array


def make_trial(seed: int, anchors: int = ANCHORS, steps: int = STEPS) -> tuple[Measured, Array]:
    """The measurements, and the true position after each step.

    A seed's walk is the same among any anchors, and more steps only prolong it.
    """
    walk, radio = np.random.default_rng([seed, 0]), np.random.default_rng([seed, 1])
    position = walk.uniform(-START_REACH, START_REACH, 2)
    start = walk.normal(position, START_SIGMA)
    odometry, truth = np.empty((2, steps, 2))
    for step in range(steps):
        speed, heading = walk.uniform(*SPEEDS), walk.uniform(-math.pi, math.pi)
        if math.hypot(*position) > ROAMING:
            heading = math.atan2(-position[1], -position[0])
        odometry[step] = speed * math.cos(heading), speed * math.sin(heading)
        position = truth[step] = walk.normal(position + odometry[step], PROCESS_VARIANCE**0.5)
    angles = math.tau * np.arange(anchors) / anchors
    places = RING * np.column_stack([np.cos(angles), np.sin(angles)])
    arrivals = radio.normal(np.linalg.norm(truth[:, None] - places, axis=2), ARRIVAL_VARIANCE**0.5)
    return Measured(places, start, odometry, arrivals[:, 1:] - arrivals[:, :1]), truth
