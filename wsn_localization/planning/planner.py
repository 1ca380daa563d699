"""Makes a plan: the coverage of a map, the beacons to add, and the coverage with them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Progress
from wsn_localization.core.geometry import Array
from wsn_localization.planning.coverage import Coverage, cover
from wsn_localization.planning.proposals import mounting_places, propose
from wsn_localization.planning.site import PlanSettings, Site
from wsn_localization.simulation.site import Wall

_CELLS = 10_000
_CEILING, _LOW = 2.5, 0.3  # m above the tags, where there is no beacon to go by


@dataclass(frozen=True)
class Plan:
    """`stages` has the coverage of the cells of `grid` now, and with any `proposed` beacons."""

    site: Site
    grid: Array
    beacon_map: BeaconMap
    proposed: list[Beacon]
    stages: list[Coverage]
    warnings: list[str]

    @property
    def planned_map(self) -> BeaconMap:
        beacons = self.beacon_map.beacons | {each.id: each for each in self.proposed}
        return replace(self.beacon_map, beacons=beacons)


def make_plan(
    beacon_map: BeaconMap,
    walls: Sequence[Wall],
    settings: PlanSettings,
    progress: Progress | None = None,
) -> Plan:
    located = beacon_map.located()
    if not located and not settings.add:
        raise InputError("there is no located beacon to judge: give a --map, or --add some")
    site = Site(beacon_map, walls, settings)
    beacons = np.array([each.position for each in located.values()], dtype=float).reshape(-1, 3)
    doubts = np.array([_doubt(each) for each in located.values()])
    added = np.empty((0, 3))
    if settings.add:
        heights = settings.mount_heights or _usual_heights(site, beacons)
        places = mounting_places(site, heights, settings.mount == "walls")
        added = propose(site, beacons, doubts, places, settings.add, progress)
    names = (name for k in itertools.count(1) if (name := f"new{k}") not in beacon_map.beacons)
    proposed = [Beacon(next(names), (x, y, z)) for x, y, z in added.tolist()]

    grid = site.grid(_CELLS)
    points = grid.reshape(-1, 3)
    everyone, doubts = np.vstack([beacons, added]), np.r_[doubts, np.zeros(len(added))]
    heard = site.heard(everyone, points)
    stages = [
        cover(site, points, everyone[:count], heard[:count], doubts[:count])
        for count in sorted({len(beacons), len(everyone)})
    ]
    warnings = []
    if unlocated := [name for name in beacon_map.beacons if name not in located]:
        warnings.append(f"these beacons are not located, and do not count: {', '.join(unlocated)}")
    if silent := [name for name, row in zip(located, heard, strict=False) if not row.any()]:
        warnings.append(f"out of reach or behind walls in all of the area: {', '.join(silent)}")
    if walled := list(itertools.compress(located, site.in_a_wall(beacons))):
        warnings.append(
            f"in a wall, and so taken as heard on both of its sides: {', '.join(walled)}. "
            "Put each 0.1 m off its own face"
        )
    if len(added) and not heard[len(beacons) :].any():
        warnings.append("no proposed beacon is heard: check the reach and the mount heights")
    return Plan(site, grid, beacon_map, proposed, stages, warnings)


def _doubt(beacon: Beacon) -> float:
    if beacon.relative_sigma is not None:
        return beacon.relative_sigma
    return max(beacon.sigma[:2]) if beacon.sigma else 0.0


def _usual_heights(site: Site, beacons: Array) -> list[float]:
    """In 3-D it pays to have beacons both high and low."""
    heights = beacons[:, 2] if len(beacons) else site.height + np.array([_LOW, _CEILING, _CEILING])
    usual = [np.median(heights)] if site.dimensions == 2 else [heights.max(), heights.min()]
    return list(dict.fromkeys(round(float(z), 2) for z in usual))
