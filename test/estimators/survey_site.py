"""Ranges to survey by, made directly from true places, and the errors of a result."""

import itertools

import numpy as np

from wsn_localization.api import Beacon, BeaconMap, Range, Run, Settings
from wsn_localization.estimators.survey.combined import survey
from wsn_localization.estimators.survey.log import SurveyLog

HALL = np.array([[0, 0, 2], [8, 0.3, 2], [8, 6, 2], [3.6, 6.4, 2], [-0.2, 5.5, 2]])


def name(k):
    return f"B{k:02}"


def spiral(t):
    """60 s of a walk in the plane z = 0."""
    turned = (0.2 + 0.8 * t / 60) * np.exp(2j * np.pi * t / 25)
    return np.column_stack([4 + 3.6 * turned.real, 3 + 2.7 * turned.imag, 0 * t])


def walk(beacons, path=spiral, noise=0.0, seed=0, in_turn=False, rate=2):
    rng, ranges = np.random.default_rng(seed), []
    for k, beacon in enumerate(beacons):
        t = (np.arange(60 * rate) + in_turn * k / len(beacons)) / rate
        d = np.linalg.norm(path(t) - beacon, axis=1) + rng.normal(0, noise, len(t))
        ranges += [
            Range(*each) for each in zip(t, ["tag"] * len(t), [name(k)] * len(t), d, strict=True)
        ]
    return sorted(ranges, key=lambda each: each.t)


def between(beacons, reach=np.inf, noise=0.0, seed=0, longer=None):
    rng, ranges = np.random.default_rng(seed), []
    for a, b in itertools.combinations(range(len(beacons)), 2):
        if (d := np.linalg.norm(beacons[a] - beacons[b])) < reach:
            d += rng.normal(0, noise) + (longer or {}).get((a, b), 0.0)
            ranges.append(Range(0.0, name(a), name(b), d))
    return ranges


def grid(seed, columns=4, rows=3):
    places = 8.0 * np.array(list(itertools.product(range(columns), range(rows))))
    places += np.random.default_rng(seed).uniform(-2, 2, places.shape)
    return np.column_stack([places, np.full(len(places), 4.0)])


def surveyed(ranges, given=None, **settings):
    """The map alone, without the time that the walk's path takes."""
    log, given = SurveyLog(500.0), given or BeaconMap()
    for reading in Run(ranges=ranges).measurements():
        log.add(reading)
    return survey(log.heard().sorted((), given.beacons), given, Settings(**settings))


def given(beacons, which, **fields):
    return BeaconMap(
        {name(k): Beacon(name(k), tuple(beacons[k].tolist()), **fields) for k in which}
    )


def located(beacon_map, beacons):
    """The located beacons' positions, and their true ones."""
    found = beacon_map.located()
    return np.array([b.position for b in found.values()]), beacons[[int(k[1:]) for k in found]]


def shape_errors(beacon_map, beacons):
    """Horizontal, along the map's axes, after the best shift, turn and mirroring."""
    found, true = (each[:, :2] - each[:, :2].mean(axis=0) for each in located(beacon_map, beacons))
    u, _, vt = np.linalg.svd(true.T @ found)
    return found - true @ u @ vt


def squared_sigmas(beacon_map, beacons):
    """Each located beacon's error in its own ellipse."""
    found = []
    for beacon, error in zip(
        beacon_map.located().values(), shape_errors(beacon_map, beacons), strict=True
    ):
        x, y = error / beacon.sigma[:2]
        found.append((x * x - 2 * beacon.correlation * x * y + y * y) / (1 - beacon.correlation**2))
    return found
