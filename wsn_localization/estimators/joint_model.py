"""A whole fleet's state, and the readings that it leads a filter to expect."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.cue_lines import CueLines
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.robot_model import RADIO
from wsn_localization.filters.kalman import Expansion
from wsn_localization.filters.state import GaussianState
from wsn_localization.models import priors
from wsn_localization.models.batch import Batch, Heard
from wsn_localization.models.bearing import AIM_SIGMA, nearest, predict_bearing
from wsn_localization.models.cues import Travel
from wsn_localization.models.motion import SIZE, Motion
from wsn_localization.models.odometry import Step
from wsn_localization.models.ranging import path_slopes
from wsn_localization.models.region import Region

_AXES = np.arange(3)[:, None]
_DIAGONAL = np.arange(SIZE)


class End(NamedTuple):
    """A member's tag, with its odometer at the time of a reading and now."""

    member: str
    tag: str
    then: Step
    now: Step


class Row(NamedTuple):
    """A reading, and its ends. A beacon is no `far` end."""

    reading: Heard
    near: End
    far: End | None


@dataclass(frozen=True)
class _Member:
    motion: Motion
    region: Region | None
    tags: list[str]
    travel: Travel = field(default_factory=Travel)


class _Tags(NamedTuple):
    """Many ends as columns: where their blocks start, their values, and where that puts them."""

    starts: Array
    levers: Array
    states: Array
    arms: Array
    back: Step
    groups: list[tuple[Motion, Array]]
    places: Array

    def of(self, columns: Array) -> tuple[Array, list[Array], Step]:
        back = Step(*(each[columns] for each in self.back))
        return self.states[:, columns], list(self.arms[:, columns]), back


class JointModel:
    """A block ("member", name) is the motion and the radio, as a `RobotFilter` begins.

    Then come ("lever", tag), ("aim", tag), each link's slow error, and the blocks of the `lines`.
    """

    def __init__(self, beacon_map: BeaconMap, settings: Settings) -> None:
        self.state = GaussianState()
        self.lines = CueLines(self.state, beacon_map, settings, fleet=True)
        self._map, self._settings = beacon_map, settings
        self._members: dict[str, _Member] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def join(self, name: str, alone: RobotFilter) -> None:
        """Go on from a filter of its own, as if that owed nothing to the others."""
        self.leave(name)
        self._members[name] = _Member(alone.motion, alone.region, list(alone.named("lever")))
        parts = {("member", name): slice(RADIO.stop)}
        parts |= {("lever", tag): block for tag, block in alone.named("lever").items()}
        taken = np.concatenate([np.arange(len(alone.state.x))[block] for block in parts.values()])
        first = len(self.state.x)
        for key, block in parts.items():
            self.state.add(key, alone.state.x[block], alone.state.P[block, block])
        self.state.P[first:, first:] = alone.state.P[np.ix_(taken, taken)]

    def leave(self, name: str) -> None:
        if member := self._members.pop(name, None):
            keys = [(kind, tag) for tag in member.tags for kind in ("lever", "aim")]
            for key in (("member", name), *keys):
                if key in self.state.blocks:
                    self.state.remove(key)

    def own(self, name: str) -> tuple[Array, Array]:
        """A member's motion and radio, with their covariance."""
        block = self.state.blocks["member", name]
        return self.state.x[block], self.state.P[block, block]

    def levers(self, name: str) -> dict[str, Array]:
        blocks = {tag: self.state.blocks.get(("lever", tag)) for tag in self._members[name].tags}
        return {tag: self.state.x[block] for tag, block in blocks.items() if block}

    def expect_cues(self, rows: Sequence[Row]) -> tuple[Expansion, Array]:
        near, far, ends = self._ends(rows, [row.reading.beacon for row in rows])
        predicted = self.lines.expect([row.reading for row in rows], near.places, ends)
        H = self._slopes(near, far, predicted.by_tag) + predicted.own_slopes
        return Expansion(predicted.value, H.T), predicted.distances

    def expect(self, batch: Batch, rows: Sequence[Row]) -> Expansion:
        paths = [*rows, *(rows[k] for k in batch.pairs)]
        names = [batch.links[link][1] for link in batch.link.tolist()]
        near, far, ends = self._ends(paths, names)
        x, blocks, columns = self.state.x, self.state.blocks, np.arange(len(paths))
        scales = near.starts + RADIO.start
        links = np.array([blocks[("link", *link)].start for link in batch.links])[batch.link]
        distances, by_tag = path_slopes(list(near.places), list(ends), x[scales])
        H = self._slopes(near, far, np.array(by_tag))
        H[scales, columns], H[scales + 1, columns], H[links, columns] = distances, 1.0, 1.0
        values = x[scales] * distances + x[scales + 1] + x[links]
        return Expansion(batch.combine(values), batch.combine(H.T))

    def expect_bearings(self, rows: Sequence[Row]) -> tuple[Expansion, Array]:
        for tag in {row.near.tag for row in rows}:
            if ("aim", tag) not in self.state.blocks:
                self.state.add(("aim", tag), np.zeros(1), np.array([[AIM_SIGMA**2]]))
        near, far, ends = self._ends(rows, [row.reading.beacon for row in rows])
        x, columns = self.state.x, np.arange(len(rows))
        aims = np.array([self.state.blocks["aim", row.near.tag].start for row in rows])
        yaws = x[near.starts + 2] + near.back.yaw + x[aims]
        predicted = predict_bearing(list(near.places), yaws, list(ends))
        H = self._slopes(near, far, np.array([*predicted.by_observer, 0.0 * yaws]))
        H[near.starts + 2, columns] -= 1.0
        H[aims, columns] = -1.0
        value = nearest(predicted.value, np.array([row.reading.value for row in rows]))
        return Expansion(value, H.T), predicted.distance

    def _ends(self, paths: Sequence[Row], names: Sequence[str]) -> tuple[_Tags, _Tags, Array]:
        """The near ends, the far ones that are members, and where all far ones are."""
        for end in (end for row in paths for end in row[1:] if end):
            self._carry(end)
        near = self._tags([row.near for row in paths])
        far = self._tags([row.far for row in paths])
        plane, beacons = (0.0, 0.0, self._settings.height or 0.0), self._map.beacons
        fixed = np.array([beacons[name].position if name in beacons else plane for name in names])
        return near, far, far.places + (fixed - plane).T

    def _carry(self, end: End) -> None:
        member = self._members[end.member]
        if end.tag not in member.tags:
            member.tags.append(end.tag)
            if member.region is None:
                prior = priors.lever_prior(self._settings, end.tag)
                self.state.add(("lever", end.tag), prior.mean, prior.covariance)

    def _tags(self, ends: Sequence[End | None]) -> _Tags:
        x, blocks = np.append(self.state.x, np.zeros(SIZE)), self.state.blocks
        nowhere = slice(len(self.state.x), None)
        starts, levers = np.array(
            [
                (blocks["member", end.member].start, blocks.get(("lever", end.tag), nowhere).start)
                if end
                else (nowhere.start,) * 2
                for end in ends
            ]
        ).T
        steps = np.array([(*end.then, *end.now) if end else (0.0,) * 14 for end in ends]).T
        back = Step(*steps[:7]).since(Step(*steps[7:]))
        tags = _Tags(
            starts,
            levers,
            x[starts + _DIAGONAL[:, None]],
            x[levers + _AXES],
            back,
            [],
            np.zeros((3, len(ends))),
        )
        motions = [self._members[end.member].motion if end else None for end in ends]
        for kind, motion in {type(each): each for each in motions if each}.items():
            columns = np.flatnonzero([type(each) is kind for each in motions])
            tags.groups.append((motion, columns))
            tags.places[:, columns] = motion.tag(*tags.of(columns))
        return tags

    def _slopes(self, near: _Tags, far: _Tags, by_tag: Array) -> Array:
        """The derivatives (states, paths), from those by the near tags' positions."""
        H = np.zeros((len(self.state.x) + SIZE, by_tag.shape[1]))
        for tags, sign in ((near, 1), (far, -1)):
            for motion, columns in tags.groups:
                by_motion, by_lever = motion.slopes(
                    *tags.of(columns), list(sign * by_tag[:, columns])
                )
                H[tags.starts[columns] + _DIAGONAL[: len(by_motion), None], columns] = by_motion
                if by_lever:
                    H[tags.levers[columns] + _AXES, columns] = by_lever
        return H[:-SIZE]
