"""Turns a filter that holds beacons into a beacon map, and a smoother's solution into a filter."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Hashable, Mapping

import numpy as np

from wsn_localization.core.beacon_map import Beacon, BeaconMap, Radio, Status
from wsn_localization.core.geometry import Array, Vector
from wsn_localization.core.measurements import KnownPose
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.robot_model import RADIO
from wsn_localization.models import noise
from wsn_localization.models.ranging import MIN_SQUARED_RISE, rise_sigma
from wsn_localization.solvers import unknowns as layout
from wsn_localization.solvers.layouts import rigid_moves
from wsn_localization.solvers.placement import Placement
from wsn_localization.solvers.solution import Solution

_CLEAR_OFFSET = 3.0  # standard deviations
_GIVES_WAY = 0.3  # metres that the beacons move for a metre of offset


def filter_from(solution: Solution, given: BeaconMap, settings: Settings) -> RobotFilter:
    """A filter that goes on from the solution's last pose, with its located beacons."""
    unknowns = solution.unknowns
    robot_filter = RobotFilter(given, settings, calibrating=True)
    state = robot_filter.state
    blocks: dict[Hashable, Array] = {
        ("lever", tag): indices
        for tag, indices in zip(unknowns.tag_names, unknowns.levers, strict=True)
    }
    for beacon in np.flatnonzero(solution.located):
        name, indices = unknowns.beacon_names[beacon], unknowns.beacons[beacon]
        blocks["place" if unknowns.given[beacon] else "rise", name] = indices[:3]
        blocks["offset", name] = indices[3:]
    for block, indices in blocks.items():
        state.add(block, np.zeros(len(indices)), np.eye(len(indices)))
    order = np.r_[:3, 3 + np.concatenate([np.r_[layout.DRIFT, layout.RADIO], *blocks.values()])]
    mean = np.r_[solution.pose, solution.values][order]
    state.replace(np.arange(len(order)), mean, solution.covariance[np.ix_(order, order)])
    robot_filter.start_learning(solution.levels)
    robot_filter.kinds = set(solution.kinds)
    robot_filter.side = unknowns.side
    rises = unknowns.tag_rises(solution.values).tolist()
    robot_filter.tag_rises = dict(zip(unknowns.tag_names, rises, strict=True))
    robot_filter.scale_sigma = unknowns.scale_sigma
    return robot_filter


def map_from(
    robot_filter: RobotFilter, doubtful: Mapping[str, Placement], start: KnownPose | None
) -> BeaconMap:
    robot_filter = without_doubtful_offset(robot_filter)
    given, state = robot_filter.beacon_map, robot_filter.state
    blocks = robot_filter.named("rise", "place")
    beacons = {name: _doubtful(robot_filter, name, each) for name, each in doubtful.items()}
    if blocks:
        indices = np.array([[block.start, block.start + 1] for block in blocks.values()]).ravel()
        # An error of the overall scale stretches the map about the start.
        origin = start.position[:2] if start else (0.0, 0.0)
        stretched = robot_filter.scale_sigma * (state.x[indices] - np.tile(origin, len(blocks)))
        covariance = state.P[np.ix_(indices, indices)] + np.outer(stretched, stretched)
        relative = _relative_sigmas(state.x[indices], state.P[np.ix_(indices, indices)])
        for k, (name, block) in enumerate(blocks.items()):
            own = covariance[2 * k : 2 * k + 2, 2 * k : 2 * k + 2]
            beacons[name] = _located(robot_filter, name, block, own, float(relative[k]))
    if given.located():
        fixed_by = given.origin or "the given beacons"
    else:
        fixed_by = "the known start pose" if start else "the start pose"
    return BeaconMap(beacons, given.frame, fixed_by, _radio(robot_filter))


def located_by(solution: Solution, settings: Settings) -> dict[str, Beacon]:
    """Its beacons, in its own frame."""
    return map_from(filter_from(solution, BeaconMap(), settings), {}, None).located()


def with_given(found: BeaconMap, given: BeaconMap) -> BeaconMap:
    """The map with the given beacons that are held or were not heard, in the order of the ids.

    Ranges say nothing of arrays and signals, so what the given map has of those stays.
    """
    beacons = given.beacons | found.beacons
    for name, stated in given.beacons.items():
        if stated.hold and stated.status is Status.LOCATED:
            beacons[name] = stated
        elif (stated.yaw, stated.power) != (None, None):
            beacons[name] = dataclasses.replace(beacons[name], yaw=stated.yaw, power=stated.power)
    path_loss = found.path_loss or given.path_loss
    return dataclasses.replace(found, beacons=dict(sorted(beacons.items())), path_loss=path_loss)


def status_doubts(beacon_map: BeaconMap, advice: Mapping[Status, str]) -> list[str]:
    """Each status's advice, with its beacons in the place of `{}`."""
    doubts = []
    for status, text in advice.items():
        names = [repr(name) for name, each in beacon_map.beacons.items() if each.status is status]
        if names:
            doubts.append(text.format(f"beacon{'s' * (len(names) > 1)} {', '.join(names)}"))
    return doubts


def without_doubtful_offset(robot_filter: RobotFilter) -> RobotFilter:
    """The filter as it would be with no range offsets, unless there clearly is one.

    An offset and beacons that stand further out differ only in how the ranges curve, and multipath
    curves them too. The move that this makes stays in the covariance.
    """
    state, offset = robot_filter.state, RADIO.start + 1
    link_variance = robot_filter.learner.levels[noise.SLOW].sum()
    places = [block.start + np.arange(2) for block in robot_filter.named("rise", "place").values()]
    learnt_before = robot_filter.beacon_map.radio is not None
    clear = state.x[offset] ** 2 > _CLEAR_OFFSET**2 * (state.P[offset, offset] + link_variance)
    if clear or learnt_before or not places:
        return robot_filter
    offsets = [offset, *(block.start for block in robot_filter.named("offset").values())]
    gains = np.linalg.solve(state.P[np.ix_(offsets, offsets)], state.P[offsets])
    # Beacons that are surveyed do not give way, and then the offset is well seen.
    if np.mean(np.linalg.norm(gains[0, places], axis=1)) < _GIVES_WAY:
        return robot_filter
    settled = copy.deepcopy(robot_filter)
    settled.state.x -= state.x[offsets] @ gains
    settled.state.stack[0] -= state.P[:, offsets] @ gains
    for rise in settled.named("rise").values():
        settled.state.raise_to(rise.stop - 1, MIN_SQUARED_RISE)
    move = settled.state.x - state.x
    settled.state.stack[0] = state.P + np.outer(move, move) / 2
    return settled


def _located(
    robot_filter: RobotFilter, name: str, block: slice, covariance: Array, relative: float
) -> Beacon:
    state = robot_filter.state
    x, y, height = state.x[block].tolist()
    variance = float(state.P[block.stop - 1, block.stop - 1])
    if ("rise", name) in state.blocks:
        z, sigma_z = _z(robot_filter, height), rise_sigma(max(height, 0.0), variance)
    else:
        z, sigma_z = height + (robot_filter.settings.height or 0.0), math.sqrt(variance)
    sigma, correlation = spread(covariance, sigma_z)
    return Beacon(name, (x, y, z), sigma, correlation, relative)


def _doubtful(robot_filter: RobotFilter, name: str, placement: Placement) -> Beacon:
    """Its uncertainty spans the mirror image too, so that nobody takes it for a position."""
    (x, y, squared), (mirror_x, mirror_y, mirror_squared) = (p.tolist() for p in placement.places)
    gap = np.array([mirror_x - x, mirror_y - y])
    covariance = placement.covariance[:2, :2] + np.outer(gap, gap) / 2
    sigma, correlation = spread(covariance, rise_sigma(squared, placement.covariance[2, 2]))
    beacon = Beacon(name, (x, y, _z(robot_filter, squared)), sigma, correlation)
    if placement.status is Status.UNPLACED:
        return dataclasses.replace(beacon, status=Status.UNPLACED)
    mirror = mirror_x, mirror_y, _z(robot_filter, mirror_squared)
    return dataclasses.replace(beacon, status=Status.AMBIGUOUS, mirror=mirror)


def _z(robot_filter: RobotFilter, squared_rise: float) -> float:
    first_tag = next(iter(robot_filter.levers().values()), np.zeros(3))
    plane = (robot_filter.settings.height or 0.0) + float(first_tag[2])
    return plane + robot_filter.side * math.sqrt(max(squared_rise, 0.0))


def spread(covariance: Array, sigma_z: float) -> tuple[Vector, float]:
    sigma_x, sigma_y = np.sqrt(np.diag(covariance)).tolist()
    correlation = float(np.clip(covariance[0, 1] / (sigma_x * sigma_y), -0.999999, 0.999999))
    return (sigma_x, sigma_y, sigma_z), correlation


def _relative_sigmas(flat: Array, covariance: Array) -> Array:
    """Each beacon's sigma per axis, once a shift and a turn of the whole map are taken out."""
    count = len(flat) // 2
    if count > 2:
        moves = rigid_moves(flat.reshape(-1, 2) - flat.reshape(-1, 2).mean(axis=0))
        rest = np.eye(2 * count) - moves @ np.linalg.pinv(moves)
        covariance = rest @ covariance @ rest
    return np.sqrt(np.maximum(np.diag(covariance), 0.0).reshape(-1, 2).mean(axis=1))


def _radio(robot_filter: RobotFilter) -> Radio:
    state, sigmas = robot_filter.state, np.sqrt(robot_filter.learner.levels).tolist()
    scale, offset = state.x[RADIO].tolist()
    scale_sigma, offset_sigma = np.sqrt(np.diag(state.P)[RADIO]).tolist()
    return Radio(
        scale,
        scale_sigma,
        offset,
        offset_sigma,
        sigmas[noise.ARRIVAL if robot_filter.kinds == {noise.ARRIVAL} else noise.WHITE],
        math.hypot(*sigmas[noise.SLOW]),
    )
