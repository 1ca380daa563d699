"""Follows a tag or a robot by a fix from each epoch. It takes measurements in time order."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Estimate
from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import KnownPose, Measurement, Odometry, Range, Tdoa
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.fix_epochs import OLDEST, Rounds, misfits, paths_of
from wsn_localization.estimators.fix_job import needs_ranges
from wsn_localization.estimators.fix_motion import Heading, Pace
from wsn_localization.estimators.fix_noise import NoiseLearner
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.stepper import Stepper
from wsn_localization.estimators.watchdog import Finding, Watchdog
from wsn_localization.models.batch import Heard
from wsn_localization.models.motion import UNKNOWN_YAW_VARIANCE
from wsn_localization.models.odometry import Step, drift_sigma
from wsn_localization.solvers.fixes.fitting import Fit, fit, without_outliers
from wsn_localization.solvers.fixes.methods import TAKE_DIFFERENCES, Hint, locate
from wsn_localization.solvers.fixes.sides import Sides

_PATIENCE = 1.0  # s for which an epoch may stay ambiguous before the user is told
_REACH = 3.0  # sigmas from the last fix, within which it settles a mirror


class _Last(NamedTuple):
    """A fix of the point `lever` on the robot. It is as old as its readings' mean time `t`."""

    t: float
    point: Array
    covariance: Array
    odometer: Step
    lever: complex = 0j


class FixLocalizer(Stepper):
    """Between fixes the last one is held, or moved by odometry, while its covariance grows."""

    def __init__(self, beacon_map: BeaconMap, settings: Settings, notes: Notes) -> None:
        self.coasts = settings.motion != "odometry"
        if not self.coasts and settings.height is None:
            settings = settings.changed({"height": 0.0})
        self._settings, self._notes = settings, notes
        self._site = _Site(beacon_map, settings)
        self._noise = NoiseLearner(beacon_map.radio, notes)
        self._axes = 3 if settings.height is None else 2
        super().__init__(beacon_map)
        self.forget_pose()

    @property
    def filter(self) -> FixLocalizer:
        """It has none, and answers itself what a tracker asks of one."""
        return self

    @property
    def has_pose(self) -> bool:
        return self._last is not None

    def forget_pose(self) -> None:
        """Start afresh, also in time, but keep what was learnt."""
        self.forget_time()
        self.state, self.watchdog = "waiting", Watchdog()
        self._rounds, self._pace, self._heading = Rounds(self._axes), Pace(), Heading()
        self._last: _Last | None = None
        self._settled: float | None = None

    def refusal(self, measurement: Measurement) -> str | None:
        """Why this method cannot take it."""
        method = self._settings.method
        if isinstance(measurement, Tdoa) and method not in TAKE_DIFFERENCES:
            self._notes.warn(needs_ranges(method))
        elif isinstance(measurement, Range | Tdoa | Odometry | KnownPose):
            return None
        else:
            self._notes.warn(f"{method!r} takes no bearings or signal strength; the filters do")
        return f"not for the method {method}"

    def estimate(self, t: float) -> Estimate | None:
        if (last := self._last) is None:
            return None
        point, covariance = last.point.copy(), np.zeros((4, 4))
        yaw, covariance[3, 3], doubt = (
            0.0,
            UNKNOWN_YAW_VARIANCE,
            (self._pace.speed * (t - last.t)) ** 2,
        )
        if not self.coasts:
            now = self.odometer.then(self.step_until(t))
            yaw, covariance[3, 3] = self._heading.at(now)
            back = _on_robot(last.odometer, now, last.lever)
            known = covariance[3, 3] < UNKNOWN_YAW_VARIANCE
            moved = known * cmath.exp(1j * yaw) * back
            point -= moved.real, moved.imag
            doubt = min(covariance[3, 3], 1.0) * abs(back) ** 2 / 2
            doubt += drift_sigma(now.since(last.odometer)) ** 2
        axes = self._axes
        covariance[:axes, :axes] = last.covariance + doubt * np.eye(axes)
        x, y, z = [*point.tolist(), self._settings.height or 0.0][:3]
        return Estimate(t, x, y, z, yaw, covariance)

    def particles(self) -> None:
        return None

    def learnt(self) -> dict[str, float]:
        return {"path_noise": self._noise.sigma}

    def _predict(self, step: Step) -> None:
        """Nothing moves until an estimate is asked for."""

    def _set_pose(self, known: KnownPose) -> None:
        point, axes = np.array(known.position[: self._axes], dtype=float), np.eye(self._axes)
        self._last = _Last(known.t, point, known.position_sigma**2 * axes, self.odometer)
        self._heading.set(known.yaw, known.yaw_sigma**2, self.odometer)
        self._name_state()

    def _take(self, readings: list[Heard], t: float, silence: float) -> None:
        epoch, site = self._rounds.epoch_with(readings), self._site
        lever, shifts, blur = self._offsets(epoch, t)
        lengths = [site.length(each) for each in epoch]
        paths = paths_of(epoch, lengths, shifts, site.places, self._settings.height)
        if paths.spare[0] < 0:
            return self._miss(t)
        found = without_outliers(fit(paths, site.sides.box), self._noise.sigma, site.sides.box)
        self._noise.observe(t, found)
        method, hint = self._settings.method, self._hint(t, lever)
        located = locate(found, method, self._noise.sigma, site.sides, hint)
        if located.ambiguous[0]:
            return self._doubt(found, t)
        point, covariance = located.points[:, 0], located.covariances[..., 0]
        if not np.isfinite(covariance).all():
            return self._miss(t)
        if located.sided[0] and not self._settings.bounds:
            side = "lower" if point[2] < found.minima[:, 2].mean() else "higher"
            text = f"the readings fit two heights, and the {side} one is taken: bounds can choose"
            self._notes.warn(text, topic="side")
        stamp = sum(each.t - t for each in epoch) / len(epoch) + t
        covariance = covariance + blur * np.eye(self._axes)
        self._last, self._settled = _Last(stamp, point, covariance, self.odometer, lever), t
        self._pace.observe(stamp, point)
        if not self.coasts:
            sigma = float(np.trace(covariance) / 2) ** 0.5
            self._heading.observe(complex(*point), sigma, self.odometer, lever)
        self._name_state()
        return self._review(epoch[: len(readings)], misfits(paths, found.minima[0], len(epoch)))

    def _offsets(self, epoch: list[Heard], t: float) -> tuple[complex, Array, float]:
        """The point on the robot to fix, and where each reading was taken from there.

        Last comes the variance that is due to what is not known of that.
        """
        shifts = np.zeros((len(epoch), 3))
        if self.coasts:
            span = epoch[0].t - epoch[-1].t
            return 0j, shifts, (self._pace.speed * span) ** 2 / 12
        levers = [self._site.lever_of(each.tag) for each in epoch]
        flat = [complex(x, y) for x, y, _ in levers]
        lever = sum(flat) / len(flat)
        pairs = zip(epoch, flat, strict=True)
        offsets = np.array([_on_robot(each.odometer, self.odometer, arm) for each, arm in pairs])
        offsets -= lever
        yaw, variance = self._heading.at(self.odometer)
        turned = (variance < UNKNOWN_YAW_VARIANCE) * cmath.exp(1j * yaw) * offsets
        shifts.T[:] = turned.real, turned.imag, [z for _, _, z in levers]
        return lever, shifts, min(variance, 1.0) * float(np.mean(np.abs(offsets) ** 2)) / 2

    def _hint(self, t: float, lever: complex) -> Hint | None:
        if (held := self.estimate(t)) is None:
            return None
        point = np.array([[held.x], [held.y], [held.z]])[: self._axes]
        return Hint(point, _REACH * float(np.trace(held.covariance[:3, :3])) ** 0.5 + abs(lever))

    def _name_state(self) -> None:
        turned = self.coasts or self._heading.at(self.odometer)[1] < UNKNOWN_YAW_VARIANCE
        self.state = "tracking" if turned else "no heading"

    def _miss(self, t: float) -> None:
        if self._last and t - self._last.t > OLDEST:
            self.state = "waiting"

    def _doubt(self, found: Fit, t: float) -> None:
        self.state = "ambiguous"
        self._settled = t if self._settled is None else self._settled
        if t - self._settled > _PATIENCE:
            here, there = (", ".join(f"{v:.1f}" for v in each) for each in found.minima[..., 0])
            self._notes.warn(
                f"the readings fit both ({here}) and its mirror image ({there}): give bounds, or "
                f"add a beacon off the {'plane' if self._axes == 3 else 'line'}",
                topic="mirror",
            )

    def _review(self, fresh: list[Heard], errors: list[float]) -> None:
        """Both begin with the newest, and `errors` may go on to older readings."""
        fresh, errors = fresh[::-1], errors[: len(fresh)][::-1]
        self._notes.record(fresh, errors)
        self.watchdog.observe(
            [
                Finding(each.t, (each.tag, each.beacon), error, self._noise.sigma, error)
                for each, error in zip(fresh, errors, strict=True)
            ]
        )
        for name, off in self.watchdog.set_aside().items():
            self._notes.warn(
                f"beacon {name!r} read {off:+.2f} m off for a long time: is it blocked, moved or "
                "mislabelled?",
                topic=("aside", name),
            )


class _Site:
    """What never changes, and so is shared by every checkpoint."""

    def __init__(self, beacon_map: BeaconMap, settings: Settings) -> None:
        self.places = {k: np.array(each.position) for k, each in beacon_map.located().items()}
        self.sides = Sides(np.array(list(self.places.values())), settings)
        self._radio = beacon_map.radio
        self._levers = {tag: mount.lever_arm for tag, mount in settings.mounts().items()}
        self._lever = settings.lever_arm or (0.0, 0.0, 0.0)

    def __deepcopy__(self, memo: object) -> _Site:
        return self

    def lever_of(self, tag: str) -> tuple[float, float, float]:
        return self._levers.get(tag) or self._lever

    def length(self, reading: Heard) -> float:
        """Less the errors of the radio that a calibration found."""
        if self._radio is None:
            return reading.value
        offset = self._radio.range_offset if reading.reference is None else 0.0
        return (reading.value - offset) / self._radio.range_scale


def _on_robot(then: Step, now: Step, lever: complex) -> complex:
    """Where the robot's point `lever` was then, in the frame that the robot has now."""
    step = then.since(now)
    return complex(step.x, step.y) + cmath.exp(1j * step.yaw) * lever
