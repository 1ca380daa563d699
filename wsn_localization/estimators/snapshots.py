"""The `cooperate` job for ls, ml, nbp and spawn: a whole run in, a result out."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Health, Progress, Residuals, Result, Trajectory
from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import Run
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.network_ranges import NetworkRanges
from wsn_localization.estimators.snapshot_locator import SnapshotLocator
from wsn_localization.estimators.spawn import Spawn
from wsn_localization.models.motion import UNKNOWN_YAW_VARIANCE
from wsn_localization.solvers.rigidity import AMBIGUOUS, FREE

NETWORK_METHODS = ("ls", "ml", "nbp", "spawn")

_ROW_INTERVAL = 0.0625
_SHORTEST_SLOT, _LONGEST_SLOT = 3, 8  # rows
# A newcomer's links come in one by one. It has this many seconds to settle before it is reported.
_PATIENCE = 3.0
_NOTABLE_SHARE = 0.1
_ABSURD_NOISE = 0.25  # of the usual range

_Rows = tuple[Array, Array, Array]


def cooperate_by_snapshots(
    run: Run, beacon_map: BeaconMap, settings: Settings, progress: Progress | None = None
) -> Result:
    """Localize a network in the plane from its ranges. A row uses nothing later than itself."""
    settings.require_method(NETWORK_METHODS, "solve snapshots")
    ranges = NetworkRanges(run, beacon_map, settings)
    spawn = Spawn(run, ranges, settings) if settings.method == "spawn" else None
    snapshots = spawn.snapshots if spawn else SnapshotLocator(ranges, settings)
    method, signs = spawn or snapshots, _signs_of_life(ranges, spawn)
    everything = np.unique(np.concatenate(list(signs.values())))
    rows: defaultdict[str, list[_Rows]] = defaultdict(list)
    given = 0
    for times in _slots(everything, ranges.t, settings.member_timeout):
        due = int(np.searchsorted(ranges.t, times[0], "right"))
        method.step(float(times[0]), slice(given, due))
        given = due
        for name, own in signs.items():
            patient = times[0] < min(own[0] + _PATIENCE, everything[-1])
            if patient and name not in rows and not method.is_settled(name):
                continue
            latest = own[np.maximum(np.searchsorted(own, times, "right") - 1, 0)]
            present = times[times - latest <= settings.member_timeout]
            if len(present) and (found := method.rows(name, present)):
                rows[name].append((present, *found))
        if progress:
            progress(given / len(ranges.t))

    if snapshots.variance**0.5 > _ABSURD_NOISE * np.median(ranges.distances):
        ranges.notes[min(signs)].warn(
            "the ranges fit no layout well: check the map, the bounds, the height and the units"
        )
    result = Result(settings.method, beacon_map)
    for name in sorted(ranges.notes):
        result.trajectories[name] = _trajectory(rows[name], settings.height or 0.0)
        gone = name in signs and everything[-1] - signs[name][-1] > settings.member_timeout
        state = "lost" if gone else "tracking" if method.is_settled(name) else "ambiguous"
        health = ranges.notes[name].health(state if rows[name] else "waiting", [], {})
        health.learnt = method.learnt(name) if rows[name] else {}
        result.health[name] = _with_localizability(health, name, snapshots)
    result.residuals = {k: Residuals(*np.array(own).T) for k, own in snapshots.residuals.items()}
    return result


def _signs_of_life(ranges: NetworkRanges, spawn: Spawn | None) -> dict[str, Array]:
    """The times of all that the method is given about each member."""
    signs = {}
    for name in sorted(ranges.notes):
        own = np.array([name in (link.near, link.far) for link in ranges.links])
        times = ranges.t[own[ranges.link]]
        if spawn:
            driven = spawn.odometry[name].t if name in spawn.odometry else []
            times = np.r_[times, driven, [each.t for each in spawn.starts if each.robot == name]]
        if len(times):
            signs[name] = np.unique(times)
    return signs


def _slots(everything: Array, ranged: Array, timeout: float) -> Iterator[Array]:
    """The rows' times, in runs that each start with a step. Long silences are skipped."""
    origin = everything[0]

    def row_at(t: float) -> int:
        row = math.ceil((t - origin) / _ROW_INTERVAL)
        return row + bool(origin + row * _ROW_INTERVAL < t)

    row, last = 0, row_at(everything[-1])
    while row <= last:
        t = origin + row * _ROW_INTERVAL
        coming = np.searchsorted(everything, t, "right")
        if t - everything[coming - 1] > timeout and coming < len(everything):
            row = max(row_at(everything[coming]), row + 1)
            continue
        coming = np.searchsorted(ranged, t, "right")
        due = row_at(ranged[coming]) if coming < len(ranged) else last
        end = min(max(due, row + _SHORTEST_SLOT), row + _LONGEST_SLOT, max(last, row + 1))
        yield origin + np.arange(row, end) * _ROW_INTERVAL
        row = end


def _trajectory(rows: list[_Rows], height: float) -> Trajectory:
    if not rows:
        return Trajectory.of([])
    t, poses, planar = (np.concatenate(parts) for parts in zip(*rows, strict=True))
    covariances = np.zeros((len(t), 4, 4))
    covariances[:, :2, :2] = planar[:, :2, :2]
    covariances[:, 3, 3] = np.where(np.isnan(poses[:, 2]), UNKNOWN_YAW_VARIANCE, planar[:, 2, 2])
    return Trajectory(t, np.insert(np.nan_to_num(poses), 2, height, axis=1), covariances)


def _with_localizability(health: Health, name: str, snapshots: SnapshotLocator) -> Health:
    health.localizable = snapshots.links.verdicts.get(name, FREE)
    tally = snapshots.tallies[name]
    if health.state == "waiting":
        health.warnings.append("it was never found: no chain of ranges leads from it to a beacon")
    for verdict, meaning in (AMBIGUOUS, "fit several places"), (FREE, "let it slide"):
        if tally[verdict] > _NOTABLE_SHARE * tally.total():
            share = tally[verdict] / tally.total()
            health.warnings.append(f"in {share:.0%} of the snapshots its links alone {meaning}")
    return health
