"""Adds a stretch of path to a growing solution, and places the solution in a given map."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import compose, invert, rotate
from wsn_localization.models.noise import student_cost
from wsn_localization.models.priors import Prior
from wsn_localization.solvers.descent import Minimum, descend
from wsn_localization.solvers.growing import Growing
from wsn_localization.solvers.placement import FEWEST_READINGS
from wsn_localization.solvers.unknowns import RADIO

_SHORTEST_STRETCH, _LONGEST_STRETCH = 8, 30  # keyframes
_FREE_START = np.array([1e3, 1e3, 10.0])


def extend(growing: Growing) -> None:
    """Dead-reckon a stretch, and fit it to the beacons located so far."""
    last = growing.end - 1
    length = min(max(growing.end // 3, _SHORTEST_STRETCH), _LONGEST_STRETCH)
    growing.end = min(growing.end + length, len(growing.keyframes))
    growing.reckon(last, np.arange(last + 1, growing.end))
    if last and growing.located.any():
        _fit_stretch(growing, max(last - _SHORTEST_STRETCH, 1))
        _bridge_jump(growing, max(last - _LONGEST_STRETCH, 1))


def anchor(growing: Growing) -> bool:
    """Move all that is solved into the frame of the given map, if there is only one way to."""
    unknowns, guess = growing.unknowns, growing.guess
    first = 0 if growing.located.any() else max(growing.end - 2 * _LONGEST_STRETCH, 0)
    factors = growing.factors(unknowns.given, first)
    if len(factors.readings) < FEWEST_READINGS:
        return False
    fix = growing.fix(factors)
    if not (fix.fits and fix.sharp):
        return False
    x, y, yaw = compose(tuple(fix.mean[:3]), invert(tuple(guess.poses[growing.end - 1])))
    guess.poses[:, :2] = rotate(guess.poses[:, :2], yaw) + np.array([x, y])
    guess.poses[:, 2] += yaw
    own = unknowns.beacons[growing.located, :2]
    guess.values[own] = rotate(guess.values[own], yaw) + np.array([x, y])
    guess.values[RADIO] = fix.mean[3:]
    growing.start = Prior(guess.poses[0].copy(), _FREE_START)
    growing.located |= unknowns.given
    growing.anchored = True
    return True


def _fit_stretch(growing: Growing, first: int) -> Minimum:
    # A wide loss first, so that the ranges can pull in a path that has drifted.
    for widened in (16.0, 1.0):
        minimum = descend(growing.factors(growing.located, first, widened), growing.guess, 6, 1.0)
        growing.guess = minimum.guess
    return minimum


def _bridge_jump(growing: Growing, first: int) -> None:
    """If the path's end fits no ranges, the robot slipped or was carried: find where, and when."""
    last = growing.end - 1
    tail = growing.factors(growing.located, max(growing.end - _SHORTEST_STRETCH, 1))
    if len(tail.readings) < FEWEST_READINGS:
        return
    if np.median(np.abs(tail.errors(growing.guess)) / tail.sigmas) < 3:
        return
    fix = growing.fix(tail)
    if not fix.fits or fix.rival is not None:
        return
    before = _fit_stretch(growing, first)
    growing.guess = before.guess.copy()
    growing.guess.poses[last] = fix.mean[:3]
    growing.reckon(last, np.arange(last - 1, first, -1))
    factors = before.factors
    old, new = (
        student_cost((factors.errors(guess) / factors.sigmas) ** 2)
        for guess in (before.guess, growing.guess)
    )
    jump = growing.keyframes.frame[factors.readings[np.argmin(np.cumsum(old - new))]]
    growing.guess.poses[:jump] = before.guess.poses[:jump]
    if _fit_stretch(growing, first).linear.cost > before.linear.cost:
        growing.guess = before.guess
