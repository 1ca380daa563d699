"""Collects recent readings along the odometry's path, until they give a pose."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from wsn_localization.estimators.clues import fix_with_cues
from wsn_localization.estimators.cue_log import CueLog
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.robot_model import RADIO
from wsn_localization.models import noise
from wsn_localization.models.batch import Heard, Kind, Link
from wsn_localization.models.odometry import Step, drift_sigma, heading_sigma
from wsn_localization.models.priors import Prior, radio_prior
from wsn_localization.models.ranging import tag_position
from wsn_localization.solvers.bearing_fix import Angles, fix_with_bearings
from wsn_localization.solvers.point_fix import fix_point
from wsn_localization.solvers.pose_fix import fix_pose
from wsn_localization.solvers.sightings import Fix, Sightings

_READINGS_PER_LINK = 14
_MOST_LINKS = 16
_LONGEST_MEMORY = 40.0
# A tag without odometry may have gone anywhere at about this speed, so little of its past counts.
_COASTING_SPEED = 0.7
_COASTING_READINGS = 6
_COASTING_MEMORY = 5.0
_SHORTEST_PAUSE = 0.25
_LONGEST_PAUSE = 1.0
_UNITS = {"millimetres": 1e-3, "centimetres": 1e-2, "feet": 0.3048}


class Search:
    """An `eager` one tries the very first readings. A `fresh` one ignores what was learnt."""

    def __init__(self, robot_filter: RobotFilter, eager: bool = False, fresh: bool = False) -> None:
        state = robot_filter.state
        self._filter = robot_filter
        self._radio = Prior(state.x[RADIO].copy(), np.sqrt(np.diag(state.P)[RADIO]))
        self._noise = noise.range_sigma(robot_filter.learner.levels)
        if fresh:
            self._radio = radio_prior(robot_filter.settings, robot_filter.beacon_map.radio)
            self._noise = math.sqrt(robot_filter.learner.levels[noise.WHITE])
        self._eager = eager
        self._links: dict[tuple[str, str, bool, Kind], list[Heard]] = {}
        self._cues = CueLog(robot_filter.coasts)
        self._began = math.inf
        self._solved = -math.inf

    def add(self, reading: Heard) -> None:
        if self._filter.coasts and reading.is_sight:
            return
        if reading.is_cue:
            self._began = min(self._began, reading.t)
            self._cues.add(reading)
            return
        t, link = reading.t, (reading.tag, reading.beacon, reading.reference is None, reading.kind)
        self._began = min(self._began, t)
        kept = self._links[link] = self._links.pop(link, [])
        kept.append(reading)
        if self._filter.coasts:
            del kept[:-_COASTING_READINGS]
        elif len(kept) > _READINGS_PER_LINK:
            # Thin out where they are densest for their age: old ones give the heading.
            del kept[
                min(
                    range(1, len(kept) - 1),
                    key=lambda i: (kept[i + 1].t - kept[i - 1].t) / (t - kept[i].t + 2.0),
                )
            ]
        if len(self._links) > _MOST_LINKS:
            del self._links[next(iter(self._links))]

    def age(self, t: float) -> float:
        return t - self._began

    def due(self, t: float) -> bool:
        pause = min(max(self.age(t) / 20, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        newest = max((kept[-1].t for kept in self._links.values()), default=-math.inf)
        newest = max(newest, self._cues.newest)
        ready = self._eager or t >= self._began + pause
        return ready and t >= self._solved + pause and newest > t - _LONGEST_PAUSE

    def solve(self, t: float, odometer: Step, guess_side: bool = False) -> Fix:
        """The pose at the end of `odometer`."""
        self._solved = t
        distances, bearings = self._recent(t)
        seen = self._sightings(distances, odometer) if distances else None
        angles = self._angles(bearings, odometer) if bearings else None
        fix = None
        if angles:
            bounds = self._filter.settings.bounds
            fix = fix_with_bearings(seen, angles, self._radio, self._noise, bounds)
        elif seen:
            fix = self.fix(seen, guess_side)
        weak = self._cues.recent(t)
        if fix and not (weak and (fix.rival is not None or fix.links < fix.needed)):
            return fix
        families = {
            family: (each, self._sightings(each, odometer)) for family, each in weak.items()
        }
        return fix_with_cues(self._filter, families, seen, angles, self._radio, self._noise)

    def _angles(self, bearings: list[Heard], odometer: Step) -> Angles:
        lines = self._sightings(bearings, odometer)
        # The yaw of whoever took each bearing: the robot's against its last, or else the peer's.
        yaws = np.array(
            [
                (each.anchor.pose[3], each.anchor.covariance[3, 3])
                if each.anchor and each.kind is Kind.SEEN
                else (
                    each.odometer.yaw - odometer.yaw,
                    heading_sigma(odometer.since(each.odometer)) ** 2,
                )
                for each in bearings
            ]
        )
        own = np.array([each.kind is Kind.SEES for each in bearings])
        sigmas = np.sqrt(yaws[:, 1] + self._filter.learner.levels[noise.BEARING])
        return Angles(lines, own, yaws[:, 0], sigmas)

    def likely_unit(self, t: float, odometer: Step) -> str | None:
        """The unit, other than metres, in which the readings would fit the map."""
        distances, _ = self._recent(t)
        for unit, metres in _UNITS.items() if distances else ():
            seen = self._sightings(distances, odometer)
            fix = self.fix(dataclasses.replace(seen, distances=seen.distances * metres))
            if fix.links > fix.needed and fix.misfits == 0:
                return unit
        return None

    def sightings(self, t: float, odometer: Step) -> tuple[Sightings | None, list[str]]:
        """The distances, and the beacon of each of their links."""
        distances, _ = self._recent(t)
        links = {(r.tag, name): name for r in distances for name in r[2:4] if name}
        return self._sightings(distances, odometer) if distances else None, list(links.values())

    def fix(self, seen: Sightings, guess_side: bool = False) -> Fix:
        if region := self._filter.region:
            return fix_point(seen, self._radio, self._noise, region, guess_side)
        return fix_pose(seen, self._radio, self._noise, self._filter.settings.bounds)

    def _recent(self, t: float) -> tuple[list[Heard], list[Heard]]:
        """The distances and the bearings that are still of use."""
        oldest = t - (_COASTING_MEMORY if self._filter.coasts else _LONGEST_MEMORY)
        recent = {key: [r for r in kept if r.t > oldest] for key, kept in self._links.items()}
        self._links = {link: kept for link, kept in recent.items() if kept}
        readings = [each for kept in self._links.values() for each in kept]
        distances = [each for each in readings if each.kind is Kind.DISTANCE]
        return distances, [each for each in readings if each.kind is not Kind.DISTANCE]

    def _sightings(self, readings: list[Heard], odometer: Step) -> Sightings:
        robot_filter = self._filter
        numbers: dict[Link, int] = {}
        links, references = np.array(
            [
                [numbers.setdefault((r.tag, name), len(numbers)) if name else -1 for name in r[2:4]]
                for r in readings
            ]
        ).T
        peers = {each.beacon for each in readings if each.anchor}
        fixed = [
            (0.0,) * 4
            if name in peers
            else (*robot_filter.beacon(name, tag), robot_filter.beacon_sigma(name))
            for tag, name in numbers
        ]
        ends = np.array(
            [
                (*each.anchor.pose[:3], each.anchor.sigma) if each.anchor else fixed[link]
                for each, link in zip(readings, links, strict=True)
            ]
        )
        lever = np.array([robot_filter.lever_arm(tag) for tag, _ in numbers])[links].T
        then = Step(*np.array([each.odometer for each in readings]).T)
        since = odometer.since(then)
        return Sightings(
            tags=np.column_stack([*tag_position(then.since(odometer), list(lever)), lever[2]]),
            beacons=ends[:, :3],
            distances=np.array([each.value for each in readings]),
            links=links,
            path_sigmas=drift_sigma(since) + robot_filter.coasts * _COASTING_SPEED * since.duration,
            beacon_sigmas=ends[:, 3],
            references=np.array(fixed)[references, :3],
            reference_links=references,
        )
