"""Makes a beacon map of the looks at each node, and says how far each beacon can be trusted."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wsn_localization.core.beacon_map import Beacon, BeaconMap, PathLoss, Radio, Status
from wsn_localization.core.estimates import Progress
from wsn_localization.core.geometry import Array, Vector, as_vector, wrap
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.find_doubts import moved_doubts, unit_doubts
from wsn_localization.estimators.find_filtering import filtered_place
from wsn_localization.filters.node_filters import FILTERS
from wsn_localization.models.looks import Kind, Looks
from wsn_localization.solvers.node_posterior import Posterior, solve_nodes

ORIGIN = "that of the robots' poses"
_LOCATED = 0.5  # the largest sigma, as a share of the distance from where the node was heard
_BASELINE = 0.05  # the least spread of those spots, as the same share
_FEWEST_LOOKS = 4
_APART = 10.0  # sigmas between two peaks; of nearer ones, the mean is the better guess
_NEAR = 10  # percentile of the distances
_LESSER_PEAK = 0.04  # the least share of the points that makes a second peak


class Found(NamedTuple):
    beacon_map: BeaconMap
    learnt: dict[str, float]
    warnings: Sequence[str] = ()


def find_nodes(
    looks: Mapping[str, Sequence[Looks]], settings: Settings, progress: Progress | None = None
) -> Found:
    """It needs nothing but its arguments, so it may run in another process."""
    return map_of(solve_nodes(looks, settings, progress), settings)


def map_of(found: Posterior, settings: Settings) -> Found:
    beacons = {node: _beacon(found, node, settings) for node in found.places}
    warnings = unit_doubts(found)
    for node in found.misfits[Kind.RANGE] if warnings else ():
        beacons[node] = replace(beacons[node], status=Status.UNPLACED, mirror=None)
    beacon_map = BeaconMap(beacons, origin=ORIGIN, radio=_radio(found), path_loss=_path_loss(found))
    return Found(beacon_map, _learnt(found), warnings or moved_doubts(found))


def _beacon(found: Posterior, node: str, settings: Settings) -> Beacon:
    places, channels = found.places[node], found.channels[node]
    looks = [each.looks for each in channels]
    main, other = _peaks(places)
    if other is not None and not _is_pinned(main.mean(axis=0), np.cov(main.T), looks):
        main, other = places, None
    position = main.mean(axis=0)
    if settings.method in FILTERS:
        position = filtered_place(found, node, settings)
    # About the answer, so a filter that went astray, or a mirror image, shows in its sigma.
    spread = (places - position).T @ (places - position) / len(places)
    spread += _pose_error(looks) + _least_error(found, node) ** 2 * np.diag([0.5, 0.5, 0.5])
    status = Status.LOCATED if _is_pinned(position, spread, looks) else Status.UNPLACED
    sigma = np.sqrt(spread.diagonal() + 1e-8)
    beacon = Beacon(
        node,
        as_vector(position),
        as_vector(sigma),
        correlation=float(spread[0, 1] / (sigma[0] * sigma[1])),
        status=status if other is None else Status.AMBIGUOUS,
        mirror=None if other is None else _mirror(position, main, other),
    )
    for channel in channels:
        if channel.looks.kind is Kind.STRENGTH:
            beacon = replace(beacon, power=float(channel.offsets(main).mean()))
        elif channel.looks.kind is Kind.ARRAY:
            beacon = replace(beacon, yaw=wrap(-float(channel.offsets(main)[0])))
    return beacon


def _pose_error(looks: Sequence[Looks]) -> Array:
    """A localizer may be off the same way throughout, which no number of looks averages out."""
    covariances = np.concatenate([each.covariances for each in looks])
    sizes = covariances[:, 0, 0] + covariances[:, 1, 1]
    # A few poses that claim to be exact, as a localizer's first may, must not outweigh the rest.
    weights = 1 / (np.maximum(sizes, np.quantile(sizes, 0.25)) + 1e-4)
    return np.asarray(np.average(covariances, axis=0, weights=weights))


def _least_error(found: Posterior, node: str) -> float:
    """How far the lasting error of one near look would move the node, for its sharpest kind.

    Antennas and lenses err by direction, and so the same way from many places.
    """
    moves = []
    for channel in found.channels[node]:
        kind, errors = channel.looks.kind, found.errors[channel.looks.kind]
        move = errors.sigma * math.sqrt(errors.share)
        if kind is Kind.STRENGTH:
            move *= math.log(10) / 10 / max(channel.terms.mean[0], 1.0)
        if kind is not Kind.RANGE:
            move *= np.percentile(found.misfits[kind][node].distances, _NEAR)
        if kind is not Kind.ELEVATION:
            moves.append(move)
    return min(moves, default=0.0)


def _is_pinned(position: Array, spread: Array, looks: Sequence[Looks]) -> bool:
    """Whether the readings have placed it, and not the bounds or the guess at its power."""
    at = np.vstack([each.at[:, :2] for each in looks])
    distance = math.sqrt(np.mean(np.sum((at - position[:2]) ** 2, axis=1)))
    baseline = math.sqrt(at.var(axis=0).sum())
    fixed_from_one_spot = {Kind.RANGE, Kind.AZIMUTH} <= {each.kind for each in looks}
    seen = fixed_from_one_spot or (len(at) >= _FEWEST_LOOKS and baseline > _BASELINE * distance)
    return seen and np.linalg.eigvalsh(spread[:2, :2])[1] < (_LOCATED * distance) ** 2


def _peaks(places: Array) -> tuple[Array, Array | None]:
    """The points of the higher peak and of the other, if they fall apart along their long axis."""
    along = places[:, :2] @ np.linalg.eigh(np.cov(places[:, :2].T))[1][:, 1]
    cut = along.mean()
    for _ in range(5):
        upper = along > cut
        if not _LESSER_PEAK < upper.mean() < 1 - _LESSER_PEAK:
            return places, None
        cut = (along[upper].mean() + along[~upper].mean()) / 2
    if 2 * (along[upper].mean() - cut) < _APART * max(along[upper].std(), along[~upper].std()):
        return places, None
    higher = upper if upper.mean() > 0.5 else ~upper
    return places[higher], places[~higher]


def _mirror(position: Array, *peaks: Array) -> Vector:
    means = [each.mean(axis=0) for each in peaks]
    return as_vector(max(means, key=lambda mean: math.dist(mean, position)))


def _path_loss(found: Posterior) -> PathLoss | None:
    if Kind.STRENGTH not in found.terms:
        return None
    (mean, covariance), errors = found.terms[Kind.STRENGTH].belief(), found.errors[Kind.STRENGTH]
    shadowing = errors.sigma * math.sqrt(errors.share)
    return PathLoss(max(float(mean[0]), 0.1), math.sqrt(covariance[0, 0]), shadowing)


def _radio(found: Posterior) -> Radio | None:
    if Kind.RANGE not in found.terms:
        return None
    (mean, covariance), errors = found.terms[Kind.RANGE].belief(), found.errors[Kind.RANGE]
    (scale, offset), sigmas = mean.tolist(), np.sqrt(covariance.diagonal()).tolist()
    white, slow = (errors.sigma * math.sqrt(each) for each in (1 - errors.share, errors.share))
    return Radio(max(scale, 0.1), sigmas[0], offset, sigmas[1], white, slow)


def _learnt(found: Posterior) -> dict[str, float]:
    learnt = {}
    for kind, errors in found.errors.items():
        mean = found.terms[kind].belief().mean.tolist()
        if kind is Kind.STRENGTH:
            learnt["path_loss_exponent"], learnt["transmit_power"] = mean[:2]
            for (name, whose), index in found.terms[kind].names.items():
                if name == "gain":
                    learnt[f"gain of {whose}"] = mean[index]
        elif kind is Kind.RANGE:
            learnt["range_scale"], learnt["range_offset"] = mean
        learnt[f"{kind.value}_noise"] = errors.sigma * math.sqrt(1 - errors.share)
        learnt[f"{kind.value}_lasting_error"] = errors.sigma * math.sqrt(errors.share)
        learnt[f"{kind.value}_lasting_distance"] = errors.length
    return learnt
