"""Places beacons from all robots' ranges together, which settles what is ambiguous to each."""

from __future__ import annotations

import dataclasses

import numpy as np

from wsn_localization.core.beacon_map import Status
from wsn_localization.core.geometry import Array
from wsn_localization.solvers.fleet_descent import FleetPoint, descend_fleet, relearn, solve_fleet
from wsn_localization.solvers.fleet_problem import FleetGuess, FleetProblem
from wsn_localization.solvers.mirrors import BENT, BEYOND_DOUBT, better
from wsn_localization.solvers.placement import Placement, across, place_beacon
from wsn_localization.solvers.unknowns import RADIO


def place_together(problem: FleetProblem, guess: FleetGuess, beacon: int) -> Placement | None:
    """Where the ranges put a beacon, if the paths are taken as rigid. None if there are none."""
    parts = []
    for index, member in enumerate(problem.members):
        factors = member.factors(member.beacons == beacon)
        if len(factors.readings):
            own = problem.guess_of(guess, index)
            scale, offset = own.values[RADIO]
            distances = (member.keyframes.readings.distance[factors.readings] - offset) / scale
            columns = factors.tag_positions(own), distances, factors.shares, factors.sigmas
            parts.append(np.column_stack(columns)[factors.is_range])
    if not sum(map(len, parts)):
        return None
    rows = np.vstack(parts)
    sigma = float(np.median(rows[:, 4]))
    shares = rows[:, 3] * np.minimum(sigma / rows[:, 4], 1.0) ** 2
    bounds = problem.settings.bounds if problem.anchored else None
    return place_beacon(rows[:, :2], rows[:, 2], shares, sigma, bounds)


def doubtful_beacons(problem: FleetProblem) -> dict[int, Placement]:
    """The best guess at each beacon that is heard, but not located."""
    waiting = np.flatnonzero(~problem.located).tolist()
    placed = {beacon: place_together(problem, problem.guess, beacon) for beacon in waiting}
    return {beacon: each for beacon, each in placed.items() if each}


def admit_together(problem: FleetProblem) -> bool:
    """Solve with the doubtful beacons on trial. True if some prove to be pinned down."""
    trial, on_trial = problem.guess.copy(), problem.located.copy()
    for beacon, placement in doubtful_beacons(problem).items():
        if placement.status is not Status.UNPLACED and len(_hearers(problem, beacon)) > 1:
            problem.put(trial, beacon, placement.best, problem.tag_height(trial.values))
            on_trial[beacon] = True
    candidates = np.flatnonzero(on_trial & ~problem.located).tolist()
    if not candidates:
        return False
    point = relearn(solve_fleet(problem, trial, on_trial, from_afar=True), on_trial)
    # A beacon that moves to its mirror image changes the case for the others.
    for _ in range(3):
        before, proven = point, []
        for beacon in candidates:
            point, placed = _better_place(point, beacon, np.inf)
            decided = placed and placed.status is Status.LOCATED
            if placed and decided and (placed.rival_excluded or _is_bent(point, beacon)):
                proven.append(beacon)
        if point is before:
            break
    if proven:
        problem.guess = point.guess
        problem.located[proven] = True
    return bool(proven)


def review_places(point: FleetPoint) -> FleetPoint:
    """The other robots may overturn what one drive seemed to prove."""
    problem = point.problem
    for beacon in np.flatnonzero(problem.located).tolist():
        if beacon not in problem.given and len(_hearers(problem, beacon)) > 1:
            point = _better_place(point, beacon, BEYOND_DOUBT)[0]
    return point


def _hearers(problem: FleetProblem, beacon: int) -> list[int]:
    return [index for index, member in enumerate(problem.members) if beacon in member.beacons]


def _better_place(
    point: FleetPoint, beacon: int, enough: float
) -> tuple[FleetPoint, Placement | None]:
    """The better of this minimum and that at the rival place, with the margin between them.

    The rival is not tried if it is worse by `enough` while the paths stay as they are.
    """
    problem = point.problem
    placement = place_together(problem, point.guess, beacon)
    if placement is None:
        return point, None
    index = problem.beacons[beacon, :2]
    present = point.guess.values[index]
    rival, margin = placement.against(present)
    if margin <= enough:
        trial = point.guess.copy()
        problem.put(trial, beacon, rival, problem.tag_height(trial.values))
        other = descend_fleet(point.at(trial), 0.5)
        if np.hypot(*(other.guess.values[index] - present)) > 3 * placement.sigma:
            point, margin = better(point, other)
    return point, dataclasses.replace(placement, margin=margin)


def _is_bent(point: FleetPoint, beacon: int) -> bool:
    """Whether the places that heard a beacon are surely off one line, and not just by drift."""
    problem, paths = point.problem, point.guess.paths
    frames: list[Array] = []
    for member in problem.members:
        readings = member.keyframes.within(slice(0, member.end), member.beacons == beacon)
        frames.append(np.unique(member.keyframes.frame[readings]))
    points = np.vstack([path[own, :2] for path, own in zip(paths, frames, strict=True)])
    normal, centre = across(points), points.mean(axis=0)
    slopes = []
    for member, path, own in zip(problem.members, paths, frames, strict=True):
        slope = np.zeros(path.shape)
        slope[own, :2] = np.outer((path[own, :2] - centre) @ normal, normal)
        slopes.append(np.r_[slope.ravel(), np.zeros(len(member.columns))])
    steps, _ = point.factorization.solve(slopes, np.zeros(len(point.guess.values)))
    variance = sum(slope[: len(step)] @ step for slope, step in zip(slopes, steps, strict=True))
    return bool(np.sum(((points - centre) @ normal) ** 2) > BENT * np.sqrt(max(variance, 0.0)))
