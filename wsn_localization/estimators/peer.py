"""One robot of a fleet that localizes itself with no central process."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Health
from wsn_localization.core.geometry import Vector, as_vector, rotate
from wsn_localization.core.measurements import (
    NO_POSE,
    Bearing,
    Belief,
    Measurement,
    Range,
    Rssi,
    is_between_robots,
)
from wsn_localization.core.settings import DEFAULTS, Settings
from wsn_localization.estimators.belief_check import is_valid_belief
from wsn_localization.estimators.contacts import Contacts
from wsn_localization.estimators.localizer import Localizer
from wsn_localization.estimators.neighbours import Neighbours
from wsn_localization.estimators.peer_localizer import PeerLocalizer
from wsn_localization.estimators.tracker import Tracker

_ORIGIN: Vector = (0.0, 0.0, 0.0)
_CLOCK_TOLERANCE = 3.0  # s


class Peer(Tracker):
    """A `Tracker` that also takes readings of other robots, and their beliefs.

    After each `estimate`, send what `belief` gives to the ids in `listeners`.
    """

    _METHODS = ("auto", "distributed")
    _JOB = "run a peer"

    def __init__(
        self, beacon_map: BeaconMap, settings: Settings = DEFAULTS, robot: str = "robot"
    ) -> None:
        mounts = settings.mounts()
        self.robot = robot
        self.tags = frozenset([robot, *(tag for tag, m in mounts.items() if m.robot == robot)])
        self._told = -math.inf
        self._contacts = Contacts(lambda tag: robot if tag in self.tags else tag)
        self._neighbours = Neighbours(settings.member_timeout)
        super().__init__(beacon_map, settings, robot)

    def add(self, measurement: Measurement) -> None:
        """Queue a measurement or a belief. A bad one is counted in `health`, and never raises."""
        if not isinstance(measurement, Belief):
            super().add(measurement)
        elif measurement.robot != self.robot:
            self._receive(measurement)

    def belief(self, t: float) -> Belief | None:
        """What to tell the peers, if that is due."""
        if abs(t - self._told) < 0.9 / self._settings.belief_rate:
            return None
        self._told, news = t, self._neighbours.next_round(t)
        localizer, found, hops = self._engine().spokesman(t)
        if found is None:
            unknown = tuple(np.eye(4).ravel().tolist())
            return Belief(t, self.robot, _ORIGIN, 0.0, unknown, hops=NO_POSE, readings=tuple(news))
        levers = dict.fromkeys(sorted(self.tags), _ORIGIN)
        levers |= {tag: as_vector(lever) for tag, lever in localizer.filter.levers().items()}
        return Belief(
            t,
            self.robot,
            (found.x, found.y, found.z),
            found.yaw,
            tuple(found.covariance.ravel().tolist()),
            _velocity(localizer, found.yaw),
            localizer.speeds[2],
            hops,
            tuple(levers.items()),
            tuple(_corrected(each, localizer) for each in news),
        )

    def listeners(self) -> list[str]:
        """The robots and tags that the latest belief is for."""
        return list(self._neighbours.listeners)

    def health(self) -> Health:
        health = super().health()
        places = {name: each.position for name, each in self._beacon_map.located().items()}
        places |= {tag: helper.place for tag, helper in self._engine().helpers.items()}
        verdicts = self._contacts.verdicts(places, [self.robot], self._timeline.now)
        health.localizable = verdicts[self.robot]
        return health

    def _engine(self) -> PeerLocalizer:
        engine = self._timeline.engine
        assert isinstance(engine, PeerLocalizer)
        return engine

    def _localizer(self, settings: Settings) -> Localizer:
        return PeerLocalizer(self._beacon_map, settings, self.notes, self.tags)

    def _accept(self, measurement: Measurement) -> None:
        super()._accept(measurement)
        self._contacts.note(measurement)
        if isinstance(measurement, Range | Bearing | Rssi) and is_between_robots(
            measurement, self._beacon_map.beacons
        ):
            self._neighbours.measured(measurement)

    def _receive(self, belief: Belief) -> None:
        now = self._timeline.now
        names = {belief.robot, *(tag for tag, _ in belief.tags)}
        if (
            not is_valid_belief(belief, self._settings.max_range)
            or names & self._beacon_map.beacons.keys()
        ):
            self.drop("invalid belief")
        elif math.isfinite(now) and abs(belief.t - now) > _CLOCK_TOLERANCE:
            self.drop("belief off the clock")
            if self.notes.dropped["belief off the clock"] > 20:
                text = f"the beliefs of {belief.robot!r} are stamped {belief.t - now:+.1f} s off"
                self.notes.warn(f"{text}: are the clocks in step?", ("clock", belief.robot))
        else:
            about_me = [each for each in belief.readings if each.target in self.tags]
            self._neighbours.heard(belief, bool(about_me))
            for reading in about_me:
                self._contacts.note(reading)
            # Every belief comes a little late. It is taken as news now, which needs no rollback.
            self._timeline.add(belief, at=max(belief.t, math.nextafter(now, math.inf)))


def _velocity(localizer: Localizer, yaw: float) -> Vector:
    x = localizer.filter.state.x
    if localizer.filter.coasts:
        return as_vector(x[3:6])
    return as_vector(np.append(rotate(np.array(localizer.speeds[:2]), yaw) * (1 + x[3]), 0.0))


def _corrected(reading: Range | Bearing, localizer: Localizer) -> Range | Bearing:
    """Only this robot knows how its sensor is turned."""
    state = localizer.filter.state
    if isinstance(reading, Bearing) and (aim := state.blocks.get(("aim", reading.observer))):
        return dataclasses.replace(reading, azimuth=reading.azimuth + float(state.x[aim.start]))
    return reading
