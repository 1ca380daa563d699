"""The members of a scenario as their sensors see them: where each tag is, and when it is there."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.simulation.site import BeaconSpec, Span

Locate = Callable[[Array], Array]  # positions (n, 3) at these times, NaN while it is away


@dataclass(frozen=True)
class Member:
    """A robot or a free tag. Only one with a `heading`, its yaw at given times, takes bearings."""

    tags: dict[str, Locate]
    beacons: Sequence[BeaconSpec]  # those that it can hear
    end: float
    heading: Callable[[Array], Array] | None = None


def tags_of_others(members: Sequence[Member], member: Member) -> dict[str, Locate]:
    return {tag: at for other in members if other is not member for tag, at in other.tags.items()}


def beacon_places(beacons: Sequence[BeaconSpec]) -> dict[str, Locate]:
    """A beacon that is silent counts as away."""

    def positions(beacon: BeaconSpec, t: Array) -> Array:
        return np.where(within(beacon.silent, t)[:, None], np.nan, beacon.position)

    return {beacon.id: partial(positions, beacon) for beacon in beacons}


def within(spans: Sequence[Span], t: Array) -> Array:
    inside = np.zeros(len(t), dtype=bool)
    for start, end in spans:
        inside |= (start <= t) & (t < end)
    return inside


def is_present(spans: Sequence[Span], t: Array) -> Array:
    """A member without any span is always there."""
    return within(spans or ((-math.inf, math.inf),), t)


def poll_times(rate: float, end: float, phase: float) -> Array:
    return (np.arange(math.ceil(end * rate - phase)) + phase) / rate
