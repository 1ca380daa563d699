"""What is assumed about the robot, the radios and given beacons before anything is measured."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.beacon_map import Beacon, Radio
from wsn_localization.core.geometry import Array, rotation
from wsn_localization.core.settings import Settings
from wsn_localization.models.odometry import YAW_DRIFT_SIGMAS

# The standard deviation of what is taken as known.
HELD = 1e-5
_LEVER_ARM_SIGMAS = (0.15, 0.15, 0.3)
_FALSE_ARM_SHARE = 0.5
# Radios warm up and are swapped, so what a map says of them is never final.
_SMALLEST_RADIO_SIGMAS = (0.002, 0.02)
# Without odometry only the geometry shows the scale, and a few blocked paths can fake that.
_COASTING_SCALE_SHARE = 0.1


@dataclass(frozen=True)
class Prior:
    """Independent Gaussians."""

    mean: Array
    sigma: Array

    @property
    def covariance(self) -> Array:
        return np.diag(self.sigma**2)


def drift_prior(settings: Settings) -> Prior:
    sigmas = (max(settings.odometry_scale_sigma, HELD), *YAW_DRIFT_SIGMAS)
    return Prior(np.zeros(len(sigmas)), np.array(sigmas))


def radio_prior(settings: Settings, learnt: Radio | None, coasts: bool = False) -> Prior:
    """The range scale and offset."""
    if learnt is None:
        share = _COASTING_SCALE_SHARE if coasts else 1.0
        sigmas = (share * settings.range_scale_sigma, settings.range_offset_sigma)
        return Prior(np.array([1.0, 0.0]), np.maximum(sigmas, HELD))
    sigmas = (learnt.range_scale_sigma, learnt.range_offset_sigma)
    mean = np.array([learnt.range_scale, learnt.range_offset])
    return Prior(mean, np.maximum(sigmas, _SMALLEST_RADIO_SIGMAS))


def lever_prior(settings: Settings, tag: str) -> Prior:
    mount = settings.mounts().get(tag)
    measured = mount.lever_arm if mount else settings.lever_arm
    if measured is None:
        return Prior(np.zeros(3), np.array(_LEVER_ARM_SIGMAS))
    return Prior(np.array(measured, dtype=float), np.full(3, HELD))


def lever_doubt(settings: Settings, levers: Mapping[str, Array], yaw: float, slow: float) -> Array:
    """What a learnt lever arm adds to the covariance of x and y.

    Errors that turn with the robot, as an antenna's pattern does, pass for a lever arm. So it stays
    in doubt as far as the links' `slow` variance could explain it.
    """
    if settings.lever_arm or len(levers) != 1:
        return np.zeros((2, 2))
    ((tag, lever),) = levers.items()
    arm = rotation(yaw) @ lever[:2]
    if settings.tags and lever_prior(settings, tag).sigma[0] == HELD:
        arm[:] = 0.0
    return np.asarray(_FALSE_ARM_SHARE * np.outer(arm, arm) * min(slow / (arm @ arm + 1e-12), 1.0))


def beacon_prior(beacon: Beacon, settings: Settings, calibrating: bool) -> Prior:
    """A given beacon's position, with z counted from the robot's plane.

    One of unstated uncertainty is surveyed to a tracker, and rough to a calibrator. The map
    defines the frame, so only the uncertainty of its shape counts.
    """
    sigma = np.array(beacon.sigma or (settings.rough_sigma * calibrating,) * 3, dtype=float)
    if beacon.relative_sigma is not None:
        sigma[:2] = beacon.relative_sigma
    if beacon.hold and calibrating:
        sigma[:] = 0.0
    mean = np.array(beacon.position, dtype=float) - [0.0, 0.0, settings.height or 0.0]
    return Prior(mean, np.maximum(sigma, HELD))
