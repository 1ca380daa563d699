"""Finds the beacons that are not where a given map has them.

A solve that starts from a wrong map bends to suit it and takes the rest for noise. So the map is
held against one that is made from the ranges alone.
"""

from __future__ import annotations

import dataclasses
import itertools

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.map_making import filter_from, map_from
from wsn_localization.models import noise
from wsn_localization.models.priors import beacon_prior
from wsn_localization.solvers.descent import Minimum
from wsn_localization.solvers.drive import Drive, Keyframes
from wsn_localization.solvers.smoother import Smoother
from wsn_localization.solvers.solution import Solution

_FEWEST_AGREEING = 3  # any two places can be laid on any two others
_MOST_CANDIDATES = 30
_SIGMAS = 4.0
_SLACK = 0.3  # m; what a blocked path does to a beacon, beyond its covariance
_LARGEST_STRETCH = 1.3
_NOISE_RATIO = 2.0
_MISFIT_RATIO = 4.0


def check_map(drive: Drive, given: BeaconMap, settings: Settings) -> tuple[BeaconMap, list[str]]:
    """The given map without the beacons that the drive contradicts, and what to tell the user.

    Raises `EstimationError` if the drive contradicts the map as a whole.
    """
    ranged = {drive.beacons[k] for k in np.unique(drive.ranges[:, 2]).astype(int)}
    if len(ranged & given.located().keys()) < _FEWEST_AGREEING or not len(drive.odometry):
        return given, []
    # The start pose and the bounds are in the frame that is in question.
    ranges_only = Drive(drive.odometry, drive.ranges, drive.tags, drive.beacons)
    unaided = _solved(ranges_only, BeaconMap(), dataclasses.replace(settings, bounds=None))
    found = map_from(filter_from(unaided, BeaconMap(), settings), {}, None).located()
    names = [name for name in given.located() if name in found]
    if len(names) < _FEWEST_AGREEING:
        return given, []
    stated = np.array([complex(*given.beacons[name].position[:2]) for name in names])
    seen = np.array([complex(*found[name].position[:2]) for name in names])
    sigmas = np.hypot(
        [beacon_prior(given.beacons[name], settings, True).sigma[:2].max() for name in names],
        [found[name].relative_sigma or 0.0 for name in names],
    )
    limits = _SIGMAS * sigmas + _SLACK
    gaps, mirrored_gaps = (_gaps(each, stated, limits) for each in (seen, seen.conj()))
    wrong = gaps > limits
    doubt = None
    if wrong.any() and np.all(mirrored_gaps <= limits):
        doubt = (
            "the given map is a mirror image of what the drive shows: "
            "is one of its axes, or the sign of omega, reversed?"
        )
    elif np.sum(~wrong) < max(_FEWEST_AGREEING, wrong.sum() + 1):
        doubt = (
            "the given map has another shape or size than the drive shows: "
            "check its ids and units, or calibrate without it"
        )
    if doubt:
        # The unaided map may be the wrong one, and then the given one fits about as well.
        if _fits_far_worse(given, unaided, drive, settings):
            raise EstimationError(doubt)
        return given, [doubt]
    misplaced = {name: gap for name, gap, out in zip(names, gaps, wrong, strict=True) if out}
    kept = {name: beacon for name, beacon in given.beacons.items() if name not in misplaced}
    return dataclasses.replace(given, beacons=kept), [
        f"beacon {name!r} is {gap:.1f} m from where the given map has it: "
        "is it moved or mislabelled?"
        for name, gap in misplaced.items()
    ]


def strained_beacons(minimum: Minimum, keyframes: Keyframes) -> list[str]:
    """Warnings of given beacons that moved too far or fit too badly: all that TDOA can show."""
    factors, values = minimum.factors, minimum.guess.values
    unknowns, beacon = factors.unknowns, keyframes.readings.beacon[factors.readings]
    errors = np.abs(factors.errors(minimum.guess))
    misfits = {k: np.median(errors[beacon == k]) for k in np.unique(beacon).tolist()}
    usual = np.median(list(misfits.values()))
    moves = (np.abs(values - unknowns.mean) / unknowns.sigma)[unknowns.beacons[:, :3]].max(axis=1)
    return [
        f"beacon {unknowns.beacon_names[k]!r} does not fit where the given map has it: "
        "is it blocked, moved or mislabelled?"
        for k, misfit in misfits.items()
        if unknowns.given[k] and (moves[k] > _SIGMAS or misfit > _MISFIT_RATIO * usual)
    ]


def _solved(drive: Drive, given: BeaconMap, settings: Settings) -> Solution:
    smoother = Smoother(drive, given, settings)
    return smoother.solution(smoother.finish())


def _fits_far_worse(given: BeaconMap, unaided: Solution, drive: Drive, settings: Settings) -> bool:
    """Whether it takes much noisier ranges or odometry to explain the drive in the given map."""
    try:
        levels = _solved(drive, given, settings).levels
    except EstimationError:
        return True
    motion = np.sqrt(levels / unaided.levels)[noise.MOTION].max()
    ranging = noise.range_sigma(levels) / noise.range_sigma(unaided.levels)
    return bool(max(motion, ranging) > _NOISE_RATIO)


def _gaps(seen: Array, stated: Array, limits: Array) -> Array:
    """How far apart places x + iy stay after the shift, turn and stretch that suit most of them."""
    best = np.full(len(seen), np.inf)
    candidates = np.unique(np.linspace(0, len(seen) - 1, _MOST_CANDIDATES).astype(int))
    for pair in itertools.combinations(candidates, 2):
        agreeing = np.isin(np.arange(len(seen)), pair)
        for _ in range(2):
            gaps = _fitted_gaps(seen, stated, agreeing)
            agreeing |= gaps <= limits
        best = min(best, gaps, key=lambda each: np.sum(np.minimum(each / limits, 1.0) ** 2))
    return best


def _fitted_gaps(seen: Array, stated: Array, used: Array) -> Array:
    seen, stated = seen - seen[used].mean(), stated - stated[used].mean()
    factor = np.vdot(seen[used], stated[used]) / (np.vdot(seen[used], seen[used]) + 1e-12)
    if not 1 / _LARGEST_STRETCH < abs(factor) < _LARGEST_STRETCH:
        return np.full(len(seen), np.inf)
    return np.asarray(np.abs(factor * seen - stated))
