"""The scene of Gao et al. (2020): a receiver goes once round a track, and hears three nodes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.estimates import Estimate
from wsn_localization.core.geometry import Array
from wsn_localization.estimators.find_heading import Course
from wsn_localization.models.looks import Kind, geometry, turned_back
from wsn_localization.simulation.scattering import Ring

# From the paper.
NODES = np.array([(10.0, 40.0, 0.0), (40.0, 70.0, 0.0), (70.0, 10.0, 0.0)])
STEPS = 150  # of 1 s, at 1 m/s
EXPONENT, SHADOWING, BEARING_NOISE = 3.68, 9.0, 0.01
POWER = 20 + 3 - 41.5  # dBm at 1 m
PUBLISHED_RADIUS = 297.0  # m, from its delay spread
# Chosen here.
TRACKS = ("square", "curved")
RADIUS = 5.0  # m; the model needs the receiver outside the ring
FIX_SIGMA = 0.2  # m
_CENTRE = np.array([40.0, 40.0])


@dataclass(frozen=True)
class Trials:
    """b trials side by side: each node of each seed. The arrays are (steps, b), `at` with an xyz.

    `bearings` are from the x axis, and err by `heading_variances` more than the array does.
    """

    t: Array
    at: Array
    bearings: Array
    strengths: Array
    heading_variances: Array

    def row(self, index: int) -> Trials:
        return Trials(self.t, *(each[:, index : index + 1] for each in self._arrays()))

    @staticmethod
    def joined(parts: Sequence[Trials]) -> Trials:
        columns = zip(*(each._arrays() for each in parts), strict=True)
        return Trials(parts[0].t, *(np.concatenate(each, axis=1) for each in columns))

    def _arrays(self) -> tuple[Array, ...]:
        return self.at, self.bearings, self.strengths, self.heading_variances


def track(name: str) -> tuple[Array, Array]:
    """The receiver's place (steps, 3) and heading at each second."""
    if name == "square":
        outline = STEPS / 8 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
    else:  # three lobes, with bends to both sides
        angles = np.linspace(0, math.tau, 2000) - 0.75 * math.pi
        outline = ((1 + 0.2 * np.cos(3 * angles)) * [np.cos(angles), np.sin(angles)]).T
    lengths = np.r_[0, np.linalg.norm(np.diff(outline, axis=0), axis=1).cumsum()]
    outline, lengths = outline * STEPS / lengths[-1], lengths * STEPS / lengths[-1]
    here, ahead = (
        np.column_stack([np.interp(np.arange(STEPS) + lead, lengths, each) for each in outline.T])
        for lead in (0.0, 0.01)
    )
    way = ahead - here
    return np.column_stack([_CENTRE + here, np.zeros(STEPS)]), np.arctan2(way[:, 1], way[:, 0])


def make_trials(name: str, seeds: Sequence[int], wild: float = 0.0) -> Trials:
    """Every signal bounces once. The share `wild` of the bearings points anywhere."""
    at, bearings, strengths = track(name)[0], [], []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        for node in NODES:
            images = Ring(node, RADIUS, rng).images(at)
            noise, shadowing = rng.standard_normal((2, STEPS))
            lost = (rng.random(STEPS) < wild) * rng.uniform(0, math.tau, STEPS)
            bearings.append(geometry(Kind.AZIMUTH, at, images) + BEARING_NOISE * noise + lost)
            loss = EXPONENT * geometry(Kind.STRENGTH, at, images)
            strengths.append(POWER + loss + SHADOWING * shadowing)
    angles = turned_back(np.column_stack(bearings))
    places = np.repeat(at[:, None], len(bearings), axis=1)
    return Trials(np.arange(STEPS), places, angles, np.column_stack(strengths), 0 * angles)


def from_fixes(name: str, seeds: Sequence[int], motion: str) -> Trials:
    """The same for a receiver that knows only noisy positions, and faces where it goes.

    They begin at the fifth second, and where the motion gives no heading the last one holds.
    """
    trials, (at, yaws), rows = make_trials(name, seeds), track(name), []
    covariance = FIX_SIGMA**2 * np.eye(4)
    for seed in seeds:
        fixes = at[:, :2] + np.random.default_rng([seed, 1]).normal(0, FIX_SIGMA, (STEPS, 2))
        course, heading = Course(motion), (0.0, math.pi**2)
        for t, (x, y) in enumerate(fixes.tolist()):
            found = course.heading(Estimate(t, x, y, 0.0, math.nan, covariance))
            heading = heading if math.isnan(found[0]) else found
            rows.append((x, y, 0.0, heading[0] - yaws[t], heading[1]))
    seen = np.repeat(np.reshape(rows, (len(seeds), STEPS, 5)), len(NODES), axis=0)
    seen = seen.transpose(1, 0, 2)[5:]
    return replace(
        trials,
        t=trials.t[5:],
        at=seen[..., :3],
        bearings=trials.bearings[5:] + seen[..., 3],
        strengths=trials.strengths[5:],
        heading_variances=seen[..., 4],
    )


def distances(places: Array) -> Array:
    """From the truth (steps, seeds, nodes), of estimates (steps, b, 3)."""
    gaps = places.reshape(len(places), -1, len(NODES), 3) - NODES
    return np.asarray(np.hypot(gaps[..., 0], gaps[..., 1]))
