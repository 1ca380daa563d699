"""The directions in which robots and fixed arrays see others, as by a camera or by antennas."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wsn_localization.core.geometry import Array, wrap
from wsn_localization.core.measurements import Bearing
from wsn_localization.simulation.members import Locate, Member, beacon_places, tags_of_others
from wsn_localization.simulation.radio import crosses
from wsn_localization.simulation.scattering import Ring
from wsn_localization.simulation.sensor_specs import BearingSpec
from wsn_localization.simulation.site import Wall


@dataclass(frozen=True)
class Sight:
    """Takes bearings at the times `t` that it is given, each a frame with everything in view."""

    spec: BearingSpec
    walls: Sequence[Wall]
    rng: np.random.Generator
    rings: Mapping[str, Ring] = field(default_factory=dict)

    def by_member(self, t: Array, member: Member, members: Sequence[Member]) -> list[Bearing]:
        """What this member sees from its first tag."""
        if self.spec.measured_by == "beacons" or member.heading is None or not member.tags:
            return []
        observer, locate = next(iter(member.tags.items()))
        targets = {} if self.spec.of == "beacons" else tags_of_others(members, member)
        if self.spec.of != "members":
            targets |= beacon_places(member.beacons)
        return self._look(t, observer, locate(t), member.heading(t), targets)

    def by_arrays(self, t: Array, member: Member) -> list[Bearing]:
        """What the beacons that have a yaw see of this member's tags."""
        if self.spec.measured_by == "members":
            return []
        places, bearings = beacon_places(member.beacons), []
        for beacon in member.beacons:
            if beacon.yaw is not None:
                bearings += self._look(t, beacon.id, places[beacon.id](t), beacon.yaw, member.tags)
        return bearings

    def _look(
        self,
        t: Array,
        observer: str,
        here: Array,
        heading: Array | float,
        targets: Mapping[str, Locate],
    ) -> list[Bearing]:
        spec, bearings = self.spec, []
        for target, at in targets.items():
            there = at(t)
            way = there - here  # NaN while either is away, which is in nobody's reach
            if target in self.rings:
                way += self.rings[target].images(here) - there
            elif observer in self.rings:
                way += self.rings[observer].scatterers(there) - there
            azimuths = wrap(np.nan_to_num(np.arctan2(way[:, 1], way[:, 0])) - heading)
            in_view = np.abs(azimuths) <= (spec.field_of_view or math.tau) / 2
            seen = np.flatnonzero(in_view & (np.linalg.norm(way, axis=1) <= spec.reach))
            passing = np.full(len(seen), 1 - spec.loss)
            for wall in self.walls:
                passing[crosses(here[seen, :2], there[seen, :2], wall)] *= 1 - wall.loss
            seen = seen[self.rng.random(len(seen)) < passing]
            readings = zip(t[seen].tolist(), *self._spoil(azimuths[seen], way[seen]), strict=True)
            bearings += [Bearing(time, observer, target, *angles) for time, *angles in readings]
        return bearings

    def _spoil(self, azimuths: Array, way: Array) -> list[list[float]]:
        """The azimuths as they are reported, and the elevations if the sensor gives those."""
        spec, rng, count = self.spec, self.rng, len(azimuths)
        chance, anywhere = rng.random((2, count))
        struck = chance < spec.outliers
        noisy = azimuths + spec.noise * rng.standard_normal(count)
        angles = [wrap(np.where(struck, math.tau * anywhere, noisy)).tolist()]
        if spec.elevation_noise is not None:
            noisy = np.arctan2(way[:, 2], np.hypot(way[:, 0], way[:, 1]))
            noisy += spec.elevation_noise * rng.standard_normal(count)
            noisy = np.where(struck, np.arcsin(rng.uniform(-1, 1, count)), noisy)
            angles.append(np.clip(noisy, -math.pi / 2, math.pi / 2).tolist())
        return angles
