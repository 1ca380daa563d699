"""Checks what peers say against where the beacons alone put the robot."""

from __future__ import annotations

import math

import numpy as np

from wsn_localization.core.estimates import Estimate
from wsn_localization.core.geometry import Array, wrap
from wsn_localization.models import noise
from wsn_localization.models.batch import Anchor, Heard, Kind
from wsn_localization.models.bearing import AIM_SIGMA, predict_bearing
from wsn_localization.models.ranging import path_slopes

_UNMODELLED = 0.1  # m, for the lever arm and the radio's offset
_MISFIT_SIGMAS = 3.0
_SMOOTHING = 0.2
_DISTRUSTED, _FORGIVEN = 0.35, 0.1
_MOST_PEERS = 64


class References:
    """A peer whose readings keep disagreeing is distrusted, until they agree again."""

    def __init__(self) -> None:
        self._misfits: dict[str, dict[Kind, float]] = {}  # a running share for each kind
        self.distrusted: set[str] = set()

    def check(self, reading: Heard, anchor: Anchor, alone: Estimate, levels: Array) -> None:
        name = reading.beacon
        shares = self._misfits[name] = self._misfits.pop(name, {})
        misfit = abs(_score(reading, anchor, alone, levels)) > _MISFIT_SIGMAS
        before = shares.get(reading.kind, _FORGIVEN)
        shares[reading.kind] = before + _SMOOTHING * (misfit - before)
        if max(shares.values()) > _DISTRUSTED:
            self.distrusted.add(name)
        elif max(shares.values()) < _FORGIVEN:
            self.distrusted.discard(name)
        if len(self._misfits) > _MOST_PEERS:
            stalest = next(iter(self._misfits))
            del self._misfits[stalest]
            self.distrusted.discard(stalest)


def _score(reading: Heard, anchor: Anchor, alone: Estimate, levels: Array) -> float:
    """The reading's error in standard deviations. z counts from the robot's plane."""
    spread = (alone.covariance + anchor.covariance)[:3, :3] + _UNMODELLED**2 * np.eye(3)
    here, there = (alone.x, alone.y, alone.z), anchor.pose.tolist()
    if reading.kind is Kind.DISTANCE:
        distance, slopes = path_slopes(here, there, 1.0)
        error, variance = reading.value - distance, noise.range_sigma(levels) ** 2
    else:
        sees = reading.kind is Kind.SEES
        predicted = predict_bearing(here, alone.yaw if sees else there[3] + math.pi, there)
        error, slopes = wrap(reading.value - predicted.value), [*predicted.by_observer, 0.0]
        variance = (
            levels[noise.BEARING] + AIM_SIGMA**2 + (alone if sees else anchor).covariance[3, 3]
        )
    return float(error / math.sqrt(variance + np.array(slopes) @ spread @ slopes))
