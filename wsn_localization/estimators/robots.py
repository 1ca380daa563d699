"""Sorts a run's measurements by robot."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from types import UnionType

from wsn_localization.core.errors import EstimationError
from wsn_localization.core.limits import LATEST, MOST_ROBOTS
from wsn_localization.core.measurements import (
    Bearing,
    Measurement,
    Odometry,
    Range,
    Reading,
    Rssi,
    Run,
    Tdoa,
)
from wsn_localization.core.settings import Settings


@dataclass
class RobotRun:
    """One robot's measurements in time order, with what was set apart on the way."""

    measurements: list[Measurement] = field(default_factory=list)
    has_odometry: bool = False
    readings: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)


def split_by_robot(
    run: Run, settings: Settings, beacons: Collection[str], free_tags: bool = False
) -> dict[str, RobotRun]:
    """Every range that is kept has the robot's tag as its observer.

    With `free_tags`, a tag that no robot with odometry carries is a robot of its own.
    """
    if not run.odometry and not free_tags:
        raise EstimationError(f"{run.name}: has no odometry")
    require_readings(run)
    names = sorted({each.robot for each in run.odometry})
    owners = _owners(run, settings, names, beacons)
    robots = {name: RobotRun(has_odometry=True) for name in names}
    if free_tags:
        mounts = settings.mounts()
        for tag in sorted(_tags(run, beacons).difference(owners)):
            owners[tag] = mounts[tag].robot if tag in mounts else tag
            robots.setdefault(owners[tag], RobotRun())
    if len(robots) > MOST_ROBOTS:
        raise EstimationError(f"{run.name}: has {len(robots)} robots; the limit is {MOST_ROBOTS}")
    strays = _sort(run, robots, owners, beacons)
    if strays and robots:
        first = next(iter(robots.values()))
        first.dropped["from no robot"] += strays.total()
        first.warnings.append(
            f"no robot with odometry carries {', '.join(map(repr, list(strays)[:5]))}: "
            "name a tag's robot in the setting tags"
        )
    for name, robot in robots.items():
        _check_clocks(run.name, name, robot)
    return robots


def require_readings(run: Run) -> None:
    readings: list[Sequence[Reading]] = [run.ranges, run.tdoa, run.bearings, run.rssi]
    if not any(readings):
        raise EstimationError(f"{run.name}: has no ranges, time differences, bearings or RSSI")
    if not any(abs(each.t) < LATEST for each in chain(*readings)):
        raise EstimationError(f"{run.name}: no reading has a valid time: are they in seconds?")


def links_of(run: Run) -> set[tuple[str, str]]:
    """Each observer with each of its targets."""
    kinds = run.ranges, run.bearings, run.rssi
    return {(each.observer, each.target) for readings in kinds for each in readings}


def _sort(
    run: Run, robots: dict[str, RobotRun], owners: dict[str, str], beacons: Collection[str]
) -> Counter[str]:
    """Gives the count of readings of each tag that has no owner."""
    strays: Counter[str] = Counter()
    everything: list[Measurement] = [*run.starts, *run.odometry, *run.ranges, *run.tdoa]
    everything += [*run.bearings, *run.rssi]
    for each in sorted(everything, key=lambda m: m.t if math.isfinite(m.t) else 0.0):
        if isinstance(each, Tdoa):
            if each.tag in owners:
                _keep(robots[owners[each.tag]], each)
            else:
                strays[each.tag] += 1
        elif not isinstance(each, Reading):
            _keep(robots.get(each.robot), each)
        elif each.observer in owners and each.target in owners:
            robots[owners[each.observer]].dropped["between robots"] += 1
        elif each.observer in owners:
            _keep(robots[owners[each.observer]], each)
        elif each.target in owners and isinstance(each, Bearing | Rssi):
            _keep(robots[owners[each.target]], each)
        elif each.target in owners and isinstance(each, Range):
            turned = Range(each.t, each.target, each.observer, each.distance)
            _keep(robots[owners[each.target]], turned)
        else:
            strays[each.target if each.observer in beacons else each.observer] += 1
    return strays


def _owners(
    run: Run, settings: Settings, robots: list[str], beacons: Collection[str]
) -> dict[str, str]:
    """Each tag's robot with odometry. A lone robot that no reading names owns the lone tag."""
    owners = {name: name for name in robots}
    owners |= {tag: each.robot for tag, each in settings.mounts().items() if each.robot in robots}
    links = set(map(frozenset, links_of(run)))
    links |= {frozenset((each.tag,)) for each in run.tdoa}
    if len(robots) == 1 and not any(end in owners for link in links for end in link):
        common = frozenset.intersection(*links).difference(beacons)
        if len(common) == 1:
            owners[min(common)] = robots[0]
    return owners


def _tags(run: Run, beacons: Collection[str]) -> set[str]:
    """Those that have time differences, or other readings with beacons of the map."""
    tags = {each.tag for each in run.tdoa}
    for observer, target in links_of(run):
        if (observer in beacons) != (target in beacons):
            tags.add(target if observer in beacons else observer)
    return tags


def _keep(robot: RobotRun | None, measurement: Measurement) -> None:
    if robot and abs(measurement.t) < LATEST:
        robot.measurements.append(measurement)
        robot.readings += isinstance(measurement, (Range, Tdoa))
    elif robot:
        robot.dropped["invalid time"] += 1


def _span(measurements: list[Measurement], kind: type | UnionType) -> list[float]:
    """The stamps of the first and the last of a kind, if there is any."""
    ends = ((m.t for m in way if isinstance(m, kind)) for way in (measurements, measurements[::-1]))
    return [t for stamps in ends for t in islice(stamps, 1)]


def _check_clocks(run: str, name: str, robot: RobotRun) -> None:
    heard, driven = (_span(robot.measurements, kind) for kind in (Reading, Odometry))
    if heard and driven and (heard[0] > driven[-1] + 60 or heard[-1] < driven[0] - 60):
        raise EstimationError(
            f"{run}: the readings of {name!r} start {heard[0] - driven[0]:+.1f} s from its "
            "odometry and never overlap it: are they stamped by another clock?"
        )
