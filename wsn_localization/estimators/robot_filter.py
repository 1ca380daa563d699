"""A Kalman filter over one robot's pose and all that bends its odometry and radio readings."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.confinement import draw_inwards, keep_within
from wsn_localization.estimators.cue_lines import weigh_cues
from wsn_localization.estimators.links import Links, flickering
from wsn_localization.estimators.robot_model import MOTION, POSE, RADIO, RobotModel
from wsn_localization.estimators.sights import Sights
from wsn_localization.estimators.spells import Spells
from wsn_localization.estimators.watchdog import Finding
from wsn_localization.filters.hinf import HInfinityFilter
from wsn_localization.filters.kalman import Expansion, ExtendedKalmanFilter, Innovation
from wsn_localization.filters.level_learner import LevelLearner
from wsn_localization.filters.state import GaussianState
from wsn_localization.filters.strong_tracking import StrongTrackingFilter
from wsn_localization.filters.unscented import UnscentedKalmanFilter
from wsn_localization.models import cues, noise
from wsn_localization.models.batch import Batch, Heard, Kind, Link
from wsn_localization.models.bearing import AIM_SIGMA
from wsn_localization.models.motion import SIZE, Coasting, Motion
from wsn_localization.models.odometry import Step
from wsn_localization.models.ranging import MIN_SQUARED_RISE
from wsn_localization.models.region import Region

_DIAGONAL = np.arange(SIZE)
_MOST_PLACES = 32


class Evidence(NamedTuple):
    """Readings, ready to be applied. `believed` is their covariance, the doubtful ones widened.

    A bad reading is too long, except in the rows `either_way`.
    """

    values: Array
    either_way: Sequence[int]
    expected: Expansion
    innovation: Innovation
    believed: Array


def make_filter(state: GaussianState, settings: Settings, motion: Motion) -> ExtendedKalmanFilter:
    if settings.method == "hinf":
        return HInfinityFilter(state, settings.hinf_gamma)
    if settings.method == "stf":
        return StrongTrackingFilter(
            state, motion.kicked, settings.stf_forgetting, settings.stf_weakening
        )
    unscented = settings.method == "ukf" or (
        settings.method != "ekf" and isinstance(motion, Coasting)
    )
    return UnscentedKalmanFilter(state) if unscented else ExtendedKalmanFilter(state)


class RobotFilter(RobotModel):
    """Blocks are added when first needed, and go with the links that were heard longest ago.

    While `calibrating`, every beacon is kept. While `resting`, readings move only the position
    and the links' errors.
    """

    def __init__(
        self, beacon_map: BeaconMap, settings: Settings, calibrating: bool = False
    ) -> None:
        super().__init__(beacon_map, settings, calibrating)
        levels = self.motion.levels[0].copy()
        if beacon_map.radio:
            levels[noise.WHITE] = levels[noise.ARRIVAL] = beacon_map.radio.range_noise**2
            levels[noise.SLOW] = beacon_map.radio.link_noise**2 / 2
        self.start_learning(levels)
        self._kalman = make_filter(self.state, settings, self.motion)
        self._links, self._sights = Links(self.state), Sights()
        self._travel, self._spells = cues.Travel(), Spells()
        self.region = Region(beacon_map, settings) if self.coasts else None
        # The white noise levels of the kinds of reading that were heard.
        self.kinds: set[int] = set()
        self.resting = False

    def start_learning(self, levels: Array) -> None:
        _, lowest, highest = np.hstack([self.motion.levels, cues.LEVELS])[:, : len(levels)]
        self.learner = LevelLearner(levels, lowest, highest, noise.MEAN_WEIGHTED_SQUARE)

    def expect_kinds(self, kinds: set[int]) -> None:
        """Make ready for readings with these white noise levels."""
        if kinds <= self.kinds:
            return
        self.kinds |= kinds
        if max(kinds) >= len(self.learner.levels):
            self.state.add_levels(len(cues.LEVEL_NAMES))
            self.start_learning(cues.with_cue_levels(self.learner.levels))
        if self.region:
            self.region = Region(self.beacon_map, self.settings, self.kinds)

    def seed(self, mean: Array, covariance: Array) -> None:
        """Forget the pose, and take this one. Two more values are the radio's scale and offset."""
        if self.coasts:
            prior = self.motion.prior
            self.state.replace(np.r_[MOTION], prior.mean, prior.covariance)
        self._follow([], self._links.forget())
        self.lines.forget()
        self._travel = cues.Travel()  # the jump to this pose is no way that the tag has gone
        self.state.replace(np.r_[POSE, RADIO][: len(mean)], mean, covariance)
        self._confine()

    def predict(self, step: Step) -> None:
        moved, F, parts = self.motion.linearize(self.state.x[MOTION], step, self.learner.levels)
        Q = np.zeros((len(self.state.stack), *parts.shape[1:]))
        Q[0], Q[1 : 1 + len(parts)] = parts.sum(axis=0), parts
        age = self.motion.link_age(self.state.x[MOTION], step)
        self._links.grow_older(age)
        self._sights.grow_older(age)
        if len(self.learner.levels) > cues.AZIMUTH:
            self.lines.travel(self._travel.during(step, self.state.x, self.state.P, self.coasts))
        bent = 0 if self.motion.linear else SIZE
        self._kalman.predict(Expansion(moved, F, lambda x: self.motion.move(x, step), bent), Q)
        self.state.P[_DIAGONAL, _DIAGONAL] += self.motion.wander(step)
        self.learner.pass_time(step.duration)
        if self.region:
            draw_inwards(self.region, self.state, float(step.duration))
        self._confine()

    def pose_after(self, step: Step) -> tuple[Sequence[float], Array]:
        """The x, y, z and yaw that a step would lead to, with their covariance."""
        x, P = self.state.x[MOTION], self.state.P[MOTION, MOTION]
        return self.motion.carried(x, P, step, self.learner.levels)

    def particles(self) -> Array | None:
        return None

    def update(self, batch: Batch, learn: bool = True) -> tuple[Array, list[Finding]]:
        """Apply readings. Gives their innovations, and what those say of each link."""
        levels, links = self.learner.levels, self._links
        self._follow(*links.hear(batch, levels))
        self.expect_kinds(batch.kinds)
        by_path, expected = links.variances(batch, levels), self.expect(batch)
        R = batch.combine(by_path, sign=1).T
        sources = [each[1:4] for each in batch.readings]
        innovation = self._kalman.innovation(batch.values, expected, R[0], sources)
        spreads = np.maximum(innovation.spread[0].diagonal(), 0.0)
        verdict = links.judge(batch, innovation.error, np.sqrt(spreads + R[0]))
        own = verdict.own(batch, by_path).T
        believed, widened = verdict.covariance(batch, flickering(by_path, batch, levels), spreads)
        if learn:
            lesson = innovation.in_turn(believed, widened)
            weight = noise.student_weight(lesson.error**2 / (lesson.spread[0].diagonal() + own[0]))
            self.learner.observe(lesson, own, weight, verdict.trust * verdict.sound)
        self._apply(Evidence(batch.values, batch.pairs, expected, innovation, believed))
        for _, name in batch.links if self._calibrating else ():
            if rise := self.state.blocks.get(("rise", name)):
                self.state.raise_to(rise.stop - 1, MIN_SQUARED_RISE)
        return innovation.error, verdict.findings

    def update_bearings(self, batch: Batch, learn: bool = True) -> list[Finding]:
        """Apply a batch of bearings."""
        for reading in batch.readings:
            self.lever_arm(reading.tag)
            self._hold(reading.beacon)
            if reading.kind is Kind.SEES and ("aim", reading.tag) not in self.state.blocks:
                self.state.add(("aim", reading.tag), np.zeros(1), np.array([[AIM_SIGMA**2]]))
        self.kinds.add(noise.BEARING)
        expected, distances = self.expect_bearings(batch)
        R = np.zeros((len(self.state.stack), len(distances)))
        R[0] = R[1 + noise.BEARING] = self.learner.levels[noise.BEARING]
        sources = [each[1:3] for each in batch.readings]
        innovation = self._kalman.innovation(batch.values, expected, R[0], sources)
        spreads = np.maximum(innovation.spread[0].diagonal(), 0.0)
        verdict = self._sights.judge(batch.readings, innovation.error, spreads, R[0], distances)
        if learn:
            self.learner.observe(innovation, R, verdict.weight, verdict.trust)
        believed = (R * verdict.widening)[:, :, None] * np.eye(len(distances))
        self._apply(Evidence(batch.values, range(len(distances)), expected, innovation, believed))
        return verdict.findings

    def admit_cues(self, readings: list[Heard]) -> list[Heard]:
        """What is left of these once they are thinned, as far as there is room."""
        readings = list(filter(None, self._spells(readings)))
        if not readings:
            return []
        self.expect_kinds({cues.FAMILIES[each.kind] for each in readings})
        return list(itertools.compress(readings, self.lines.admit(readings, self.learner.levels)))

    def update_cues(self, batch: Batch, learn: bool = True) -> list[Finding]:
        """Apply a batch of cues that were just admitted."""
        levels, lines, readings = self.learner.levels, self.lines, batch.readings
        for tag, name in batch.links:
            self.lever_arm(tag)
            self._hold(name)
        (expected, distances), R = self.expect_cues(batch), lines.variances(readings, levels)
        sources = [(*each[1:3], each.kind) for each in readings]
        innovation = self._kalman.innovation(batch.values, expected, R[0], sources)
        spreads = np.maximum(innovation.spread[0].diagonal(), 0.0)
        findings = lines.findings(readings, innovation.error, spreads, distances, levels)
        widened = R * weigh_cues(innovation.error, spreads, R[0])
        believed = widened[:, :, None] * np.eye(len(readings))
        if learn:
            lesson = innovation.in_turn(believed, widened)
            weight = noise.student_weight(lesson.error**2 / (lesson.spread[0].diagonal() + R[0]))
            self.learner.observe(lesson, R, weight, np.ones(len(readings)))
        self._apply(Evidence(batch.values, range(len(readings)), expected, innovation, believed))
        lines.confine()
        self._release_places()
        return findings

    def _apply(self, evidence: Evidence) -> None:
        if self.resting:
            blocks = self.state.blocks.items()
            links = [block for key, block in blocks if isinstance(key, tuple) and key[0] == "link"]
            with self.state.only_moving(np.r_[(slice(2), *links)]):
                self._kalman.update(evidence.innovation, evidence.believed)
            return
        before = self.state.x[:6].copy()
        self._kalman.update(evidence.innovation, evidence.believed)
        if self.coasts:
            self._keep_scale_unseen(before)
        self._confine()

    def _keep_scale_unseen(self, before: Array) -> None:
        """A longer scale and a smaller motion read nearly the same, and only the geometry tells.

        Each move of the estimate turns that direction of the state. Unless the covariance turns
        with it, the filter credits itself with knowing the scale, and lets it run away.
        """
        x = self.state.x
        jacobian = np.eye(6, RADIO.stop)
        jacobian[:, RADIO.start] = (before - x[:6]) / x[RADIO.start]
        self.state.transform(slice(6), slice(RADIO.stop), jacobian)

    def _confine(self) -> None:
        region, state = self.region, self.state
        if region and state.P[0, 0]:
            keep_within(region, state)

    def _release_places(self) -> None:
        """Beacons that only cues reach have no link to leave with."""
        places = self.named("place")
        for name in places if len(places) > _MOST_PLACES else ():
            if name in self.beacon_map.beacons and not (name in self._links or name in self.lines):
                self.state.remove(("place", name))

    def _follow(self, new: list[Link], gone: list[Link]) -> None:
        """Add and remove the blocks that go with links."""
        state, offset_sigma = self.state, self.motion.beacon_offset_sigma
        for tag, name in new:
            self.lever_arm(tag)
            if ("offset", name) not in state.blocks:
                state.add(("offset", name), np.zeros(1), np.array([[offset_sigma**2]]))
            self._hold(name)
        for _, name in () if self._calibrating else gone:
            for key in (("offset", name), ("place", name)):
                if key in state.blocks and name not in self._links:
                    state.remove(key)
