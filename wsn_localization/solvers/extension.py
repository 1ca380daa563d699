"""Adds a stretch of path to a growing solution, and places the solution in a given map."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.noise import student_cost
from wsn_localization.models.priors import Prior
from wsn_localization.solvers.descent import Minimum, descend
from wsn_localization.solvers.growing import FREE_START, Growing
from wsn_localization.solvers.path_factors import Guess, PathFactors
from wsn_localization.solvers.placement import FEWEST_READINGS
from wsn_localization.solvers.stretch_fix import fix_stretch
from wsn_localization.solvers.unknowns import RADIO

_SHORTEST_STRETCH, _LONGEST_STRETCH = 8, 30  # keyframes
# Median errors that set off a search for a jump. A solve has already bent to suit the start.
_END_MISFIT, _START_MISFIT = 3.0, 1.5
_ASTRAY, _MANY = 3.0, 0.2  # standard deviations, and a share of the readings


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
    fix = fix_stretch(growing, factors)
    if not (fix.fits and fix.sharp):
        return False
    growing.move(growing.end - 1, fix.mean)
    guess.values[RADIO] = fix.mean[3:]
    growing.start = Prior(guess.poses[0].copy(), FREE_START)
    growing.located |= unknowns.given
    growing.anchored = True
    return True


def bridge_start(growing: Growing, minimum: Minimum) -> Minimum:
    """As `_bridge_jump`, for a robot that was carried before there were beacons to notice it by."""
    growing.guess = minimum.guess.copy()
    last, reach = _SHORTEST_STRETCH - 1, min(4 * _LONGEST_STRETCH, growing.end)
    if reach <= _SHORTEST_STRETCH:
        return minimum
    pose = _true_pose(growing, growing.factors(growing.located, end=last + 1), _START_MISFIT)
    if pose is None:
        return minimum
    growing.guess.poses[last] = pose
    growing.reckon(last, np.arange(last - 1, -1, -1))
    growing.reckon(last, np.arange(last + 1, reach))
    factors = growing.factors(growing.located, end=reach)
    jump = _change_frame(growing, factors, growing.guess, minimum.guess)
    growing.guess.poses[jump:] = minimum.guess.poses[jump:]
    if not (growing.located & growing.unknowns.given).any():
        growing.move(0, growing.start.mean)
    other = growing.solve(growing.guess, growing.located)
    return min(minimum, other, key=lambda each: each.cost)


def _fit_stretch(growing: Growing, first: int) -> Minimum:
    factors = growing.factors(growing.located, first)
    astray = np.abs(factors.errors(growing.guess)) > _ASTRAY * factors.sigmas
    if astray.sum() > _MANY * len(astray):
        # A wide loss first, so that the ranges can pull in a path that has drifted.
        wide = growing.factors(growing.located, first, 16.0)
        growing.guess = descend(wide, growing.guess, 6, 1.0).guess
    minimum = descend(factors, growing.guess, 6, 1.0)
    growing.guess = minimum.guess
    return minimum


def _bridge_jump(growing: Growing, first: int) -> None:
    """If the path's end fits no ranges, the robot slipped or was carried: find where, and when."""
    last = growing.end - 1
    tail = growing.factors(growing.located, max(growing.end - _SHORTEST_STRETCH, 1))
    pose = _true_pose(growing, tail, _END_MISFIT)
    if pose is None:
        return
    before = _fit_stretch(growing, first)
    growing.guess = before.guess.copy()
    growing.guess.poses[last] = pose
    growing.reckon(last, np.arange(last - 1, first, -1))
    jump = _change_frame(growing, before.factors, before.guess, growing.guess)
    growing.guess.poses[:jump] = before.guess.poses[:jump]
    if _fit_stretch(growing, first).cost > before.cost:
        growing.guess = before.guess


def _true_pose(growing: Growing, stretch: PathFactors, misfit: float) -> Array | None:
    """Where a stretch ends, if it does not fit its readings and clearly would elsewhere."""
    if len(stretch.readings) < FEWEST_READINGS:
        return None
    if np.median(np.abs(stretch.errors(growing.guess)) / stretch.sigmas) < misfit:
        return None
    fix = fix_stretch(growing, stretch)
    return fix.mean[:3] if fix.fits and fix.rival is None else None


def _change_frame(growing: Growing, factors: PathFactors, early: Guess, late: Guess) -> int:
    """The keyframe from which on `late` explains the readings better than `early`."""
    before, after = (
        student_cost((factors.errors(guess) / factors.sigmas) ** 2) for guess in (early, late)
    )
    return int(growing.keyframes.frame[factors.readings[np.argmin(np.cumsum(before - after))]])
