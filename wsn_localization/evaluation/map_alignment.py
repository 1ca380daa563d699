"""The shift and turn that take a beacon map into another map's frame, and how well they fit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.geometry import Array, Pose, best_fit, rotate
from wsn_localization.evaluation.alignment import shared_positions
from wsn_localization.evaluation.metrics import rms

_SMALLEST_SPREAD = 0.25  # m from their centre, under which points do not fix a turn
_STRAY = 3.5  # times the median error, beyond which a pose is left out
_POOR = 0.3  # m
_STRETCH = 0.1  # m that another scale has to explain before it is worth a word


@dataclass(frozen=True)
class Fit:
    """`shift` takes `points` (n, 2) of the beacon map to their `targets`, as well as it can."""

    shift: Pose
    basis: str
    points: Array = field(default_factory=lambda: np.empty((0, 2)))
    targets: Array = field(default_factory=lambda: np.empty((0, 2)))

    @classmethod
    def of(cls, points: Array, targets: Array, basis: str) -> Fit:
        if min(_spread(points), _spread(targets)) < _SMALLEST_SPREAD:
            raise InputError(f"the {basis} lie too close together to fix a turn")
        return cls(best_fit(points, targets), basis, points, targets)

    def moved_points(self) -> Array:
        return rotate(self.points, self.shift[2]) + self.shift[:2]

    def errors(self) -> Array:
        return np.linalg.norm(self.moved_points() - self.targets, axis=1)

    def applied_to(self, beacon_map: BeaconMap) -> BeaconMap:
        beacons = {name: each.moved(self.shift) for name, each in beacon_map.beacons.items()}
        return replace(beacon_map, beacons=beacons, origin=f"another map's, by {self.basis}")

    def describe(self) -> list[str]:
        x, y, yaw = self.shift
        lines = [f"The beacon map's origin is at x {x:.3f} m, y {y:.3f} m, yaw {yaw:.4f} rad."]
        if not len(self.points):
            return lines
        error, worst = rms(self.errors()), self.errors().max()
        lines.append(f"The {self.basis} fit to {error:.3f} m RMS, {worst:.3f} m at worst.")
        ours, theirs = _spread(self.points), _spread(self.targets)
        mirrored = rms(Fit.of(self.points * (1, -1), self.targets, self.basis).errors())
        if error > _POOR and mirrored < error / 3:
            lines.append("Warning: the mirror image fits far better. Is a y axis reversed?")
        elif abs(ours - theirs) > max(_STRETCH, error * 0.8):
            lines.append(
                f"Warning: the beacon map is {ours / theirs:.3f} times the other's size. "
                "Calibrate again with --map, and with beacons that are held at their places."
            )
        elif error > _POOR:
            lines.append("Warning: that is a poor fit. Check the ids, the clocks and both maps.")
        return lines


def by_beacons(beacon_map: BeaconMap, places: Mapping[str, Sequence[float]]) -> Fit:
    located = beacon_map.located()
    for name in places:
        if name not in located:
            known = ", ".join(list(located)[:20]) or "none"
            raise InputError(f"{name!r} is not a located beacon of the map; those are: {known}")
    if len(places) < 2:
        raise InputError("it takes the places of two beacons to fix a turn")
    points = np.array([located[name].position[:2] for name in places])
    return Fit.of(points, np.array(list(places.values())), f"{len(places)} beacons")


def by_paths(own: Mapping[str, Trajectory], theirs: Mapping[str, Trajectory]) -> Fit:
    """Poses that stray, as before a localizer has settled, are left out."""
    if len(own) == len(theirs) == 1:  # one robot, whatever each file calls it
        theirs = dict(zip(own, theirs.values(), strict=True))
    targets, points = (each[:, :2] for each in shared_positions(own, theirs))
    if len(points) < 2:
        raise InputError("the two paths share no robot at one time; are they on the same clock?")
    kept = np.ones(len(points), dtype=bool)
    for _ in range(10):
        errors = Fit(best_fit(points[kept], targets[kept]), "", points, targets).errors()
        kept = errors <= _STRAY * np.median(errors) + 1e-6
    share = "" if kept.all() else f" of {len(kept)}"
    return Fit.of(points[kept], targets[kept], f"{kept.sum()}{share} poses")


def _spread(points: Array) -> float:
    return math.sqrt(points.var(axis=0).sum())
