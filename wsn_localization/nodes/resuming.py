"""Decides whether a calibrator goes on from the map that it saved before."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import InputError
from wsn_localization.core.settings import Settings
from wsn_localization.formats.map_file import read_map
from wsn_localization.models.priors import beacon_prior

_SIGMAS, _SLACK = 3.0, 0.3  # by which calibration may have moved a given beacon; metres


def saved_map(path: str, prior: BeaconMap | None, settings: Settings) -> BeaconMap | None:
    """None if nothing was saved. Raises `InputError` if the file is of no use for going on."""
    if not Path(path).exists():
        return None
    saved = read_map(path)
    located = saved.located()
    if len(located) < 2:
        raise InputError(f"{path}: has fewer than two located beacons")
    if prior is None:
        return saved
    kept = [
        name in located
        and math.dist(each.position[:2], located[name].position[:2])
        <= _SIGMAS * beacon_prior(each, settings, calibrating=True).sigma[:2].max() + _SLACK
        for name, each in prior.located().items()
    ]
    if 2 * sum(kept) < len(kept):
        raise InputError(f"{path}: was not made from the prior map")
    # What the user has added to the prior map or holds in it outranks the saved one.
    held = {name: each for name, each in prior.located().items() if each.hold}
    return replace(saved, beacons=saved.beacons | prior.beacons | located | held)
