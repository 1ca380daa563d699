"""What a fleet's calibration tells its user about each robot."""

from __future__ import annotations

from collections import Counter

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Health
from wsn_localization.estimators.notes import describe
from wsn_localization.estimators.robots import RobotRun
from wsn_localization.estimators.unit_check import unit_doubts
from wsn_localization.models import noise
from wsn_localization.solvers.drive import Drive
from wsn_localization.solvers.fleet_descent import FleetPoint
from wsn_localization.solvers.placement import FEWEST_READINGS
from wsn_localization.solvers.smoothed_path import smoothed_residuals
from wsn_localization.solvers.unknowns import DRIFT, RADIO

_SIGMAS = 4.0
_BLOCKED_PATH = 0.5  # m that a wall may add


def report_on_member(health: Health, point: FleetPoint, index: int) -> None:
    member, guess = point.problem.members[index], point.problem.guess_of(point.guess, index)
    unknowns, values, kinds = member.unknowns, guess.values, member.keyframes.readings.kinds()
    levers = dict(zip(unknowns.tag_names, values[unknowns.levers], strict=True))
    health.state = "tracking" if len(point.factors[index].readings) else "dead reckoning"
    health.learnt = describe(values[DRIFT], values[RADIO], levers, member.levels, kinds)
    if point.peers:
        between_robots = int(np.sum(point.peers.observer == index))
        health.used += between_robots
        health.dropped -= Counter({"between robots": between_robots})
    miss = guess.poses[0] - member.start.mean
    if member.known_start and np.any(np.abs(miss) > _SIGMAS * member.start.sigma):
        health.warnings.append(
            f"the beacons put its start {np.hypot(*miss[:2]):.1f} m and "
            f"{abs(miss[2]):.2f} rad from the known pose: is one of the known starts wrong?"
        )
    health.warnings += [
        f"its readings of {beacon!r} are about {miss:.1f} m off the fleet's map: "
        "is that beacon blocked, moved or mislabelled?"
        for beacon, miss in misfits(point, index).items()
    ]


def report_left_out(health: Health, robot: RobotRun, drive: Drive, beacon_map: BeaconMap) -> None:
    shared = [repr(beacon) for beacon in drive.beacons if beacon in beacon_map.located()]
    if not len(drive.odometry):
        cause = "it has no valid odometry"
    elif not drive.beacons:
        cause = "none of its readings is usable" if robot.readings else "it hears no beacon"
    elif len(shared) < 2:
        cause = (
            f"it shares {f'only {shared[0]}' if shared else 'no located beacon'} with the map, "
            "and it takes three, two and a turn, or a known start for it and a robot in the map"
        )
    else:
        cause = (
            f"its readings of {', '.join(shared)} fit no single place in the map: "
            "drive a turn within their reach, and check their ids and the sign of omega"
        )
    if health.used:
        health.dropped["robot left out"] += health.used
        health.used = 0
    health.warnings.append(f"left out of the map: {cause}")
    if drive.beacons and len(drive.odometry):
        health.warnings += unit_doubts(drive)


def misfits(point: FleetPoint, index: int) -> dict[str, float]:
    """The beacons whose readings by one member are mostly outliers, and how far off they are."""
    member = point.problem.members[index]
    limit = max(_SIGMAS * noise.range_sigma(member.levels), _BLOCKED_PATH)
    misses = {
        beacon: float(np.median(np.abs(residuals.errors)))
        for beacon, residuals in smoothed_residuals(point.member(index), member.keyframes).items()
        if len(residuals.t) >= FEWEST_READINGS
    }
    return {beacon: miss for beacon, miss in misses.items() if miss > limit}
