"""The strong tracking filter (Zhou and Frank 1996), fading the robot's pose alone."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.filters.kalman import Expansion, ExtendedKalmanFilter, Innovation
from wsn_localization.filters.state import GaussianState

_FEWEST_WITNESSES = 3
_MOST_WITNESSES = 8


class _Witness(NamedTuple):
    V: float
    squared_error: float
    fading: float


class StrongTrackingFilter(ExtendedKalmanFilter):
    """For each link, V = (rho V + e^2) / (1 + rho)  and  lambda = 1 + (V - beta S) / (H P H').

    P is the covariance of the first states, and is multiplied by the lambda that most of the links
    heard last reach, up to the variances `ceilings`. So a map is never forgotten, and one bad link
    is not taken for a kick. Nor are stray readings: V counts only as far as both of a link's last
    two errors bear it out.
    """

    def __init__(
        self, state: GaussianState, ceilings: Array, forgetting: float, weakening: float
    ) -> None:
        super().__init__(state)
        self._faded, self._ceilings = slice(len(ceilings)), ceilings
        self._rho = forgetting
        self._beta = weakening
        self._witnesses: dict[Hashable, _Witness] = {}

    def innovation(
        self, readings: Array, expected: Expansion, R: Array, sources: Sequence[Hashable] = ()
    ) -> Innovation:
        innovation = super().innovation(readings, expected, R)
        P, H = self.state.P[self._faded, self._faded], expected.jacobian[:, self._faded]
        S, faded_spreads = innovation.spread[0].diagonal() + R, np.sum(H @ P * H, axis=1)
        for witness in zip(sources, innovation.error, S, faded_spreads, strict=True):
            self._hear(*witness)
        fading = min(self._fading(), 1 / np.max(P.diagonal() / self._ceilings, initial=1e-12))
        if fading <= 1:
            return innovation
        P *= fading
        self._witnesses.clear()
        return super().innovation(readings, expected, R)

    def _hear(self, source: Hashable, error: float, S: float, faded_spread: float) -> None:
        witnesses = self._witnesses
        V, previous, _ = witnesses.pop(source, (S, S, 1.0))
        V = (self._rho * V + error**2) / (1 + self._rho)
        excess = min(V, previous, error**2) - self._beta * S
        witnesses[source] = _Witness(V, error**2, 1 + excess / max(faded_spread, 1e-12))
        if len(witnesses) > _MOST_WITNESSES:
            del witnesses[next(iter(witnesses))]

    def _fading(self) -> float:
        witnesses = self._witnesses
        if len(witnesses) < _FEWEST_WITNESSES:
            return 1.0
        return sorted(each.fading for each in witnesses.values())[(len(witnesses) - 1) // 2]
