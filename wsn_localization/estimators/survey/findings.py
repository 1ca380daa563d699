"""Turns a survey's fit into beacons, each with its uncertainty and status."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from wsn_localization.core.beacon_map import Beacon, BeaconMap, Status
from wsn_localization.core.estimates import Health, Residuals
from wsn_localization.core.geometry import Array, as_vector
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.map_making import spread
from wsn_localization.models.priors import radio_prior
from wsn_localization.solvers.layouts import outer
from wsn_localization.solvers.survey.errors import without_shift_and_turn

_WIDEST_ARC = 0.15  # a sigma past this share of a beacon's usual range is no ellipse any more


@dataclass
class Surveyed:
    """`plane` is the z that the `tags` were carried at."""

    beacon_map: BeaconMap
    warnings: list[str] = field(default_factory=list)
    learnt: dict[str, float] = field(default_factory=dict)
    residuals: dict[str, Residuals] = field(default_factory=dict)
    tags: list[str] = field(default_factory=list)
    plane: float = 0.0

    def health(self, used: int) -> Health:
        return Health("surveyed", used, warnings=list(self.warnings), learnt=dict(self.learnt))


def shape_sigmas(draws: Array, places: Array, located: Array) -> Array:
    """Each beacon's horizontal sigma within the shape of the `located` ones."""
    return np.asarray(np.sqrt(np.mean(without_shift_and_turn(draws, places, located) ** 2, (1, 2))))


def sharp(draws: Array, places: Array, located: Array, reaches: Array) -> Array:
    """The located beacons, less those that are too uncertain for their distance."""
    located = located.copy()
    while located.sum() > 2:
        arcs = located * shape_sigmas(draws, places, located) / reaches
        if arcs.max() < _WIDEST_ARC:
            break
        located[np.argmax(arcs)] = False
    return located


@dataclass(frozen=True)
class Findings:
    """`draws` (n, 2, draws) are errors of x and y, and `extra` (n, 2, 2) is added to what they
    give. `mirrors` has another place for each beacon that could flip. With `tied`, given beacons
    hold the frame and the scale."""

    names: list[str]
    places: Array
    draws: Array
    extra: Array
    height_sigmas: Array
    located: Array
    mirrors: dict[int, Array]
    tied: bool

    def beacons(self, given: BeaconMap, settings: Settings) -> dict[str, Beacon]:
        shape = without_shift_and_turn(self.draws, self.places, self.located)
        relative, own = (
            each @ each.swapaxes(1, 2) / each.shape[2] + self.extra + 1e-12 * np.eye(2)
            for each in (shape, self.draws if self.tied else shape)
        )
        if self.tied:
            own += _frame_variances(self.places, self.names, given)[:, None, None] * np.eye(2)
        else:
            arms = self.places[:, :2] - self.places[self.located, :2].mean(axis=0)
            own += outer(arms * radio_prior(settings, None, coasts=True).sigma[0])
        found = {}
        for k, name in enumerate(self.names):
            position, sigma_z = as_vector(self.places[k]), float(self.height_sigmas[k])
            if self.located[k]:
                within = float(np.sqrt(np.trace(relative[k]) / 2))
                found[name] = Beacon(name, position, *spread(own[k], sigma_z), within)
            elif k in self.mirrors:
                both = own[k] + outer(self.mirrors[k][:2] - self.places[k, :2]) / 2
                sigma, correlation = spread(both, sigma_z)
                mirror = as_vector(self.mirrors[k])
                found[name] = Beacon(
                    name, position, sigma, correlation, status=Status.AMBIGUOUS, mirror=mirror
                )
        return found


def _frame_variances(places: Array, names: list[str], given: BeaconMap) -> Array:
    """What a calibrated map states beyond its shape. It grows with the way from its start."""
    stated = {
        name: max(np.mean(np.square(beacon.sigma[:2])) - beacon.relative_sigma**2, 0.0)
        for name, beacon in given.located().items()
        if beacon.sigma and beacon.relative_sigma is not None
    }
    if not stated:
        return np.zeros(len(names))
    reach = sum(np.sum(np.square(given.beacons[name].position[:2])) for name in stated) + 1e-9
    grown = np.sum(places[:, :2] ** 2, axis=1) * sum(stated.values()) / reach
    return np.array([stated.get(name, other) for name, other in zip(names, grown, strict=True)])
