"""Learns the noise of a radio's paths from the residuals of the latest fixes."""

from __future__ import annotations

import math

import numpy as np

from wsn_localization.core.beacon_map import Radio
from wsn_localization.estimators.notes import Notes
from wsn_localization.solvers.fixes.fitting import USUAL_NOISE, Fit, learn_noise

# A link's error lasts, so the epochs of one moment are no second opinion.
_INTERVAL, _MEMORY = 0.23, 400  # s, and epochs
_LEAST = 0.03  # m; an error that all links agree on leaves no residual
_PATIENCE = 12  # epochs
_MISFIT = 0.15  # of the distance to the beacons


class NoiseLearner:
    def __init__(self, radio: Radio | None, notes: Notes) -> None:
        self._notes = notes
        self._usual = math.hypot(radio.range_noise, radio.link_noise) if radio else USUAL_NOISE
        self._calibrated = radio is not None
        self._variances, self._t, self._epochs = np.empty(0), -math.inf, 0
        self.sigma = max(self._usual, _LEAST)

    def observe(self, t: float, found: Fit) -> None:
        if abs(t - self._t) < _INTERVAL:
            return
        self._t, self._epochs = t, self._epochs + 1
        self._variances = np.r_[self._variances[1 - _MEMORY :], found.variances()]
        self.sigma = learn_noise(self._variances, max(self._usual, _LEAST), _LEAST)
        if self._epochs < _PATIENCE:
            return
        if not len(self._variances) and not self._calibrated:
            self._notes.warn(
                "no epoch has a reading to spare, so the noise cannot be learnt, and is taken to "
                f"be {USUAL_NOISE} m"
            )
        if self.sigma > _MISFIT * np.linalg.norm(np.ptp(found.paths.places, axis=1)):
            self._notes.warn(
                "the readings fit no place in the map well: is it the right map, are they in "
                "metres, and do the bounds hold the tag?"
            )
