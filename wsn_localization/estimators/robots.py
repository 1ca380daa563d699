"""Sorts a run's measurements by robot."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from wsn_localization.core.errors import EstimationError
from wsn_localization.core.measurements import Measurement, Range, Run
from wsn_localization.core.settings import Settings


@dataclass
class RobotRun:
    """One robot's measurements in time order, with what was set apart on the way."""

    measurements: list[Measurement] = field(default_factory=list)
    ranges: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)


def split_by_robot(run: Run, settings: Settings, beacons: Collection[str]) -> dict[str, RobotRun]:
    """Every range that is kept has the robot's tag as its observer."""
    for records, name in ((run.odometry, "odometry"), (run.ranges, "ranges")):
        if not records:
            raise EstimationError(f"{run.name}: has no {name}")
    robots = {name: RobotRun() for name in sorted({each.robot for each in run.odometry})}
    owners = _owners(run, settings, robots, beacons)
    strays: Counter[str] = Counter()
    for each in sorted(
        (*run.starts, *run.odometry, *run.ranges), key=lambda m: m.t if math.isfinite(m.t) else 0.0
    ):
        if not isinstance(each, Range):
            _keep(robots.get(each.robot), each)
        elif each.observer in owners and each.target in owners:
            robots[owners[each.observer]].dropped["between robots"] += 1
        elif each.observer in owners:
            _keep(robots[owners[each.observer]], each)
        elif each.target in owners:
            _keep(
                robots[owners[each.target]],
                Range(each.t, each.target, each.observer, each.distance),
            )
        else:
            strays[each.target if each.observer in beacons else each.observer] += 1
    if strays:
        first = next(iter(robots.values()))
        first.dropped["from no robot"] += strays.total()
        first.warnings.append(
            f"no robot with odometry carries {', '.join(map(repr, list(strays)[:5]))}: "
            "name a tag's robot in the setting tags"
        )
    for name, robot in robots.items():
        _check_clocks(run.name, name, robot)
    return robots


def _owners(
    run: Run, settings: Settings, robots: dict[str, RobotRun], beacons: Collection[str]
) -> dict[str, str]:
    """Each tag's robot. A lone robot that no range names owns the lone tag."""
    owners = {name: name for name in robots}
    owners |= {tag: each.robot for tag, each in settings.mounts().items() if each.robot in robots}
    links = {(each.observer, each.target) for each in run.ranges}
    if len(robots) == 1 and not any(end in owners for link in links for end in link):
        common = set.intersection(*(set(link) for link in links)).difference(beacons)
        if len(common) == 1:
            owners[common.pop()] = next(iter(robots))
    return owners


def _keep(robot: RobotRun | None, measurement: Measurement) -> None:
    if robot and math.isfinite(measurement.t):
        robot.measurements.append(measurement)
        robot.ranges += isinstance(measurement, Range)
    elif robot:
        robot.dropped["invalid time"] += 1


def _check_clocks(run: str, name: str, robot: RobotRun) -> None:
    ranges = [each.t for each in robot.measurements if isinstance(each, Range)]
    others = [each.t for each in robot.measurements if not isinstance(each, Range)]
    if ranges and others and (ranges[0] > others[-1] + 60 or ranges[-1] < others[0] - 60):
        raise EstimationError(
            f"{run}: the ranges of {name!r} start {ranges[0] - others[0]:+.1f} s from its "
            "odometry and never overlap it: are they stamped by another clock?"
        )
