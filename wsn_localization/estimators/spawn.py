"""SPAWN: the sum-product algorithm over a network, through time (Wymeersch et al. 2009).

In each time slot, every member moves its particles, weighs them by its ranges to beacons, and
broadcasts the mean and covariance. It then weighs them by its ranges to its neighbours' broadcasts.
Snapshots start the clouds, restart those that are lost, and speak for members that have none.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array, horizontal_variance
from wsn_localization.core.measurements import Odometry, Run
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.live_links import Moment
from wsn_localization.estimators.member_cloud import DeadReckoning, MemberCloud, places_of
from wsn_localization.estimators.network_ranges import NetworkRanges
from wsn_localization.estimators.range_noise import RangeNoise
from wsn_localization.estimators.snapshot_locator import SnapshotLocator
from wsn_localization.filters.particles import Policy
from wsn_localization.models.motion import WHEELED
from wsn_localization.models.noise import student_cost
from wsn_localization.solvers.rigidity import FREE
from wsn_localization.solvers.snapshot import lengths, outer, overshoot, own_blocks

_SNAPSHOT_INTERVAL = 1.0  # s, once every member has a cloud
# At least this share of a range's variance is taken to persist, for about this many seconds.
_LASTING_SHARE, _LASTING_SECONDS = 0.25, 0.5
# A neighbour's error lasts too, and has some of the member's own in it. It lasts far longer
# where the links do not tie the member to the beacons, since nothing then corrects it.
_ECHO_SECONDS, _ADRIFT_ECHO_SECONDS = 0.4, 4.0
_LOST_GAP, _LOST_SNAPSHOTS = 16.0, 2  # a squared Mahalanobis distance, and how often in a row
_UNSETTLED_SECONDS = 3.0
_WALL_SIGMA = 0.02  # m


class _Heard(NamedTuple):
    """One member's ranges of a slot, with their other ends."""

    rows: list[int]
    others: list[str]


class Spawn:
    def __init__(self, run: Run, ranges: NetworkRanges, settings: Settings) -> None:
        self.snapshots = SnapshotLocator(ranges, settings)
        self.odometry = _dead_reckoning(
            ranges.usable(run.odometry if settings.motion in WHEELED else [])
        )
        self.starts = ranges.usable(run.starts)
        self._ranges, self._timeout = ranges, settings.member_timeout
        self._policy = Policy.of(settings, cell=0.05)
        self._rng = np.random.default_rng([settings.seed, 1])
        self._noise = RangeNoise()
        self._clouds: dict[str, MemberCloud] = {}
        self._floors: dict[str, Array] = {}
        self._misses: Counter[str] = Counter()
        self._solved, self._started = -math.inf, 0
        self._intervals = ranges.intervals()
        self._rises = np.array([link.rise for link in ranges.links])[ranges.link]
        self._unsure = np.array([link.variance for link in ranges.links])[ranges.link]

    def step(self, t: float, rows: slice) -> None:
        self._start_from_known_poses(t)
        for name, cloud in list(self._clouds.items()):
            if t - cloud.t > self._timeout:
                del self._clouds[name]
            else:
                cloud.predict(t)
        to_beacons, to_peers = self._sorted(rows)
        for name, heard in to_beacons.items():
            beacons = [self._ranges.beacons[other].position for other in heard.others]
            places = np.array([complex(x, y) for x, y, _ in beacons])
            self._weigh(name, heard.rows, places, np.zeros((len(places), 2, 2)))
        times = self._ranges.t[rows]
        broadcasts = {name: self._clouds[name].moments(times) for name in to_peers}
        for name, heard in to_peers.items():
            pairs = [(broadcasts[k], row - rows.start) for row, k in zip(*heard, strict=True)]
            places, covariances = (np.array([said[i][at] for said, at in pairs]) for i in (0, 1))
            self._weigh(name, heard.rows, places, covariances)
        self._consult_a_snapshot(t, rows)

    def rows(self, name: str, times: Array) -> tuple[Array, Array] | None:
        """The poses (n, 3) as x, y and yaw, and their covariances. The yaw is NaN if unknown."""
        cloud = self._clouds.get(name)
        if cloud is None:
            return self.snapshots.rows(name, times)
        places, spread = cloud.moments(times)
        covariances = np.zeros((len(times), 3, 3))
        covariances[:, :2, :2] = spread + self._floors.get(name, 0.0)
        yaws, covariances[:, 2, 2] = cloud.yaws(times)
        return np.column_stack([places.real, places.imag, yaws]), covariances

    def is_settled(self, name: str) -> bool:
        return name in self._clouds or self.snapshots.is_settled(name)

    def learnt(self, name: str) -> dict[str, float]:
        return {"range_noise": self._variance() ** 0.5}

    def _variance(self) -> float:
        """Unsure clouds hide the noise in their errors, and fast members in a snapshot's."""
        return max(self._noise.variance if self._clouds else 0.0, self.snapshots.variance)

    def _lasting_variance(self) -> float:
        return max(
            _LASTING_SHARE * self._variance(), self._variance() - self.snapshots.jitter.variance
        )

    def _sorted(self, rows: slice) -> tuple[dict[str, _Heard], dict[str, _Heard]]:
        to_beacons: dict[str, _Heard] = {}
        to_peers: dict[str, _Heard] = {}
        for row in range(rows.start, rows.stop):
            link = self._ranges.links[self._ranges.link[row]]
            for name, other in (link.near, link.far), (link.far, link.near):
                if name in self._clouds and (
                    other in self._clouds or other in self._ranges.beacons
                ):
                    by_member = to_peers if other in self._clouds else to_beacons
                    heard = by_member.setdefault(name, _Heard([], []))
                    heard.rows.append(row)
                    heard.others.append(other)
        return to_beacons, to_peers

    def _weigh(self, name: str, rows: list[int], centres: Array, covariances: Array) -> None:
        """A message is a ring about the other end, as wide as that end and the range are unsure.

        A range counts for less the sooner it follows the last on its link, as they share errors.
        """
        cloud, times, distances = (
            self._clouds[name],
            self._ranges.t[rows],
            self._ranges.distances[rows],
        )
        places, own = cloud.moments(times)
        gaps = places - centres
        directions = outer(gaps) / (np.abs(gaps) ** 2 + 1e-12)[:, None, None]
        along, own_along = ((directions * each).sum(axis=(1, 2)) for each in (covariances, own))
        rises = np.sqrt(self._rises[rows] ** 2 + np.abs(horizontal_variance(covariances) - along))
        unsure = along + self._unsure[rows]
        self._noise.observe((distances - lengths(gaps, rises)) ** 2, own_along + unsure)
        noise, intervals = self._variance(), self._intervals[rows]
        adrift = self.snapshots.links.verdicts.get(name, FREE) == FREE
        variances, echo = noise + unsure, _ADRIFT_ECHO_SECONDS if adrift else _ECHO_SECONDS
        crowded = variances + 2 / intervals * (
            _LASTING_SECONDS * self._lasting_variance() + echo * unsure
        )
        columns = (each[:, None] for each in (centres, rises, distances, variances))
        cloud.update(
            partial(self._log_likelihood, cloud.path(times), variances / crowded, *columns)
        )

    def _log_likelihood(
        self,
        path: Array,
        shares: Array,
        centres: Array,
        rises: Array,
        distances: Array,
        variances: Array,
        states: Array,
    ) -> Array:
        places = places_of(states, path)
        cost = shares @ student_cost(
            (distances - lengths(places - centres, rises)) ** 2 / variances
        )
        outside = np.abs(overshoot(places[-1], self.snapshots.links.box)) / _WALL_SIGMA
        return np.asarray(-(cost + student_cost(outside**2)) / 2)

    def _start_from_known_poses(self, t: float) -> None:
        while self._started < len(self.starts) and self.starts[self._started].t <= t:
            pose = self.starts[self._started]
            self._started += 1
            place, covariance = complex(*pose.position[:2]), pose.position_sigma**2 * np.eye(2)
            odometry, yaw = self._odometry_at(pose.robot, t), (pose.yaw, pose.yaw_sigma)
            self._clouds[pose.robot] = MemberCloud(
                pose.t, place, covariance, odometry, self._policy, self._rng, yaw
            )

    def _odometry_at(self, name: str, t: float) -> DeadReckoning | None:
        odometry = self.odometry.get(name)
        return odometry if odometry and odometry.t[0] <= t else None

    def _consult_a_snapshot(self, t: float, rows: slice) -> None:
        snapshots = self.snapshots
        snapshots.links.hear(rows)
        waiting = not self._clouds or not self._clouds.keys() >= snapshots.links.verdicts.keys()
        if not waiting and t - self._solved < _SNAPSHOT_INTERVAL:
            return
        earlier, fixes = snapshots.moment, dict(snapshots.fixes)
        snapshots.solve(t)
        if snapshots.moment is None or snapshots.moment is earlier:
            return
        self._solved = t
        for name, fix in snapshots.fixes.items():
            cloud = self._clouds.get(name)
            if fix is fixes.get(name) or not fix.settled:
                # With too few ranges and no odometry, a cloud would settle on one place by chance.
                stale = not fix.settled or t - fix.t > _UNSETTLED_SECONDS
                if cloud and not cloud.odometry and stale:
                    del self._clouds[name]
            elif cloud is None or self._needs_restart(name, cloud):
                covariance, odometry = 2 * snapshots.aged(name, t), self._odometry_at(name, t)
                self._clouds[name] = MemberCloud(
                    t, fix.place, covariance, odometry, self._policy, self._rng
                )
        self._find_floors(t, snapshots.moment)

    def _needs_restart(self, name: str, cloud: MemberCloud) -> bool:
        fix = self.snapshots.fixes[name]
        (place,), (covariance,) = cloud.moments(np.array([fix.t]))
        covariance = covariance + self.snapshots.aged(name, cloud.t)
        gap = np.sum(np.linalg.inv(covariance) * outer(np.asarray(place - fix.place)))
        self._misses[name] = self._misses[name] + 1 if gap > _LOST_GAP else 0
        if self._misses[name] >= _LOST_SNAPSHOTS:
            self._misses[name] = 0
            self._ranges.notes[name].warn("it was lost, and was found again from a snapshot")
            return True
        return cloud.odometry is not self._odometry_at(name, cloud.t)

    def _find_floors(self, t: float, moment: Moment) -> None:
        """What the links' lasting errors do to the whole network, which no one cloud can see."""
        self._floors = {}
        found = [self.rows(name, np.array([t])) for name in moment.members]
        places = np.array([complex(*each[0][0, :2]) for each in found if each])
        spread = np.array([horizontal_variance(each[1][0]) for each in found if each])
        jacobian = moment.snapshot.linearized(places)[1]
        lasting = self._lasting_variance() + moment.snapshot.variances
        # Where the links hold nothing, the clouds' own spread bounds what they can do.
        bound = np.diag(np.repeat(1 / (spread + lasting.min()), 2))
        floors = own_blocks(np.linalg.inv((jacobian.T / lasting) @ jacobian + bound))
        self._floors = dict(zip(moment.members, floors, strict=True))


def _dead_reckoning(odometry: list[Odometry]) -> dict[str, DeadReckoning]:
    by_robot = defaultdict(list)
    for each in odometry:
        by_robot[each.robot].append(each)
    return {name: DeadReckoning(own) for name, own in by_robot.items()}
