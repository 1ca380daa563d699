"""Where a stretch of a growing solution ends, judged by its readings alone."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.geometry import Array, rotate
from wsn_localization.models.odometry import drift_sigma
from wsn_localization.models.priors import Prior
from wsn_localization.solvers.drive import take
from wsn_localization.solvers.growing import Growing
from wsn_localization.solvers.path_factors import PathFactors
from wsn_localization.solvers.pose_fix import fix_pose
from wsn_localization.solvers.readings import NO_EPOCH
from wsn_localization.solvers.sightings import Fix, Sightings
from wsn_localization.solvers.unknowns import RADIO

_MOST_SIGHTINGS = 150


def fix_stretch(growing: Growing, stretch: PathFactors) -> Fix:
    """Its last pose, if its path is taken as rigid."""
    keyframes, unknowns, values = growing.keyframes, growing.unknowns, growing.guess.values
    readings, frame = keyframes.readings, stretch.frames.stop - 1
    rows, reference_rows = _sampled(readings.epoch[stretch.readings])
    own, reference = stretch.readings[rows], stretch.readings[reference_rows]
    is_pair, beacon = own != reference, readings.beacon[own]
    links = np.unique(keyframes.link[np.r_[own, reference]], return_inverse=True)[1]

    last = growing.guess.poses[frame]
    points = rotate(stretch.tag_positions(growing.guess)[rows] - last[:2], -last[2])
    since = take(keyframes.totals, frame).since(take(keyframes.reading_totals, own))
    seen = Sightings(
        tags=np.column_stack([points, values[unknowns.levers[readings.tag[own], 2]]]),
        beacons=unknowns.places(values, beacon).T,
        distances=readings.distance[own] - is_pair * readings.distance[reference],
        links=links[: len(own)],
        path_sigmas=drift_sigma(since) * (not growing.located.any()),
        beacon_sigmas=unknowns.sigma[unknowns.beacons[beacon, 0]] * (not growing.anchored),
        references=unknowns.places(values, readings.beacon[reference]).T,
        reference_links=np.where(is_pair, links[len(own) :], -1),
    )
    return fix_pose(seen, Prior(values[RADIO], unknowns.sigma[RADIO]), float(stretch.sigmas.max()))


def _sampled(epoch: Array) -> tuple[Array, Array]:
    """Some readings, each with a neighbour in its epoch, or with itself if it is a range."""
    rows = np.unique(np.linspace(0, len(epoch) - 1, _MOST_SIGHTINGS).astype(int))
    goes_on = np.diff(epoch, append=NO_EPOCH)[rows] == 0
    return rows, rows + np.where(goes_on, 1, -1) * (epoch[rows] != NO_EPOCH)
