"""Turns a search's readings into what `sample_fix` takes: their errors, and how those correlate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from wsn_localization.core.geometry import Array, wrap
from wsn_localization.estimators.cue_lines import FACING_SIGMA
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.models import cues, noise
from wsn_localization.models.batch import Heard, Kind, combine
from wsn_localization.models.bearing import AIM_SIGMA, predict_bearing
from wsn_localization.models.priors import Prior
from wsn_localization.models.ranging import path_length
from wsn_localization.models.reach import reach_box
from wsn_localization.models.signal_priors import SignalPriors
from wsn_localization.solvers.bearing_fix import Angles
from wsn_localization.solvers.sampled_fix import Clues, sample_fix
from wsn_localization.solvers.sightings import LINK_SIGMA, Fix, Sightings

_DECIBELS_PER_SHARE = 9.0  # of the distance, at the usual exponent
_SHORTEST_REACH = 4.0  # m
_AVERAGED = 2.0  # packets that a search's strength is the mean of, at the least


def fix_with_cues(
    robot: RobotFilter,
    families: Mapping[int, tuple[list[Heard], Sightings]],
    distances: Sightings | None,
    angles: Angles | None,
    radio: Prior,
    sigma: float,
) -> Fix:
    """The pose from the cues of each family, and from whatever else was measured."""
    kinds, longest = set(families), 0.0
    ends = [seen.beacons for _, seen in families.values()]
    if angles:
        kinds.add(noise.BEARING)
    if distances:
        kinds.add(noise.WHITE if len(distances.ranges) else noise.ARRIVAL)
        longest = 1.3 * float(distances.distances[distances.ranges].max(initial=0.0))
    robot.expect_kinds(kinds)
    ends += [each.beacons for each in (distances, angles and angles.lines) if each]
    box = reach_box(np.vstack(ends), kinds, robot.settings, longest)
    reach = max(float(np.ptp(np.vstack(ends), axis=0).max()) / 2, _SHORTEST_REACH)
    levels, beacons = robot.learner.levels, robot.beacon_map.beacons

    clues = [_distance_clues(distances, radio, sigma)] if distances else []
    clues += [_bearing_clues(angles, reach)] if angles else []
    for family, (readings, seen) in families.items():
        if family == cues.STRENGTH:
            clues.append(_strength_clues(readings, seen, robot.lines.priors, levels, reach))
        else:
            yaws = [beacons[r.beacon].yaw if r.kind is Kind.ARRAY else 0.0 for r in readings]
            clues.append(_angle_clues(family, seen, np.array(yaws), levels, reach))
    needed = 3 if kinds == {cues.STRENGTH} else 2
    return sample_fix(clues, box, robot.region, radio, sigma, needed)


def _distance_clues(seen: Sightings, radio: Prior, sigma: float) -> Clues:
    ranges = np.isin(np.arange(len(seen.distances)), seen.ranges)
    covariance = _same_line(seen) * (LINK_SIGMA**2 + np.outer(*[seen.beacon_sigmas] * 2))
    covariance += radio.sigma[0] ** 2 * np.outer(seen.distances, seen.distances)
    covariance += radio.sigma[1] ** 2 * np.outer(ranges, ranges)
    covariance += np.diag(sigma**2 + seen.path_sigmas**2)
    paths = np.r_[np.arange(len(ranges)), seen.pairs]

    def errors(tags: Sequence[Array], _: Array) -> tuple[Array, None]:
        lengths = path_length([each[paths] for each in tags], list(seen.paths[1].T[..., None]))
        expected = combine(radio.mean[0] * lengths + radio.mean[1], seen.pairs)
        return seen.distances[:, None] - expected, None

    return Clues(seen.tags, seen.links, covariance, errors)


def _bearing_clues(angles: Angles, reach: float) -> Clues:
    """`reach` is about how long the lines are."""
    seen = angles.lines
    lasting = AIM_SIGMA**2 + np.outer(angles.sigmas, angles.sigmas) / 2
    covariance = _same_line(seen) * lasting + np.diag(angles.sigmas**2 / 2 + _unsure(seen, reach))

    def errors(tags: Sequence[Array], yaw: Array) -> tuple[Array, None]:
        facing = angles.yaws[:, None] + np.where(angles.own[:, None], yaw, np.pi)
        expected = predict_bearing(tags, facing, list(seen.beacons.T[..., None])).value
        return wrap(seen.distances[:, None] - expected), None

    return Clues(seen.tags, seen.links, covariance, errors)


def _angle_clues(
    family: int, seen: Sightings, facings: Array, levels: Array, reach: float
) -> Clues:
    """An array's azimuths with its `facings`, or elevations."""
    covariance = _same_line(seen) * (_multipath(seen, levels[family + 1]) + FACING_SIGMA**2)
    covariance += np.diag(levels[family] + _unsure(seen, reach))
    measured, fars = (seen.distances + facings)[:, None], list(seen.beacons.T[..., None])

    def errors(tags: Sequence[Array], _: Array) -> tuple[Array, None]:
        return wrap(measured - cues.predict_cue(family, tags, fars, 0.0)[0]), None

    return Clues(seen.tags, seen.links, covariance, errors)


def _strength_clues(
    readings: Sequence[Heard], seen: Sightings, priors: SignalPriors, levels: Array, reach: float
) -> Clues:
    (power, exponent), (power_sigma, exponent_sigma) = priors.site.mean, priors.site.sigma
    near = np.array([priors.own(each.tag, each.kind is Kind.HEARS) for each in readings]).T
    far = np.array([priors.own(each.beacon, each.kind is Kind.HEARD) for each in readings]).T
    shadowing = _multipath(seen, levels[cues.STRENGTH + 1])
    covariance = _same_line(seen) * (shadowing + np.outer(far[1], far[1]))
    covariance += power_sigma**2 + np.outer(near[1], near[1])
    fading = levels[cues.STRENGTH] / _AVERAGED
    covariance += np.diag(fading + _DECIBELS_PER_SHARE**2 * _unsure(seen, reach))
    excess = (seen.distances - power - near[0] - far[0])[:, None]
    fars = list(seen.beacons.T[..., None])

    def errors(tags: Sequence[Array], _: Array) -> tuple[Array, Array]:
        falls = cues.predict_cue(cues.STRENGTH, tags, fars, 1.0)[0]
        return excess - exponent * falls, exponent_sigma * falls

    return Clues(seen.tags, seen.links, covariance, errors)


def _same_line(seen: Sightings) -> Array:
    return np.asarray(seen.links[:, None] == seen.links, dtype=float)


def _multipath(seen: Sightings, level: float) -> Array:
    apart = np.linalg.norm(seen.tags[:, None, :2] - seen.tags[:, :2], axis=2)
    parts = [each.share * np.exp(-apart / each.metres) for each in (cues.FLICKER, cues.LASTING)]
    return np.asarray(level * np.sum(parts, axis=0))


def _unsure(seen: Sightings, reach: float) -> Array:
    """The variance of a line's two ends, as a share of its length."""
    return np.asarray((seen.path_sigmas**2 + seen.beacon_sigmas**2) / reach**2)
