"""What fixes a survey's frame: given beacons, the bounds, or else its own first beacons."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.beacon_map import MIRROR_OPEN, OWN_FRAME, BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.geometry import Array, rotation
from wsn_localization.core.settings import Settings
from wsn_localization.models.priors import beacon_prior
from wsn_localization.solvers.multistart import inside
from wsn_localization.solvers.survey.seating import HANDED, Seat, seats

# A height with this sigma is not known at all.
UNKNOWN_HEIGHT = 3.0
_OFF_AXIS = 0.5  # m
_SLACK = 0.3  # m, and the share of its size below, by which a survey may be off given beacons
_STRETCH = 0.03


@dataclass(frozen=True)
class Known:
    """A given map's beacons among a survey's: a mask, and priors (n, 3) in the map's own z."""

    mask: Array
    mean: Array
    sigma: Array

    @classmethod
    def of(cls, names: list[str], given: BeaconMap, settings: Settings) -> Known:
        located = given.located()
        mean, sigma = np.zeros((len(names), 3)), np.full((len(names), 3), np.inf)
        for k, name in enumerate(names):
            if beacon := located.get(name):
                mean[k], sigma[k] = beacon.position, beacon_prior(beacon, settings, True).sigma
        return cls(np.isfinite(sigma[:, 0]), mean, sigma)

    @property
    def has_height(self) -> Array:
        return np.asarray(self.sigma[:, 2] < UNKNOWN_HEIGHT)

    def among(self, kept: Array) -> Known:
        return Known(self.mask & kept, self.mean, np.where(kept[:, None], self.sigma, np.inf))

    def slack(self) -> Array:
        """How far a survey may be off each of them before it is tied to them."""
        places = self.mean[self.mask, :2]
        reach = np.linalg.norm(places - places.mean(axis=0), axis=1)
        return np.asarray(self.sigma[self.mask, :2].max(axis=1) + _SLACK / 3 + _STRETCH * reach)


@dataclass(frozen=True)
class Frame:
    """`seat` takes a survey into it. `known` are the given beacons that agree with the survey."""

    seat: Seat
    origin: str
    known: Known
    warnings: list[str]


def choose_frame(
    names: list[str],
    beacons: Array,
    located: Array,
    given: BeaconMap,
    settings: Settings,
    doubt: Array | float = 0.0,
) -> Frame:
    """`doubt` is each beacon's sigma in the survey."""
    known, places = Known.of(names, given, settings).among(located), beacons[:, :2]
    warnings: list[str] = []
    if known.mask.sum() > 1:
        slack = known.slack() + np.broadcast_to(doubt, len(names))[known.mask]
        (cost, seat), (other_cost, other) = seats(
            places[known.mask], known.mean[known.mask, :2], slack
        )
        gaps, off = np.linalg.norm(seat(places) - known.mean[:, :2], axis=1), ~known.mask
        off[known.mask] = gaps[known.mask] > 4 * slack
        warnings = _misplaced(names, gaps, off & known.mask, int(known.mask.sum()))
        known, origin = known.among(~off), given.origin or "the given beacons"
        if other_cost > cost + HANDED:
            return Frame(seat, origin, known, warnings)
        own = np.flatnonzero(known.mask)
        last = own[np.argmax(np.linalg.norm(places[own] - places[own[0]], axis=1))]
        if not given.may_be_mirrored:
            origin = f"the given beacons, on a line from {names[own[0]]!r} to {names[last]!r}"
    elif given.located() and not known.mask.any():
        raise EstimationError("no beacon of the given map was located: check its ids")
    else:
        seat, other, origin = _own_frame(names, places, located, known)
    fitting = [
        each for each in (seat, other) if inside(each(places[located]), settings.bounds, 1.0).all()
    ]
    if len(fitting) == 1:
        plain = origin.replace(f"; {MIRROR_OPEN}", "")
        return Frame(fitting[0], f"{plain}; the bounds chose the side", known, warnings)
    if not fitting:
        warnings.append(f"the beacons do not fit into the bounds in this frame: {origin}")
    return Frame(
        seat, origin if MIRROR_OPEN in origin else f"{origin}; {MIRROR_OPEN}", known, warnings
    )


def _misplaced(names: list[str], gaps: Array, off: Array, count: int) -> list[str]:
    if off.any() and count - off.sum() < max(3, off.sum() + 1):
        raise EstimationError(
            "the given map has another shape or size than the ranges show: "
            "check its ids and units, or calibrate without it"
        )
    return [
        f"beacon {names[k]!r} is {gaps[k]:.1f} m from where the given map has it: "
        "is it moved or mislabelled?"
        for k in np.flatnonzero(off).tolist()
    ]


def _own_frame(
    names: list[str], places: Array, located: Array, known: Known
) -> tuple[Seat, Seat, str]:
    """That of Jia et al.: a beacon at the origin, a second along x, a third to its left."""
    order = np.flatnonzero(located)
    first = int(np.argmax(known.mask)) if known.mask.any() else int(order[0])
    rays = places[order] - places[first]
    second = int(np.argmax(np.linalg.norm(rays, axis=1) > _OFF_AXIS))
    turn = rotation(float(np.arctan2(rays[second, 1], rays[second, 0])))
    sides = (rays @ turn)[:, 1]
    third = np.argmax(np.abs(sides) >= min(_OFF_AXIS, np.abs(sides).max()))
    turns = [turn * [1, side] for side in ((1, -1) if sides[third] > 0 else (-1, 1))]
    seat, other = (Seat(each, known.mean[first, :2] - places[first] @ each) for each in turns)
    where = "where the given map has it" if known.mask.any() else "at the origin"
    return (
        seat,
        other,
        f"{OWN_FRAME} with {names[first]!r} {where} and {names[order[second]]!r} along x",
    )
