"""The single-bounce model of Gao et al. (2020): no line of sight, and scatterers around a node."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.simulation.site import BeaconSpec

_SCATTERERS = 1021
_PATCH = 0.5  # m; within a square of this side, a radio hears the same scatterer
_HASH = np.array([73_856_093, 19_349_663])


class Ring:
    """Scatterers that lie evenly within `radius` of a node, at its height."""

    def __init__(self, centre: Sequence[float], radius: float, rng: np.random.Generator) -> None:
        reach, angle = radius * np.sqrt(rng.random(_SCATTERERS)), math.tau * rng.random(_SCATTERERS)
        self._centre = np.array(centre, float)
        self._places = self._centre + (reach * [np.cos(angle), np.sin(angle), 0 * angle]).T

    def scatterers(self, radios: Array) -> Array:
        """Where the signal between the node and each of these places (n, 3) bounces."""
        patches = np.floor(np.nan_to_num(radios[:, :2]) / _PATCH).astype(np.int64)
        return np.asarray(self._places[(patches @ _HASH) % _SCATTERERS])

    def images(self, radios: Array) -> Array:
        """Where the node seems to be: beyond the scatterer, at the length of the whole path."""
        bounces = self.scatterers(radios)
        way = bounces - radios
        last = np.maximum(np.linalg.norm(way, axis=1, keepdims=True), 1e-9)
        return np.asarray(
            bounces + way * np.linalg.norm(bounces - self._centre, axis=1)[:, None] / last
        )


def rings_of(beacons: Iterable[BeaconSpec], seeds: Sequence[int]) -> dict[str, Ring]:
    """Drawn from the ids, so that another beacon in the scenario changes no ring."""
    return {
        each.id: Ring(
            each.position, each.scatter_radius, np.random.default_rng([*seeds, *each.id.encode()])
        )
        for each in beacons
        if each.scatter_radius
    }
