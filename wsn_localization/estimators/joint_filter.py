"""One Kalman filter over a whole fleet, with its cross-covariances (Wang et al. 2017)."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.confinement import draw_inwards, keep_within
from wsn_localization.estimators.cue_lines import weigh_cues
from wsn_localization.estimators.joint_model import End, JointModel, Row
from wsn_localization.estimators.links import Links, flickering
from wsn_localization.estimators.sights import Sights
from wsn_localization.estimators.spells import Spells
from wsn_localization.estimators.watchdog import Finding
from wsn_localization.filters.kalman import Expansion, ExtendedKalmanFilter
from wsn_localization.models import noise
from wsn_localization.models.batch import Anchor, Batch
from wsn_localization.models.cues import with_cue_levels
from wsn_localization.models.motion import SIZE
from wsn_localization.models.odometry import Step

_DIAGONAL = np.arange(SIZE)


class JointFilter(JointModel):
    """The noise levels are given, since learning them would cost many times as much as the rest."""

    def __init__(self, beacon_map: BeaconMap, settings: Settings) -> None:
        super().__init__(beacon_map, settings)
        self._kalman = ExtendedKalmanFilter(self.state)
        self._links, self._sights = Links(self.state, fleet=True), Sights()
        self._spells, self._cue_levels = Spells(), with_cue_levels(noise.START_LEVELS)

    def predict(self, name: str, step: Step, levels: Array) -> None:
        member, first = self._members[name], self.state.blocks["member", name].start
        motion, x = member.motion, self.state.x[first : first + SIZE]
        age = motion.link_age(x, step)
        P = self.state.P[first:, first:]
        metres = member.travel.during(step, x, P, coasts=member.region is not None)
        for tag in member.tags:
            self.lines.travel(metres, tag)
            self._links.grow_older(age, tag)
            self._sights.grow_older(age, tag)
        moved, F, parts = motion.linearize(x, step, levels)
        self._kalman.predict(Expansion(moved, F), parts.sum(axis=0), first)
        self.state.P[first + _DIAGONAL, first + _DIAGONAL] += motion.wander(step)
        if member.region:
            draw_inwards(member.region, self.state, float(step.duration), first)

    def pose_after(self, name: str, step: Step, levels: Array) -> tuple[Sequence[float], Array]:
        x, P = self.own(name)
        return self._members[name].motion.carried(x[:SIZE], P[:SIZE, :SIZE], step, levels)

    def doubt(self, name: str) -> Array | float:
        """What the cues' slow errors add to the covariance of that pose."""
        first, coasts = self.state.blocks["member", name].start, bool(self._members[name].region)
        return self.lines.doubt(first, coasts, self._cue_levels)

    def anchor(self, end: End, levels: Array) -> Anchor:
        (_, _, _, yaw), covariance = self.pose_after(end.member, Step(), levels)
        place = self._tags([end]).places[:, 0]
        return Anchor(np.append(place, yaw + end.then.yaw - end.now.yaw), covariance)

    def update_distances(self, rows: Sequence[Row], levels: Array) -> tuple[Array, list[Finding]]:
        """Apply ranges and time differences. Gives their innovations, and what those say."""
        batch = Batch([row.reading for row in rows])
        self._links.hear(batch, levels)
        by_path = self._links.variances(batch, levels)[:, :1]
        innovation = self._kalman.innovation(batch.values, self.expect(batch, rows), by_path)
        spreads = np.maximum(innovation.spread[0].diagonal(), 0.0)
        sigmas = np.sqrt(spreads + batch.combine(by_path[:, 0], sign=1))
        verdict = self._links.judge(batch, innovation.error, sigmas)
        by_path = flickering(by_path, batch, levels)
        self._kalman.update(innovation, verdict.covariance(batch, by_path, spreads)[0])
        self._confine()
        return innovation.error, verdict.findings

    def update_bearings(self, rows: Sequence[Row], levels: Array) -> list[Finding]:
        readings = [row.reading for row in rows]
        expected, distances = self.expect_bearings(rows)
        R = np.full(len(rows), levels[noise.BEARING])
        innovation = self._kalman.innovation(np.array([r.value for r in readings]), expected, R)
        spreads = np.maximum(innovation.spread[0].diagonal(), 0.0)
        verdict = self._sights.judge(readings, innovation.error, spreads, R, distances)
        self._kalman.update(innovation, np.diag(R * verdict.widening)[None])
        self._confine()
        return verdict.findings

    def update_cues(self, rows: Sequence[Row], levels: Array) -> list[Finding]:
        self._cue_levels, rows = levels, self._admit(rows, levels)
        if not rows:
            return []
        readings = [row.reading for row in rows]
        expected, distances = self.expect_cues(rows)
        R = self.lines.variances(readings, levels)[0]
        innovation = self._kalman.innovation(np.array([r.value for r in readings]), expected, R)
        spreads = np.maximum(innovation.spread[0].diagonal(), 0.0)
        findings = self.lines.findings(readings, innovation.error, spreads, distances, levels)
        self._kalman.update(innovation, np.diag(R * weigh_cues(innovation.error, spreads, R))[None])
        self.lines.confine()
        self._confine()
        return findings

    def _admit(self, rows: Sequence[Row], levels: Array) -> list[Row]:
        """What is left once they are thinned, as far as there is room."""
        middles = self._spells([row.reading for row in rows])
        rows = [
            row._replace(reading=row.reading._replace(value=middle.value))
            for row, middle in zip(rows, middles, strict=True)
            if middle
        ]
        admitted = self.lines.admit([row.reading for row in rows], levels) if rows else []
        return list(itertools.compress(rows, admitted))

    def _confine(self) -> None:
        for name, member in self._members.items():
            if region := member.region:
                keep_within(region, self.state, self.state.blocks["member", name].start)
