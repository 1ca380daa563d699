"""Several robots' drives among the same beacons, as one least-squares problem."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.geometry import Array, Pose, rotate, wrap
from wsn_localization.core.measurements import KnownPose
from wsn_localization.core.settings import Settings
from wsn_localization.models.noise import BEACON_OFFSET_SIGMA
from wsn_localization.models.priors import HELD, Prior, beacon_prior
from wsn_localization.solvers.drive import Drive
from wsn_localization.solvers.growing import FREE_START, Growing
from wsn_localization.solvers.path_factors import Guess, PathFactors
from wsn_localization.solvers.unknowns import ANYWHERE, Unknowns

_HEIGHT_SIGMA = 5.0
# Level with the tag, a height has no gradient and would never leave.
_LEAST_FIRST_RISE = 0.3
_MEAN_SCALE_SIGMA = 1e-4


@dataclass
class FleetGuess:
    """Each member's path, and the values: x, y, z and offset by beacon, then each member's own."""

    paths: list[Array]
    values: Array

    def copy(self) -> FleetGuess:
        return FleetGuess([path.copy() for path in self.paths], self.values.copy())


@dataclass(frozen=True)
class FleetPrior:
    """A Gaussian on the values, and a `limit` that each of the `heights` stays to one `side` of."""

    mean: Array
    information: Array
    heights: Array
    limit: float
    side: float

    def overshoot(self, values: Array) -> Array:
        """What would bring each value back to its limit."""
        back = np.zeros(len(values))
        back[self.heights] = np.maximum(self.side * (self.limit - values[self.heights]), 0.0)
        return self.side * back


class Participant(Growing):
    """One robot's whole drive. `beacons` and `columns` lead from its numbering to the fleet's.

    Robots carry their tags at different heights, so a beacon's height is its z here, as that of a
    given one is. What is assumed about the beacons is left to the fleet, to count only once.
    """

    def __init__(
        self, name: str, drive: Drive, settings: Settings, beacons: Array, first_column: int
    ) -> None:
        anywhere = BeaconMap({each: Beacon(each, (0.0, 0.0, 0.0)) for each in drive.beacons})
        super().__init__(drive, anywhere, settings)
        self.name, self.known_start, self.beacons = name, drive.start, beacons
        self.end = len(self.keyframes)
        self.unknowns.sigma[self.unknowns.beacons] = ANYWHERE
        self.own = first_column + np.arange(self.unknowns.beacons.min())
        self.columns = np.r_[self.own, (4 * beacons[:, None] + np.arange(4)).ravel()]

    @property
    def tag_height_column(self) -> int:
        return int(self.own[self.unknowns.levers[0, 2]])


class FleetProblem:
    """The `members` that are tied in so far, and the beacons that they have `located`.

    Until it is `anchored` by the given map or a known start, its frame is the start pose of its
    first member.
    """

    def __init__(self, names: list[str], given: BeaconMap, settings: Settings) -> None:
        self.names, self.settings = names, settings
        self.beacons = np.arange(4 * len(names)).reshape(-1, 4)
        self.members: list[Participant] = []
        self.guess = FleetGuess([], np.zeros(self.beacons.size))
        self.located = np.zeros(len(names), dtype=bool)
        self.anchored = False
        self.given = {
            k: beacon_prior(beacon, settings, calibrating=True)
            for k, name in enumerate(names)
            if (beacon := given.located().get(name))
        }

    @property
    def side(self) -> float:
        return self.members[0].unknowns.side

    @property
    def starts(self) -> list[KnownPose]:
        return [each.known_start for each in self.members if each.known_start and self.anchored]

    def heard(self) -> Array:
        """Marks the beacons that some member has readings of."""
        return np.isin(np.arange(len(self.names)), np.hstack([m.beacons for m in self.members]))

    def tag_height(self, values: Array) -> float:
        """The mean over the members' first tags."""
        return float(np.mean(values[[each.tag_height_column for each in self.members]]))

    def join(self, name: str, drive: Drive, alone: Growing, located: Array) -> None:
        """Take in a drive that was solved `alone` in this frame, and the beacons it `located`."""
        beacons = np.searchsorted(self.names, drive.beacons)
        member = Participant(name, drive, self.settings, beacons, len(self.guess.values))
        member.levels, member.long_freedom = alone.levels, alone.long_freedom
        self.members.append(member)
        self.guess.paths.append(alone.guess.poses.copy())
        self.guess.values = np.r_[self.guess.values, alone.guess.values[: len(member.own)]]
        for own in np.flatnonzero(located & ~self.located[beacons]).tolist():
            place = alone.guess.values[alone.unknowns.beacons[own, :3]]
            tag_height = float(self.guess.values[member.tag_height_column])
            self.put(self.guess, int(beacons[own]), place, tag_height)
            self.located[beacons[own]] = True

    def put(self, guess: FleetGuess, beacon: int, place: Array, tag_height: float) -> None:
        """`place` is x, y and the squared height over a tag."""
        rise = max(float(np.sqrt(place[2])), _LEAST_FIRST_RISE)
        guess.values[self.beacons[beacon, :3]] = *place[:2], tag_height + self.side * rise

    def anchor(self, move: Pose) -> None:
        """Shift and turn everything into the frame of the given map and the known starts."""
        shift, values = np.array(move[:2]), self.guess.values
        for path in self.guess.paths:
            path[:, :2] = rotate(path[:, :2], move[2]) + shift
            path[:, 2] += move[2]
        values[self.beacons[:, :2]] = rotate(values[self.beacons[:, :2]], move[2]) + shift
        for beacon, prior in self.given.items():
            values[self.beacons[beacon, :3]] = prior.mean
            self.located[beacon] = True
        self.anchored = True

    def guess_of(self, guess: FleetGuess, index: int) -> Guess:
        return Guess(guess.paths[index], guess.values[self.members[index].columns])

    def factors(
        self, guess: FleetGuess, beacons: Array, widened: Array | float
    ) -> list[PathFactors]:
        """Each member's cost for its readings of these beacons."""
        for index, member in enumerate(self.members):
            own, places = self.guess_of(guess, index), member.unknowns.beacons
            member.unknowns.mean[places] = own.values[places]
            member.start = self._start_prior(member, own.poses[0])
            member.located = beacons[member.beacons]
        return [member.factors(member.located, widened=widened) for member in self.members]

    def prior(self, guess: FleetGuess) -> FleetPrior:
        """What the members' own costs leave out."""
        mean, sigma = guess.values.copy(), np.full(len(guess.values), np.inf)
        mean[self.beacons[:, 2:]] = self.tag_height(guess.values) + self.side, 0.0
        sigma[self.beacons] = ANYWHERE, ANYWHERE, _HEIGHT_SIGMA, BEACON_OFFSET_SIGMA
        for beacon, prior in self.given.items() if self.anchored else ():
            mean[self.beacons[beacon, :3]], sigma[self.beacons[beacon, :3]] = (
                prior.mean,
                prior.sigma,
            )
        information = np.diag(sigma**-2.0)
        if (holder := self.scale_holder()[0]) is not None:
            scales = [member.own[holder] for member in self.members]
            mean[scales] = [member.unknowns.mean[holder] for member in self.members]
            information[np.ix_(scales, scales)] += (len(scales) * _MEAN_SCALE_SIGMA) ** -2
        new = [k for k in range(len(self.names)) if not (self.anchored and k in self.given)]
        tags = guess.values[[member.tag_height_column for member in self.members]]
        limit = float(tags.min() if self.side > 0 else tags.max())
        return FleetPrior(mean, information, self.beacons[new, 2], limit, self.side)

    def scale_holder(self) -> tuple[int | None, float]:
        """The unknown whose mean over the members sets the map's size, and how wrong that may be.

        Robots of one make share their errors, so the mean is trusted no more than one robot is.
        None where given beacons, or known starts far enough apart, set the size.
        """
        if self.anchored and self.heard()[list(self.given)].any():
            return None, 0.0
        unaided = Unknowns([""], [], BeaconMap(), self.settings)
        if starts := self.starts:
            points = np.array([each.position[:2] for each in starts])
            spread = np.linalg.norm(points - points.mean(axis=0))
            if 2 * max(each.position_sigma for each in starts) < spread * unaided.scale_sigma:
                return None, 0.0
        return unaided.scale_holder, unaided.scale_sigma

    def scale_centre(self) -> Array:
        """The point about which an error of scale stretches the map."""
        return np.asarray(np.mean([each.position[:2] for each in self.starts] or [(0, 0)], axis=0))

    def _start_prior(self, member: Participant, pose: Array) -> Prior:
        if self.anchored and (start := member.known_start):
            mean = np.array([*start.position[:2], pose[2] + wrap(start.yaw - pose[2])])
            return Prior(mean, np.array([start.position_sigma] * 2 + [start.yaw_sigma]))
        if not self.anchored and member is self.members[0]:
            return Prior(np.zeros(3), np.full(3, HELD))
        return Prior(pose.copy(), FREE_START)
