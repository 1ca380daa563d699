"""Tells a survey from its mirror image by a drive, whose odometry knows left from right."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wsn_localization.core.beacon_map import MIRROR_OPEN, OWN_FRAME, Beacon, BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.geometry import Vector
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.map_check import solve_in, solve_unaided
from wsn_localization.estimators.map_making import located_by, spread
from wsn_localization.estimators.survey.frame import UNKNOWN_HEIGHT
from wsn_localization.models import noise
from wsn_localization.models.priors import radio_prior
from wsn_localization.solvers.drive import Drive
from wsn_localization.solvers.survey.seating import HANDED, seats

_SLACK = 0.2  # m by which two maps of one site differ, beyond their sigmas
_CLEARLY_NOISIER = 1.5
_UNDECIDED = (
    "the given survey may be mirrored, and the drive does not tell: "
    "drive a few turns within reach of three of its beacons"
)


def settle(drive: Drive, survey: BeaconMap, settings: Settings) -> BeaconMap:
    """The survey or its mirror image. Raises `EstimationError` if the drive fits both."""
    if len(drive.ranges):
        survey, is_mirrored = _by_shape(drive, survey, settings)
    else:
        is_mirrored = _by_noise(drive, survey, settings)
    verdict = "a drive showed that it was mirrored" if is_mirrored else "a drive confirmed its side"
    settled = _mirrored(survey) if is_mirrored else survey
    return replace(settled, origin=survey.origin.replace(MIRROR_OPEN, verdict))


def settle_by_any(drives: Iterable[Drive], survey: BeaconMap, settings: Settings) -> BeaconMap:
    for drive in sorted(drives, key=lambda each: -len(each.beacons)):
        try:
            return settle(drive, survey, settings)
        except EstimationError:
            continue
    raise EstimationError(_UNDECIDED)


def _by_shape(drive: Drive, survey: BeaconMap, settings: Settings) -> tuple[BeaconMap, bool]:
    """The drive's own map also gives a start for the heights that the survey lacks."""
    unaided = solve_unaided(drive, survey, settings)
    if unaided is None:
        raise EstimationError(_UNDECIDED)
    found = located_by(unaided, settings)
    pairs = [(found[name], each) for name, each in survey.located().items() if name in found]
    if len(pairs) < 3:
        raise EstimationError(_UNDECIDED)
    seen, stated = np.array([[each.position[:2] for each in pair] for pair in pairs]).swapaxes(0, 1)
    sigmas = np.array([sum(each.relative_sigma or 0.0 for each in pair) for pair in pairs])
    (cost, seat), (other, _) = seats(seen, stated, sigmas + _SLACK)
    if other < cost + HANDED / 2:
        raise EstimationError(_UNDECIDED)
    beacons = dict(survey.beacons)
    for own, given in pairs:
        if given.sigma and given.sigma[2] >= UNKNOWN_HEIGHT:
            beacons[given.id] = replace(given, position=(*given.position[:2], own.position[2]))
    survey = replace(survey, beacons=beacons)
    stretch = float(np.sqrt(stated.var(axis=0).sum() / seen.var(axis=0).sum()))
    if survey.origin.startswith(OWN_FRAME) and _radios_misread(stretch, settings):
        survey = _shrunk(survey, stretch, settings.odometry_scale_sigma)
    return survey, bool(np.linalg.det(seat.turn) < 0)


def _radios_misread(stretch: float, settings: Settings) -> bool:
    """Whether radios with a real error of scale explain it better than the wheels' error does."""
    wheels = settings.odometry_scale_sigma
    good, poor = (
        np.hypot(wheels, radio_prior(settings, None, coasts).sigma[0]) for coasts in (True, False)
    )
    evidence = (stretch - 1) ** 2 * (good**-2 - poor**-2) - 2 * np.log(poor / good)
    return bool(wheels < settings.range_scale_sigma and evidence > 0)


def _shrunk(survey: BeaconMap, stretch: float, doubt: float) -> BeaconMap:
    """From the radios' metres to the wheels', whose scale has this `doubt`."""
    start = _axis(survey)[0]
    centre = np.mean([complex(*each.position[:2]) for each in survey.located().values()])

    def nearer(place: Vector) -> Vector:
        moved = start + (complex(*place[:2]) - start) / stretch
        return moved.real, moved.imag, place[2]

    def shrunk(beacon: Beacon) -> Beacon:
        extra = doubt * abs(complex(*beacon.position[:2]) - centre)
        if beacon.sigma and beacon.relative_sigma is not None:
            x, y, within = np.hypot([*beacon.sigma[:2], beacon.relative_sigma], extra).tolist()
            beacon = replace(beacon, sigma=(x, y, beacon.sigma[2]), relative_sigma=within)
        mirror = beacon.mirror and nearer(beacon.mirror)
        return replace(beacon, position=nearer(beacon.position), mirror=mirror)

    beacons = {name: shrunk(each) for name, each in survey.beacons.items()}
    origin = f"{survey.origin}, and its odometry set the size"
    return replace(survey, beacons=beacons, origin=origin, radio=None)


def _by_noise(drive: Drive, survey: BeaconMap, settings: Settings) -> bool:
    """Time differences make no map of their own. In the wrong one, the turns look noisy."""
    own, other = (solve_in(drive, each, settings).levels for each in (survey, _mirrored(survey)))
    ratios = np.log(own / other) / 2
    evidence = ratios[noise.MOTION].sum() + ratios[noise.SLOW].mean()
    if abs(evidence) < np.log(_CLEARLY_NOISIER):
        raise EstimationError(_UNDECIDED)
    return bool(evidence > 0)


def _axis(survey: BeaconMap) -> tuple[complex, complex]:
    """The two beacons that its origin names, or else the x axis."""
    named = [name for name in survey.located() if repr(name) in survey.origin]
    if len(named) != 2:
        return 0j, 1 + 0j
    named.sort(key=lambda name: survey.origin.index(repr(name)))
    start, end = (complex(*survey.beacons[name].position[:2]) for name in named)
    return start, end


def _mirrored(survey: BeaconMap) -> BeaconMap:
    """Across the line that its origin names, so that what fixed the frame stays in place."""
    start, end = _axis(survey)
    turn = np.exp(2j * np.angle(end - start))
    flip = np.array([[turn.real, turn.imag], [turn.imag, -turn.real]])

    def across(place: Vector) -> Vector:
        moved = start + turn * np.conj(complex(*place[:2]) - start)
        return float(moved.real) + 0.0, float(moved.imag) + 0.0, place[2]

    def flipped(beacon: Beacon) -> Beacon:
        mirror = beacon.mirror and across(beacon.mirror)
        beacon = replace(beacon, position=across(beacon.position), mirror=mirror)
        if not beacon.sigma or not min(beacon.sigma[:2]):
            return beacon
        x, y, z = beacon.sigma
        cross = beacon.correlation * x * y
        sigma, correlation = spread(flip @ [[x * x, cross], [cross, y * y]] @ flip, z)
        return replace(beacon, sigma=sigma, correlation=correlation)

    return replace(survey, beacons={name: flipped(each) for name, each in survey.beacons.items()})
