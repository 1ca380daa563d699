"""Finds a robot in a map, holds it, and finds it again. It takes measurements in time order."""

from __future__ import annotations

import numpy as np

from wsn_localization.core.estimates import Estimate
from wsn_localization.core.measurements import KnownPose
from wsn_localization.estimators.auditor import Auditor, has_suspect_errors
from wsn_localization.estimators.notes import Notes, describe
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.robot_model import DRIFT, RADIO
from wsn_localization.estimators.search import Search
from wsn_localization.estimators.stepper import Stepper
from wsn_localization.estimators.swap_check import SwapCheck
from wsn_localization.estimators.watchdog import Finding, Watchdog
from wsn_localization.models import cues, noise
from wsn_localization.models.batch import Batch, Heard, Kind
from wsn_localization.models.odometry import Step
from wsn_localization.models.priors import HELD, lever_doubt
from wsn_localization.solvers.sightings import Fix

# A fix has seen the same link errors that the filter is about to see.
_FIX_CAUTION = 2.0
_PATIENCE = 3.0  # s of searching before the user is told why it fails
_SIDE_PATIENCE = 1.0  # s for which a tag's mirror image may be ruled out, before a side is chosen
# A tag without odometry is sought anew once it has been silent this long, and is this unsure.
_LONGEST_COAST, _WIDEST_COAST = 2.5, 2.0
_WHOLE_FRAME = 4  # readings at once, which are worth a search without waiting for more


class Localizer(Stepper):
    """While the state is "tracking" or "lost", readings update the filter.

    Otherwise they go to a search, whose fixes the filter only carries forward. When "lost" they go
    to both, until the links agree again or the search explains them better.
    """

    def __init__(self, robot_filter: RobotFilter, notes: Notes) -> None:
        super().__init__(robot_filter.beacon_map)
        self.filter = robot_filter
        self.state = "waiting"
        self.watchdog = Watchdog()
        self._notes = notes
        self.has_pose = False
        self._has_tracked = False
        self._search: Search | None = None
        self._auditor = Auditor()
        self.swaps = SwapCheck()

    def estimate(self, t: float) -> Estimate | None:
        if not self.has_pose:
            return None
        (x, y, z, yaw), covariance = self.filter.pose_after(self.step_until(t))
        slow = self.filter.learner.levels[noise.SLOW].sum()
        covariance[:2, :2] += lever_doubt(self.filter.settings, self.filter.levers(), yaw, slow)
        covariance += self.filter.lines.doubt(0, self.filter.coasts, self.filter.learner.levels)
        if self.state == "lost":
            axes = np.arange(self.filter.motion.dimensions)
            covariance[axes, axes] += self.watchdog.disagreement() ** 2
        return Estimate(t, x, y, z + (self.filter.settings.height or 0.0), yaw, covariance)

    def start_tracking(self) -> None:
        """Take the filter's present pose as good."""
        self.state = "tracking"
        self.watchdog = Watchdog()
        self.has_pose = self._has_tracked = True
        self._search = None

    def forget_pose(self) -> None:
        """Start afresh, also in time, but keep what was learnt."""
        self.forget_time()
        self.swaps.forget_time()
        self.state, self.watchdog, self._auditor = "waiting", Watchdog(), Auditor()
        self.has_pose, self._search = False, None

    def learnt(self) -> dict[str, float]:
        x, levels = self.filter.state.x, self.filter.learner.levels
        drift = None if self.filter.coasts else x[DRIFT]
        values = describe(drift, x[RADIO], self.filter.levers(), levels, self.filter.kinds)
        return values | self.filter.lines.learnt()

    def hear(self, reading: Heard) -> None:
        super().hear(self.swaps.corrected(reading))

    def _predict(self, step: Step) -> None:
        self.filter.predict(step)

    def _set_pose(self, known: KnownPose) -> None:
        (x, y, z), sigma = known.position, known.position_sigma
        mean, sigmas = [x, y, known.yaw], [sigma, sigma, known.yaw_sigma]
        if region := self.filter.region:
            mean[2], sigmas[2] = (0.0, 0.0) if region.planar else (z, sigma)
        self.filter.seed(np.array(mean), np.diag(np.maximum(sigmas, HELD) ** 2))
        self.start_tracking()

    def _take(self, readings: list[Heard], t: float, silence: float) -> None:
        if pair := self._swapped(readings, t):
            self._start_over(*pair)
            return
        if self.filter.coasts and silence > _LONGEST_COAST and not self._search:
            P = self.filter.state.P
            if not self.has_pose or P[0, 0] + P[1, 1] > _WIDEST_COAST**2:
                eager = self.has_pose or len(readings) >= _WHOLE_FRAME
                self.state, self._search = "waiting", Search(self.filter, eager)
        if self.state in ("tracking", "lost"):
            self._update(readings)
        if self.state == "tracking":
            self._audit(readings, t)
            return
        search = self._search = self._search or Search(self.filter)
        for reading in readings:
            search.add(reading)
        if search.due(t):
            self._consider(search, t)

    def _update(self, readings: list[Heard]) -> None:
        learn, findings = self.state == "tracking", list[Finding]()
        if distances := [each for each in readings if each.kind is Kind.DISTANCE]:
            errors, findings = self.filter.update(Batch(distances, self.odometer), learn)
            self._notes.record(distances, errors.tolist())
        if len(distances) < len(readings):
            if bearings := [each for each in readings if each.is_sight]:
                findings += self.filter.update_bearings(Batch(bearings, self.odometer), learn)
            cues = [each for each in readings if each.is_cue]
            if cues and (cues := self.filter.admit_cues(cues)):
                findings += self.filter.update_cues(Batch(cues, self.odometer), learn)
        self.watchdog.observe(findings)
        if self.watchdog.doubts_pose():
            self.state = "lost"
            return
        self.state, self._search = "tracking", None
        region = self.filter.region
        if (
            region
            and self.filter.kinds == {noise.ARRIVAL}
            and region.is_remote(self.filter.state.x)
        ):
            self._notes.warn(
                "the tag was placed far outside the beacons, where time differences say little: "
                "bounds would keep it in"
            )
        self.warn_of_beacons(self.watchdog, self._notes)

    def warn_of_beacons(self, watchdog: Watchdog, notes: Notes) -> None:
        for name, off in watchdog.set_aside().items():
            fixed = name in self.filter.beacon_map.beacons or name in self.filter.named("rise")
            notes.warn(
                f"{'beacon' if fixed else 'peer'} {name!r} read {off:+.2f} m off for a long time, "
                "and is set aside while it does: is it blocked, moved or mislabelled?",
                topic=("aside", name),
            )

    def _swapped(self, readings: list[Heard], t: float) -> tuple[str, str] | None:
        stuck = self._search is not None and self._search.age(t) > _SIDE_PATIENCE
        suspect = stuck or self.watchdog.suspects() > 1 or has_suspect_errors(self.filter)
        return self.swaps.review(self.filter, readings, self.odometer, suspect)

    def _start_over(self, first: str, second: str) -> None:
        """All that the filter has learnt was bent by this swap."""
        self.filter = type(self.filter)(self.filter.beacon_map, self.filter.settings)
        self.state, self.watchdog, self._auditor = "waiting", Watchdog(), Auditor()
        self.has_pose = self._has_tracked = False
        self._search = None
        for name in self.filter.beacon_map.beacons:
            self._notes.warnings.pop(("aside", name), None)
        self._notes.warn(
            f"beacon {first!r} and beacon {second!r} read as if they had changed places, "
            "and are taken so: correct their ids in the map"
        )

    def _audit(self, readings: list[Heard], t: float) -> None:
        if fix := self._auditor.review(self.filter, readings, t, self.odometer):
            self.filter.seed(fix.mean, _FIX_CAUTION * fix.covariance)
            levels = cues.with_cue_levels(noise.levels_for(fix.noise))
            self.filter.start_learning(levels[: len(self.filter.learner.levels)])
            self.start_tracking()

    def _consider(self, search: Search, t: float) -> None:
        coasts = self.filter.coasts
        fix = search.solve(t, self.odometer)
        if coasts and fix.fits and fix.rival is not None and search.age(t) > _SIDE_PATIENCE:
            fix = self._choose_side(search, fix, t)
        if not fix.fits or fix.rival is not None or (coasts and not fix.sharp):
            if not self.has_pose:
                self.state = "ambiguous" if fix.fits else "waiting"
            if search.age(t) > _PATIENCE and (
                not self.has_pose or (fix.fits and not self._has_tracked)
            ):
                self._explain(search, fix, t)
        elif self.state == "lost":
            heard_enough = fix.links >= max(0.75 * self.watchdog.in_reach(), 1 if fix.sharp else 3)
            if heard_enough and 2 * fix.misfits < self.watchdog.suspects():
                self._notes.warn("the robot was lost, and has been found again")
                self._adopt(fix)
        elif fix.sharp or fix.links > fix.needed or self.filter.settings.bounds:
            self._adopt(fix)

    def _choose_side(self, search: Search, fix: Fix, t: float) -> Fix:
        chosen = search.solve(t, self.odometer, guess_side=True)
        if not chosen.sharp:
            return fix
        side = "lower" if self.filter.settings.beacon_side == "above" else "higher"
        self._notes.warn(
            f"the readings fit two heights, and the {side} one is taken: bounds can choose"
        )
        return chosen

    def _adopt(self, fix: Fix) -> None:
        # Once the filter has learnt the radio it knows it better, and with its correlations.
        size = 3 if self._has_tracked else len(fix.mean)
        caution = _FIX_CAUTION if fix.sharp else 1.0
        self.filter.seed(fix.mean[:size], caution * fix.covariance[:size, :size])
        self.has_pose, self.state = True, "no heading"
        if self.filter.region and self.filter.region.note:
            self._notes.warn(self.filter.region.note)
        if fix.sharp:
            if not self._has_tracked and not self.filter.beacon_map.radio:
                levels = self.filter.learner.levels
                self.filter.start_learning(noise.levels_for(fix.noise, levels))
            self.start_tracking()

    def _explain(self, search: Search, fix: Fix, t: float) -> None:
        if fix.fits and fix.links >= fix.needed and fix.rival is not None:
            here, there = (
                ", ".join(f"{value:.1f}" for value in place[: len(fix.rival)])
                for place in (fix.mean, fix.rival)
            )
            turn = "" if self.filter.coasts else "drive a turn, "
            self._notes.warn(
                f"the readings fit both ({here}) and its mirror image ({there}): {turn}give "
                "bounds, or add a beacon off the line",
                topic="mirror",
            )
        elif not fix.fits and "misfit" not in self._notes.warnings:
            unit = search.likely_unit(t, self.odometer)
            cause = f"they would if they were in {unit}" if unit else "is it the right map?"
            self._notes.warn(f"the readings fit no place in the map: {cause}", topic="misfit")
