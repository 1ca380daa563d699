"""Which beacons a tracker has heard lately, and what their geometry is worth."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from wsn_localization.core.beacon_map import Beacon
from wsn_localization.core.estimates import Estimate
from wsn_localization.core.measurements import Measurement, Range, Tdoa
from wsn_localization.solvers.dilution import directions, gdop, information

_LATELY = 2.5  # s


class Earshot:
    def __init__(self, beacons: Mapping[str, Beacon]) -> None:
        self._beacons = beacons
        self._ranged: dict[str, float] = {}
        self._arrived: dict[str, float] = {}

    def hear(self, measurement: Measurement) -> None:
        if isinstance(measurement, Range):
            by_beacon = measurement.observer in self._beacons
            self._ranged[measurement.observer if by_beacon else measurement.target] = measurement.t
        elif isinstance(measurement, Tdoa):
            self._arrived[measurement.beacon] = self._arrived[measurement.reference] = measurement.t

    def gdop(self, at: Estimate | None, planar: bool) -> float | None:
        """None without a pose, or if no range or time difference has ever come."""
        if at is None or not (self._ranged or self._arrived):
            return None
        ranged, arrived = (
            [name for name, t in heard.items() if abs(at.t - t) < _LATELY and name in self._beacons]
            for heard in (self._ranged, self._arrived)
        )
        if len(ranged) + len(arrived) < 2:
            return math.inf
        places = np.array([self._beacons[name].position for name in ranged + arrived])
        slopes = directions(np.array([[at.x, at.y, at.z]]), places, 2 if planar else 3)
        is_range = np.arange(len(places))[:, None] < len(ranged)
        return float(gdop(information(slopes, is_range, ~is_range))[0])
