"""The offline cooperation: a fleet's run in, every member's path out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Estimate, Health, Progress, Result, Trajectory
from wsn_localization.core.limits import LATEST
from wsn_localization.core.measurements import Measurement, Run
from wsn_localization.core.settings import COOPERATE_METHODS, DEFAULTS, Settings
from wsn_localization.estimators.fleet import Fleet
from wsn_localization.estimators.jobs import for_replay, gather_residuals, require_found
from wsn_localization.estimators.network import Network
from wsn_localization.estimators.robots import links_of, require_readings
from wsn_localization.estimators.snapshots import cooperate_by_snapshots

_ROW_INTERVAL = 0.0625


def cooperate(
    run: Run, beacon_map: BeaconMap, settings: Settings = DEFAULTS, progress: Progress | None = None
) -> Result:
    """Localize a run's robots with each other's help. A pose uses nothing later than itself."""
    settings.require_method(COOPERATE_METHODS, "cooperate")
    settings = for_replay(settings, "joint")
    if settings.method not in ("joint", "distributed"):
        return cooperate_by_snapshots(run, beacon_map, settings, progress)
    require_readings(run)
    owners = settings.carriers()
    named = _members(run, beacon_map, lambda tag: owners.get(tag, tag))
    wheeled = {each.robot for each in run.odometry}
    joint = settings.method == "joint"
    team = (
        Fleet(beacon_map, settings, wheeled)
        if joint
        else Network(beacon_map, settings, named, wheeled)
    )
    for name in named:
        team.notes(name).residuals = defaultdict(list)

    paths = _replay(team, run, named, progress)
    result = Result(settings.method, beacon_map, paths)
    healths = team.health()
    for name in named:
        result.health[name] = healths.get(name, Health())
        gather_residuals(result, team.notes(name))
    _name_strangers(run, result, {*named, *owners, *beacon_map.located()})
    require_found(run, result)
    return result


def _members(run: Run, beacon_map: BeaconMap, owner: Callable[[str], str]) -> list[str]:
    """Those that have odometry or measure, and those that a beacon measures."""
    tags = {each.robot for each in run.odometry} | {each.tag for each in run.tdoa}
    for observer, target in links_of(run):
        tags.add(target if observer in beacon_map.beacons else observer)
    return sorted({owner(tag) for tag in tags}.difference(beacon_map.beacons))


def _replay(
    team: Fleet | Network, run: Run, members: list[str], progress: Progress | None
) -> dict[str, Trajectory]:
    measurements = run.measurements()
    for each in measurements:
        if not abs(each.t) < LATEST:
            team.add(each)
    measurements = sorted((m for m in measurements if abs(m.t) < LATEST), key=lambda m: m.t)
    found: dict[str, list[Estimate]] = {name: [] for name in members}
    given = 0
    for row, t in enumerate(_row_times(measurements)):
        while given < len(measurements) and measurements[given].t <= t:
            team.add(measurements[given])
            given += 1
        for name, estimates in found.items():
            if estimate := team.estimate(t, name):
                estimates.append(estimate)
        if progress and row % 64 == 0:
            progress(given / len(measurements))
    return {name: Trajectory.of(estimates) for name, estimates in found.items()}


def _row_times(measurements: list[Measurement]) -> Iterator[float]:
    """A steady beat, which pauses where nothing at all is recorded for minutes."""
    stamps = np.array([each.t for each in measurements])
    for part in np.split(stamps, np.flatnonzero(np.diff(stamps) > 300) + 1):
        yield from np.arange(part[0], part[-1] - 1e-4, _ROW_INTERVAL).tolist()
        yield float(part[-1])


def _name_strangers(run: Run, result: Result, known: set[str]) -> None:
    strangers = sorted({target for _, target in links_of(run)} - known)
    if strangers and result.health:
        next(iter(result.health.values())).warnings.append(
            f"neither a located beacon nor a member that measures or drives, and so ignored: "
            f"{', '.join(map(repr, strangers[:10]))}"
        )
