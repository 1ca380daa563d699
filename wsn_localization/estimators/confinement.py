"""Keeps a tag without odometry in its region, in a filter of its own or in a fleet's."""

from __future__ import annotations

from wsn_localization.filters.state import GaussianState
from wsn_localization.models.region import Region

_HAUNT_SECONDS = 3.0  # after which the tag's usual whereabouts count once more


def draw_inwards(region: Region, state: GaussianState, seconds: float, first: int = 0) -> None:
    """By signals of unknown power, a tag among the beacons looks much like one far outside."""
    for axis, middle, variance in region.haunt if seconds > 0 else ():
        state.draw(first + axis, middle, variance * _HAUNT_SECONDS / seconds)


def keep_within(region: Region, state: GaussianState, first: int = 0) -> None:
    """Hold the position that starts at this index of the state."""
    place = slice(first, first + 3)
    for axis in region.unheld:
        state.narrow(first + axis, *region.reach[:, axis])
    if region.depth(state.x[None, place])[0] < 0:
        for normal, floor in zip(region.normals, region.floors, strict=True):
            state.confine(place, normal, floor)
