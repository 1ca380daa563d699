"""The directions in which a robot sees beacons and other members, as by a camera or an array."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from wsn_localization.core.geometry import Array, wrap
from wsn_localization.core.measurements import Bearing
from wsn_localization.simulation.members import Member, poll_times, tags_of_others, within
from wsn_localization.simulation.radio import crosses
from wsn_localization.simulation.scenario import BeaconSpec, BearingSpec, Wall


def take_bearings(
    member: Member,
    members: Sequence[Member],
    spec: BearingSpec,
    walls: Sequence[Wall],
    rng: np.random.Generator,
) -> list[Bearing]:
    """What this member sees from its first tag, in frames that hold everything in view."""
    if member.heading is None or not member.tags:
        return []
    observer, locate = next(iter(member.tags.items()))
    targets = {} if spec.of == "beacons" else tags_of_others(members, member)
    if spec.of != "members":
        targets |= {beacon.id: partial(_beacon_positions, beacon) for beacon in member.beacons}
    t = poll_times(spec.rate, member.end, phase=rng.random())
    here, heading = locate(t), member.heading(t)
    bearings = []
    for target, at in targets.items():
        there = at(t)
        way = there - here  # NaN while either is away, which is in nobody's reach
        azimuths = wrap(np.nan_to_num(np.arctan2(way[:, 1], way[:, 0])) - heading)
        in_view = np.abs(azimuths) <= (spec.field_of_view or math.tau) / 2
        seen = np.flatnonzero(in_view & (np.linalg.norm(way, axis=1) <= spec.reach))
        passing = np.full(len(seen), 1 - spec.loss)
        for wall in walls:
            passing[crosses(here[seen, :2], there[seen, :2], wall)] *= 1 - wall.loss
        seen = seen[rng.random(len(seen)) < passing]
        readings = zip(t[seen].tolist(), _spoil(azimuths[seen], spec, rng).tolist(), strict=True)
        bearings += [Bearing(time, observer, target, azimuth) for time, azimuth in readings]
    return bearings


def _beacon_positions(beacon: BeaconSpec, t: Array) -> Array:
    return np.where(within(beacon.silent, t)[:, None], np.nan, beacon.position)


def _spoil(azimuths: Array, spec: BearingSpec, rng: np.random.Generator) -> Array:
    struck, anywhere = rng.random((2, len(azimuths)))
    noisy = azimuths + spec.noise * rng.standard_normal(len(azimuths))
    return wrap(np.where(struck < spec.outliers, math.tau * anywhere, noisy))
