"""Tries mirror images, of one beacon or of a whole map, and admits beacons that survive that."""

from __future__ import annotations

import dataclasses
from typing import Protocol, TypeVar

import numpy as np

from wsn_localization.core.beacon_map import Status
from wsn_localization.core.geometry import Array, rotation
from wsn_localization.models import noise
from wsn_localization.solvers.descent import Minimum, descend
from wsn_localization.solvers.growing import Growing
from wsn_localization.solvers.multistart import inside
from wsn_localization.solvers.noise_levels import radio_levels
from wsn_localization.solvers.placement import Placement, across

# Past this margin, no bending of the path can save a mirror image.
BEYOND_DOUBT = 300.0
# A path counts as bent when its bend is this many standard deviations.
BENT = 4.0
_HOLDS_PATH = 3  # beacons
_LOOSE_ODOMETRY = np.where(np.arange(len(noise.LEVEL_NAMES)) < noise.WHITE, 100.0, 1.0)


class _Fit(Protocol):
    @property
    def cost(self) -> float: ...


FitT = TypeVar("FitT", bound=_Fit)


def admit(growing: Growing, placements: dict[int, Placement]) -> None:
    """Solve with these beacons on trial, and keep those that prove to be pinned down."""
    trial, members = growing.guess.copy(), growing.located.copy()
    for beacon, placement in placements.items():
        trial.values[growing.unknowns.beacons[beacon, :3]] = placement.best
        members[beacon] = True
    levels = growing.levels
    if not growing.located.any():
        # The radio's noise is not known yet. It shrinks to its level as the path settles.
        for _ in range(3):
            factors = growing.factors(members)
            growing.levels = radio_levels(factors, factors.errors(trial), growing.keyframes, levels)
            trial = growing.solve(trial, members).guess
    minimum = growing.solve(trial, members)
    # A beacon that moves to its mirror image changes the case for the others.
    for _ in range(3):
        before = minimum
        for beacon in placements:
            minimum, placements[beacon] = better_place(growing, minimum, beacon)
        if minimum is before:
            break
    proven = [
        beacon
        for beacon, placement in placements.items()
        if placement.status is Status.LOCATED
        and (placement.rival_excluded or _is_bent(growing, minimum, beacon))
    ]
    if proven:
        growing.guess = minimum.guess
        growing.located[proven] = True
    else:
        growing.levels = levels


def better_place(growing: Growing, minimum: Minimum, beacon: int) -> tuple[Minimum, Placement]:
    """The better of this minimum and that with the beacon's rival place, with the joint margin."""
    placement = growing.place(minimum.guess, beacon)
    index = growing.unknowns.beacons[beacon, :3]
    present = minimum.guess.values[index]
    rival, margin = placement.against(present[:2])
    if margin < BEYOND_DOUBT or not is_held(growing, beacon):
        trial = minimum.guess.copy()
        trial.values[index] = rival
        other = descend(minimum.factors, trial, 12, 0.5)
        if np.hypot(*(other.guess.values[index] - present)[:2]) > 3 * placement.sigma:
            minimum, margin = better(minimum, other)
    return minimum, dataclasses.replace(placement, margin=margin)


def is_held(growing: Growing, beacon: int) -> bool:
    """A path that few other beacons hold has bent to suit this one, which inflates its margin."""
    return bool(growing.located.sum() - growing.located[beacon] >= _HOLDS_PATH)


def try_mirrored_map(growing: Growing, minimum: Minimum) -> tuple[Minimum, float]:
    """The better of this minimum and its mirror image, and by how much.

    Ranges cannot tell the two apart. Odometry can, but hardly where the robot only shuttles along
    parallel lanes: a little drift then passes for a sweep to the other side.
    """
    trial = minimum.guess.copy()
    points = trial.poses[: growing.end, :2]
    steps = np.diff(points, axis=0) @ [1, 1j]
    lanes = rotation(float(np.angle(np.sum(steps**2))) / 2)
    reflection = lanes @ np.diag([1.0, -1.0]) @ lanes.T
    origin, beacons = points[0].copy(), growing.unknowns.beacons[growing.located, :2]
    points[:] = origin + (points - origin) @ reflection
    trial.values[beacons] = origin + (trial.values[beacons] - origin) @ reflection
    if not inside(trial.values[beacons], growing.bounds, 1.0).all():
        return minimum, np.inf
    trial = descend(growing.factors(growing.located, widened=_LOOSE_ODOMETRY), trial, 6, 1.0).guess
    other = descend(minimum.factors, trial, 15, 0.5)
    if _handedness(other, beacons, growing.end) @ _handedness(minimum, beacons, growing.end) > 0:
        return min(minimum, other, key=lambda each: each.cost), np.inf
    return better(minimum, other)


def better(present: FitT, other: FitT) -> tuple[FitT, float]:
    """The minimum to go on with, and its margin. The `other` must gain more than a little."""
    margin = other.cost - present.cost
    return (other, -margin) if margin < -1.0 else (present, margin)


def _handedness(minimum: Minimum, beacons: Array, end: int) -> Array:
    """The area that the path sweeps about each beacon at each step. A mirror flips its sign."""
    rays = (minimum.guess.poses[:end, None, :2] - minimum.guess.values[beacons]) @ [1, 1j]
    return np.asarray(np.imag(np.conj(rays[:-1]) * rays[1:]).ravel())


def _is_bent(growing: Growing, minimum: Minimum, beacon: int) -> bool:
    """Whether the stretch that heard a beacon is surely bent, and not just by drift."""
    keyframes, readings = growing.keyframes, minimum.factors.readings
    frames = np.unique(keyframes.frame[readings[keyframes.readings.beacon[readings] == beacon]])
    points = minimum.guess.poses[frames, :2]
    normal = across(points)
    bend = (points - points.mean(axis=0)) @ normal
    errors = minimum.probe[0][: 3 * growing.end].reshape(growing.end, 3, -1)[frames, :2]
    changes = bend @ (normal @ errors)
    return bool(bend @ bend > BENT * np.sqrt(np.mean(changes**2)))
