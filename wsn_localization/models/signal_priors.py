"""What is assumed about the radios' signal strengths before any is heard.

A link's power at 1 m is the site's, plus what its transmitter and its receiver each add.
"""

from __future__ import annotations

import statistics

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.settings import Settings
from wsn_localization.models.priors import HELD, Prior

EXPONENTS = (0.3, 7.0)  # corridors guide a signal, and dense walls swallow it
_POWER, _POWER_SIGMA = -55.0, 15.0
_EXPONENT, _EXPONENT_SIGMA = 2.0, 0.5
USUAL_SIGNAL = _POWER, _EXPONENT
_OWN_SIGMA = 3.0
# A map's values were learnt with another radio, perhaps, and among other furniture.
_MAPPED_POWER_SIGMA, _MAPPED_OWN_SIGMA, _MAPPED_EXPONENT_SIGMA = 6.0, 1.5, 0.1


class SignalPriors:
    """`site` is the power at 1 m and the exponent."""

    def __init__(self, beacon_map: BeaconMap, settings: Settings) -> None:
        beacons = beacon_map.located().values()
        self._powers = {each.id: each.power for each in beacons if each.power is not None}
        self._gains, self._given_power = settings.gains(), settings.transmit_power is not None
        power, exponent = (_POWER, _POWER_SIGMA), (_EXPONENT, _EXPONENT_SIGMA)
        if self._powers:
            power = statistics.median(self._powers.values()), _MAPPED_POWER_SIGMA
        if learnt := beacon_map.path_loss:
            exponent = learnt.exponent, max(learnt.exponent_sigma, _MAPPED_EXPONENT_SIGMA)
        if settings.transmit_power is not None:
            power = settings.transmit_power, HELD
        if settings.path_loss_exponent is not None:
            exponent = settings.path_loss_exponent, HELD
        self.site = Prior(*np.array([power, exponent]).T)

    def __deepcopy__(self, memo: object) -> SignalPriors:
        return self

    def own(self, radio: str, receives: bool) -> tuple[float, float]:
        """What this end adds, in dB, and its standard deviation."""
        if receives and radio in self._gains:
            return self._gains[radio], HELD
        if not receives and self._given_power:
            return 0.0, HELD
        if radio in self._powers:
            return self._powers[radio] - float(self.site.mean[0]), _MAPPED_OWN_SIGMA
        return 0.0, _OWN_SIGMA
