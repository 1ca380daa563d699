"""Rough layouts of a network, for a fit to start from."""

from __future__ import annotations

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.sparse.csgraph import shortest_path

from wsn_localization.core.geometry import Array
from wsn_localization.models.noise import student_cost, student_weight
from wsn_localization.solvers.layouts import classical_scaling, crossings
from wsn_localization.solvers.sightings import DECISIVE, best_apart
from wsn_localization.solvers.snapshot import Snapshot, overshoot

_PAIRS = 3  # of circles, tried for each member of each layout
_TURNS = np.exp(2j * np.pi * np.arange(12) / 12)
_SEATINGS = 10  # steps
_SLACK = 0.03  # the share of a range by which a roughly placed neighbour may be off


def scaled_layout(snapshot: Snapshot) -> Array:
    """By classical scaling of the shortest paths between all nodes (Shang et al. 2003).

    It is rough but seldom folded, even where the anchors are many links away.
    """
    count, anchors = snapshot.count, snapshot.anchors
    graph = np.zeros((count + len(anchors),) * 2)
    graph[snapshot.near, snapshot.far] = snapshot.radii
    graph[count:, count:] = np.abs(anchors[:, None] - anchors) + 1e-3
    points = classical_scaling(shortest_path(graph, directed=False))[:, -2:].copy()
    points -= points[count:].mean(axis=0)
    targets = anchors - anchors.mean()
    turn = orthogonal_procrustes(points[count:], np.column_stack([targets.real, targets.imag]))[0]
    return np.asarray(points[:count] @ turn @ (1, 1j) + anchors.mean())


def reseated(snapshot: Snapshot, layout: Array, count: int) -> Array:
    """The best `count` ways to turn, mirror and shift a layout as a whole among the anchors.

    A network with few links to anchors is soon found in the right shape, but in the wrong place.
    """
    tied = snapshot.far >= snapshot.count
    ends, radii = snapshot.near[tied], snapshot.radii[tied]
    anchors = snapshot.anchors[snapshot.far[tied] - snapshot.count]
    shape = layout - layout[ends].mean()
    shapes = np.vstack([_TURNS[:, None] * shape, _TURNS[:, None] * shape.conj()])
    centres = np.full((len(shapes), 1), anchors.mean())
    for slack in np.geomspace(0.3, _SLACK, _SEATINGS):
        gaps = centres + shapes[:, ends] - anchors
        errors, units = radii - np.abs(gaps), gaps / (np.abs(gaps) + 1e-9)
        slopes = np.stack([units.real, units.imag, (units * shapes[:, ends].conj()).imag], axis=1)
        squared = errors**2 / (snapshot.variances[tied] + (slack * radii) ** 2)
        weighted = slopes * student_weight(squared)[:, None]
        normal = weighted @ slopes.swapaxes(1, 2) + slack * np.eye(3)
        x, y, turn = np.linalg.solve(normal, weighted @ errors[..., None]).swapaxes(0, 1)
        centres, shapes = centres + x + 1j * y, shapes * np.exp(1j * turn)
    layouts, costs = centres + shapes, student_cost(squared).sum(axis=1)
    flat = np.ascontiguousarray(layouts).view(float)
    return np.asarray(best_apart(flat, costs, count, 0.1 * np.linalg.norm(shape)).view(complex))


def mirrored(snapshot: Snapshot, layouts: Array) -> Array:
    """Across the line that fits the anchors best."""
    centre = snapshot.anchors.mean()
    twice_the_angle = np.angle(np.sum((snapshot.anchors - centre) ** 2))
    return np.asarray(centre + np.exp(1j * twice_the_angle) * (layouts - centre).conj())


def draw_layouts(
    snapshot: Snapshot, given: Array, count: int, pool: int, rng: np.random.Generator
) -> Array:
    """The best `count` of a `pool` of layouts that keep the `given` places, and fill in each NaN.

    The member with the most placed neighbours goes next. Where several places fit it, each layout
    draws its own, so that together they show the mirror images and the flexes. Those that fit worst
    make room for copies of the best as it goes.
    """
    nodes = np.tile(snapshot.with_anchors(given), (pool, 1))
    totals, rows = np.zeros(pool), np.arange(pool)
    placed = ~np.isnan(nodes[0])
    owners, others = np.r_[snapshot.near, snapshot.far], np.r_[snapshot.far, snapshot.near]
    radii = np.tile(snapshot.radii, 2)
    widths = np.tile(snapshot.variances, 2) + (_SLACK * radii) ** 2
    while not placed.all():
        usable = placed[others] & ~placed[owners]
        counts = np.bincount(owners[usable])
        member = np.argmax(counts + rng.random(len(counts)))
        order = np.argsort(totals, kind="stable")
        worst, best = order[pool - pool // 3 :], order[: pool // 3]
        beaten = totals[worst] > totals[best] + DECISIVE
        nodes[worst[beaten]], totals[worst[beaten]] = nodes[best[beaten]], totals[best[beaten]]
        own = np.flatnonzero(usable & (owners == member))
        centres = nodes[:, others[own]]
        tried = _crossings(centres, radii[own], rng)
        errors = np.abs(tried[..., None] - centres[:, None]) - radii[own]
        costs = student_cost(errors**2 / widths[own]).sum(axis=2)
        costs += np.abs(overshoot(tried, snapshot.box)) ** 2 / widths[own].mean()
        chosen = np.argmin(costs / 4 - rng.gumbel(size=costs.shape), axis=1)
        nodes[:, member], placed[member] = tried[rows, chosen], True
        totals += costs[rows, chosen]
    kept = np.argsort(totals / DECISIVE - rng.gumbel(size=pool))[:count]
    return nodes[kept, : snapshot.count]


def _crossings(centres: Array, radii: Array, rng: np.random.Generator) -> Array:
    """Both crossings of random pairs of each layout's circles, or points on a lone circle."""
    layouts, circles = centres.shape
    if circles == 1:
        return np.asarray(centres + radii * np.exp(2j * np.pi * rng.random((layouts, 2 * _PAIRS))))
    first = rng.integers(circles, size=(layouts, _PAIRS))
    second = (first + rng.integers(1, circles, size=first.shape)) % circles
    rows = np.arange(layouts)[:, None]
    # The nudge gives concentric circles a direction.
    base = (
        centres[rows, second] - centres[rows, first] + 1e-6 * np.exp(7j * rng.random(first.shape))
    )
    return crossings(centres[rows, first], radii[first], base, radii[second], limit=0.999)
