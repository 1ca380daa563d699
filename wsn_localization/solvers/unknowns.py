"""The smoother's unknowns besides the path: their order, and what is assumed about them."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.models import priors
from wsn_localization.models.noise import BEACON_OFFSET_SIGMA
from wsn_localization.models.ranging import MIN_SQUARED_RISE
from wsn_localization.solvers.placement import SQUARED_RISE_SIGMA

DRIFT, RADIO = slice(0, 5), slice(5, 7)
ANYWHERE = 1e4


class Unknowns:
    """The drift, the radio, each tag's lever arm, and then each beacon's x, y, height and offset.

    `levers` and `beacons` hold the indices. The height is z above the robot's plane where `given`,
    and else the squared height over the first tag, on the `side` 1 (above) or -1.
    """

    def __init__(
        self, tags: list[str], beacons: list[str], given: BeaconMap, settings: Settings
    ) -> None:
        self.tag_names, self.beacon_names = tags, beacons
        self.levers = RADIO.stop + np.arange(3 * len(tags)).reshape(-1, 3)
        self.beacons = RADIO.stop + self.levers.size + np.arange(4 * len(beacons)).reshape(-1, 4)
        self.given = np.array([name in given.located() for name in beacons], dtype=bool)
        self.height = settings.height or 0.0

        parts = [priors.drift_prior(settings), priors.radio_prior(settings, given.radio)]
        parts += [priors.lever_prior(settings, tag) for tag in tags]
        parts += [self._beacon_prior(name, given, settings) for name in beacons]
        self.mean = np.concatenate([part.mean for part in parts])
        self.sigma = np.concatenate([part.sigma for part in parts])
        self.floor = np.full(len(self.mean), -np.inf)
        self.floor[self.beacons[~self.given, 2]] = MIN_SQUARED_RISE

        self.side = side_of_new_beacons(settings, self.height + self.mean[self.levers[0, 2]])

        # Ranges and odometry share one scale. Without a map, the sensor trusted more sets it.
        self.scale_holder: int | None = None
        self.scale_sigma = 0.0
        if not self.given.any():
            self.scale_holder = min(DRIFT.start, RADIO.start, key=lambda index: self.sigma[index])
            self.scale_sigma = float(self.sigma[self.scale_holder])
            self.sigma[self.scale_holder] = priors.HELD

    def places(self, values: Array, beacon: Array) -> Array:
        """Where beacons are (3, n), with z above the robot's plane."""
        x, y, height = values[self.beacons[beacon, :3]].T
        first_tag = values[self.levers[0, 2]]
        z = np.where(self.given[beacon], height, first_tag + self.side * np.sqrt(np.abs(height)))
        return np.array([x, y, z])

    def tag_rises(self, values: Array) -> Array:
        """Each tag's height over the first."""
        return np.asarray(values[self.levers[:, 2]] - values[self.levers[0, 2]])

    def _beacon_prior(self, name: str, given: BeaconMap, settings: Settings) -> priors.Prior:
        beacon = given.located().get(name)
        if beacon is None:
            mean = np.array([0.0, 0.0, MIN_SQUARED_RISE])
            sigma = np.array([ANYWHERE, ANYWHERE, SQUARED_RISE_SIGMA])
        else:
            place = priors.beacon_prior(beacon, settings, calibrating=True)
            mean, sigma = place.mean, place.sigma
        return priors.Prior(np.append(mean, 0.0), np.append(sigma, BEACON_OFFSET_SIGMA))


def side_of_new_beacons(settings: Settings, tag_z: float) -> float:
    if settings.bounds and settings.bounds[5] <= tag_z:
        return -1.0
    if settings.bounds and settings.bounds[2] >= tag_z:
        return 1.0
    return 1.0 if settings.beacon_side == "above" else -1.0
