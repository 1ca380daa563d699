"""Finds the beacons that are not where a given map has them.

A solve that starts from a wrong map bends to suit it and takes the rest for noise. So the map is
held against one that is made from the ranges alone, or with TDOA one that is hardly tied to it.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping

import numpy as np

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Residuals
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.map_making import located_by
from wsn_localization.models import noise
from wsn_localization.models.priors import beacon_prior
from wsn_localization.solvers.drive import Drive
from wsn_localization.solvers.smoother import Smoother
from wsn_localization.solvers.solution import Solution

_FEWEST_AGREEING = 3  # any two places can be laid on any two others
_MOST_CANDIDATES = 30
_SIGMAS = 4.0
_SLACK = 0.3  # m; what a blocked path does to a beacon, beyond its covariance
_LARGEST_STRETCH = 1.3
_NOISE_RATIO = 2.0
_LOOSE_SIGMA = (1.5, 1.5, 0.5)
# A beacon is restless if it is this many times the usual off, in this share of spells of seconds.
_RESTLESS, _RESTLESS_SHARE, _SPELL = 5.0, 0.15, 5.0
_USUAL_SLOW_ERROR = 0.25  # m, at most, unless the white noise is larger still


def check_map(drive: Drive, given: BeaconMap, settings: Settings) -> tuple[BeaconMap, list[str]]:
    """The given map with misplaced beacons put where the drive shows them, and warnings.

    Raises `EstimationError` if the drive contradicts the map as a whole.
    """
    unaided = solve_unaided(drive, given, settings)
    if unaided is None:
        return given, []
    found = located_by(unaided, settings)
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
    laid, mirrored = (_laid_on(each, stated, limits) for each in (seen, seen.conj()))
    wrong = np.abs(laid - stated) > limits
    doubt = None
    if wrong.any() and np.all(np.abs(mirrored - stated) <= limits):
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
    beacons, warnings = dict(given.beacons), []
    for k in np.flatnonzero(wrong).tolist():
        name, place = names[k], complex(laid[k])
        position = place.real, place.imag, found[name].position[2]
        beacons[name] = Beacon(name, position, yaw=beacons[name].yaw, power=beacons[name].power)
        warnings.append(
            f"beacon {name!r} is {abs(place - stated[k]):.1f} m from where the given map has it: "
            "is it moved or mislabelled?"
        )
    if unaided.unknowns.given.any():
        warnings += misfit_doubts(unaided)
    return dataclasses.replace(given, beacons=beacons), warnings


def misfit_doubts(solution: Solution) -> list[str]:
    """A warning if it takes slow errors beyond those of radios to explain a drive in a map."""
    slow = float(np.sqrt(solution.levels[noise.SLOW].sum()))
    white = float(np.sqrt(solution.levels[list(solution.kinds)].max()))
    if slow < max(_USUAL_SLOW_ERROR, white):
        return []
    return [
        f"the readings stay about {slow:.1f} m off the given map for long stretches: "
        "are beacons blocked, moved or mislabelled?"
    ]


def solve_unaided(drive: Drive, given: BeaconMap, settings: Settings) -> Solution | None:
    """A solution that owes as little to the given map as the readings allow."""
    located = given.located()
    ranged = {drive.beacons[k] for k in np.unique(drive.ranges[:, 2]).astype(int)}
    try:
        if len(ranged & located.keys()) >= _FEWEST_AGREEING:
            # The start pose and the bounds are in the frame that is in question.
            ranges_only = Drive(drive.odometry, drive.ranges, drive.tags, drive.beacons)
            return solve_in(ranges_only, BeaconMap(), dataclasses.replace(settings, bounds=None))
        if len(drive.differences):
            loose = {k: Beacon(k, each.position, _LOOSE_SIGMA) for k, each in located.items()}
            return solve_in(drive, BeaconMap(loose), settings)
    except EstimationError:
        pass  # The solve in the given map will say what is lacking.
    return None


def solve_in(drive: Drive, given: BeaconMap, settings: Settings) -> Solution:
    smoother = Smoother(drive, given, settings)
    return smoother.solution(smoother.finish())


def restless_doubts(residuals: Mapping[str, Residuals]) -> list[str]:
    """A warning for each beacon that fits no one place throughout the drive."""
    spells = {}
    for name, (t, errors) in ((k, (each.t, each.errors)) for k, each in residuals.items()):
        parts = np.split(np.abs(errors), np.flatnonzero(np.diff(t // _SPELL)) + 1)
        spells[name] = np.array([np.median(part) for part in parts])
    limit = max(_SLACK, _RESTLESS * np.median(np.concatenate([[0.0], *spells.values()])))
    return [
        f"beacon {name!r} read over {limit:.1f} m off for {share:.0%} of the drive: "
        "if it was moved meanwhile, calibrate again"
        for name, offs in spells.items()
        if (share := np.mean(offs > limit)) >= _RESTLESS_SHARE and np.sum(offs > limit) > 1
    ]


def _fits_far_worse(given: BeaconMap, unaided: Solution, drive: Drive, settings: Settings) -> bool:
    """Whether it takes much noisier ranges or odometry to explain the drive in the given map."""
    try:
        levels = solve_in(drive, given, settings).levels
    except EstimationError:
        return True
    return noise.sigma_ratio(levels, unaided.levels) > _NOISE_RATIO


def _laid_on(seen: Array, stated: Array, limits: Array) -> Array:
    """Places x + iy after the shift, turn and stretch that bring most of them to those stated."""
    fits = []
    candidates = np.unique(np.linspace(0, len(seen) - 1, _MOST_CANDIDATES).astype(int))
    for pair in itertools.combinations(candidates, 2):
        agreeing = np.isin(np.arange(len(seen)), pair)
        agreeing |= np.abs(_fitted(seen, stated, agreeing) - stated) <= limits
        fits.append(_fitted(seen, stated, agreeing))
    return min(fits, key=lambda laid: np.sum(np.minimum(np.abs(laid - stated) / limits, 1.0) ** 2))


def _fitted(seen: Array, stated: Array, used: Array) -> Array:
    """Infinite where it would take too much of a stretch."""
    seen, centre = seen - seen[used].mean(), stated[used].mean()
    factor = np.vdot(seen[used], stated[used] - centre) / (np.vdot(seen[used], seen[used]) + 1e-12)
    if not 1 / _LARGEST_STRETCH < abs(factor) < _LARGEST_STRETCH:
        return np.full(len(seen), np.inf)
    return np.asarray(centre + factor * seen)
