"""Turns a fleet's joint solution into one beacon map."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap, Radio
from wsn_localization.core.measurements import KnownPose
from wsn_localization.estimators.map_making import filter_from, map_from
from wsn_localization.solvers.fleet_descent import FleetPoint
from wsn_localization.solvers.fleet_problem import FleetProblem
from wsn_localization.solvers.placement import Placement
from wsn_localization.solvers.solution import Solution
from wsn_localization.solvers.unknowns import RADIO, Unknowns


def fleet_map(point: FleetPoint, given: BeaconMap, doubtful: dict[int, Placement]) -> BeaconMap:
    """The beacons that the members heard. Its radio is their mean, and spans them all."""
    problem = point.problem
    solution = _as_one_robot(point)
    x, y = problem.scale_centre().tolist()
    found = map_from(
        filter_from(solution, given, problem.settings),
        {problem.names[k]: dataclasses.replace(each, margin=0.0) for k, each in doubtful.items()},
        KnownPose(0.0, "", (x, y, 0.0), 0.0),
    )
    radio = found.radio and _spanning(found.radio, point)
    return dataclasses.replace(found, origin=_origin(problem, given), radio=radio)


def _as_one_robot(point: FleetPoint) -> Solution:
    """The beacons as they are, with the mean of the members' sensors and no pose."""
    problem, members = point.problem, point.problem.members
    unknowns = Unknowns([""], problem.names, BeaconMap(), problem.settings)
    unknowns.given[:] = True  # Every height is a z.
    unknowns.side, unknowns.scale_sigma = problem.side, problem.scale_holder()[1]
    sensors = np.arange(unknowns.beacons.min())
    summary = np.zeros((len(unknowns.mean), len(point.guess.values)))
    summary[unknowns.beacons, problem.beacons] = 1.0
    for member in members:
        summary[sensors, member.own[sensors]] = 1 / len(members)
    covariance = np.eye(3 + len(summary))
    covariance[3:, 3:] = summary @ point.factorization.covariance @ summary.T
    return Solution(
        0.0,
        np.zeros(3),
        summary @ point.guess.values,
        covariance,
        np.median([member.levels for member in members], axis=0),
        set().union(*(member.keyframes.readings.kinds() for member in members)),
        unknowns,
        problem.located & problem.heard(),
        {},
    )


def _spanning(radio: Radio, point: FleetPoint) -> Radio:
    radios = [point.guess.values[member.own[RADIO]] for member in point.problem.members]
    scale_spread, offset_spread = np.std(radios, axis=0).tolist()
    return dataclasses.replace(
        radio,
        range_scale_sigma=math.hypot(radio.range_scale_sigma, scale_spread),
        range_offset_sigma=math.hypot(radio.range_offset_sigma, offset_spread),
    )


def _origin(problem: FleetProblem, given: BeaconMap) -> str:
    if given.located():
        return given.origin or "the given beacons"
    if not problem.anchored:
        return f"the start pose of {problem.members[0].name}"
    names = sorted(member.name for member in problem.members if member.known_start)
    return f"the known start pose{'s' * (len(names) > 1)} of {', '.join(names)}"
