"""The radios' constants, which add to readings linearly, and what the nodes together say of them.

Each node sends a Gaussian message about the terms that its looks hold, and is then placed with what
all the others have said (expectation propagation). So no look is counted twice.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.models.bearing import AIM_SIGMA
from wsn_localization.models.looks import Kind, Looks

Term = tuple[str, str]  # what it is, and whose; all radios share those of ""
SLOPE: Term = ("slope", "")  # multiplies the geometry: the exponent, or the range scale

_GIVEN = 1e-3  # the sigma of a term that is known
_EXPONENT, _POWER = (2.2, 0.8), (-50.0, 20.0)
_RADIO_SIGMA = 4.0  # dB by which one transmitter or receiver differs from the rest
_RADIO_FREEDOM = 3  # of that difference's Student-t: some radios are of another make
_TILT_SIGMA = 0.05


class Gaussian(NamedTuple):
    mean: Array
    covariance: Array


class Terms:
    """The terms of one kind of look. `designs` says which of its terms each look of a node has."""

    def __init__(self, kind: Kind, looks: dict[str, Looks], settings: Settings) -> None:
        self._kind, self._settings, self._gains = kind, settings, settings.gains()
        self.names: dict[Term, int] = {}
        self.designs: dict[str, Array] = {}
        self._indices: dict[str, Array] = {}
        for node, each in looks.items():
            rows = [self._terms_of(*link) for link in each.links]
            own = list(dict.fromkeys([SLOPE, *(term for row in rows for term in row)]))
            self.designs[node] = np.array(
                [[term in row for term in own[1:]] for row in rows], float
            )
            indices = [self.names.setdefault(term, len(self.names)) for term in own]
            self._indices[node] = np.array(indices)
        yaw_variance = np.median(np.concatenate([each.yaw_variances for each in looks.values()]))
        self._aim_sigma = math.sqrt(AIM_SIGMA**2 + yaw_variance)
        self._means, sigmas = np.array([self._prior(*term) for term in self.names]).T
        self._variances = np.maximum(sigmas, _GIVEN) ** 2
        self._learnt_radios = sigmas == _RADIO_SIGMA if kind is Kind.STRENGTH else sigmas < 0
        self._messages: dict[str, tuple[Array, Array]] = {}

    def _terms_of(self, observer: str, target: str) -> tuple[Term, ...]:
        if self._kind is Kind.STRENGTH:
            return ("power", ""), ("power", target), ("gain", observer)
        return (("offset", "" if self._kind is Kind.RANGE else observer),)

    def _prior(self, name: str, whose: str) -> tuple[float, float]:
        settings = self._settings
        if self._kind is Kind.RANGE:
            is_scale = name == "slope"
            return (1, settings.range_scale_sigma) if is_scale else (0, settings.range_offset_sigma)
        if self._kind.is_angle:
            sigmas = {Kind.AZIMUTH: self._aim_sigma, Kind.ELEVATION: _TILT_SIGMA, Kind.ARRAY: 1.0}
            return (1, 0) if name == "slope" else (0, sigmas[self._kind])
        if name == "slope":
            exponent = settings.path_loss_exponent
            return _EXPONENT if exponent is None else (exponent, 0)
        if name == "gain":
            return (self._gains[whose], 0) if whose in self._gains else (0, _RADIO_SIGMA)
        if settings.transmit_power is not None:
            return (0 if whose else settings.transmit_power, 0)
        return (0, _RADIO_SIGMA) if whose else _POWER

    def belief(self, without: str | None = None) -> Gaussian:
        """Of all terms, in the order of `names`."""
        precision, pull = np.diag(1 / self._variances), self._means / self._variances
        for node, (own_precision, own_pull) in self._messages.items():
            if node != without:
                indices = self._indices[node]
                precision[np.ix_(indices, indices)] += own_precision
                pull[indices] += own_pull
        covariance = np.linalg.inv(precision)
        return Gaussian(covariance @ pull, covariance)

    def for_node(self, node: str) -> Gaussian:
        """What the other nodes say of this one's terms, the slope first."""
        (mean, covariance), indices = self.belief(node), self._indices[node]
        return Gaussian(mean[indices], covariance[np.ix_(indices, indices)])

    def tell(self, node: str, before: Gaussian, after: Gaussian) -> None:
        """Keep what this node's looks added. Where they only widened the belief, they add none."""
        root = np.linalg.cholesky(before.covariance)
        whiten = np.linalg.inv(root)
        variances, axes = np.linalg.eigh(whiten @ after.covariance @ whiten.T)
        axes = axes.T @ whiten
        precision = axes.T @ np.diag(1 / np.clip(variances, 1e-9, 0.99) - 1) @ axes
        pull = precision @ after.mean + whiten.T @ whiten @ (after.mean - before.mean)
        self._messages[node] = precision, pull

    def loosen(self) -> None:
        """Give a radio that has turned out unlike the rest the room to be so."""
        (mean, covariance), radios = self.belief(), self._learnt_radios
        seen = (mean**2 + covariance.diagonal())[radios]
        self._variances[radios] = (_RADIO_FREEDOM * _RADIO_SIGMA**2 + seen) / (_RADIO_FREEDOM + 1)
