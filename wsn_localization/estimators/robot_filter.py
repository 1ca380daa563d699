"""A Kalman filter over one robot's pose and all that bends its odometry and ranges."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.geometry import Array
from wsn_localization.core.measurements import Range
from wsn_localization.core.settings import Settings
from wsn_localization.filters.hinf import HInfinityFilter
from wsn_localization.filters.kalman import ExtendedKalmanFilter
from wsn_localization.filters.level_learner import LevelLearner
from wsn_localization.filters.state import GaussianState
from wsn_localization.filters.strong_tracking import StrongTrackingFilter
from wsn_localization.models import noise, priors
from wsn_localization.models.odometry import Step, advance, advance_jacobian, exposure
from wsn_localization.models.ranging import MIN_SQUARED_RISE, predict_range

POSE, DRIFT, RADIO = slice(0, 3), slice(3, 8), slice(8, 10)
_MOTION = slice(0, 8)
# Tyres wear, loads change and gyros warm up: the drift's variance per second of driving.
_DRIFT_WANDER = np.diag([1e-4, 1e-4, 2e-5, 2e-5, 0.0]) ** 2
# A scale that wandered would take the size of a growing map with it.
_YAW_DRIFT_WANDER = _DRIFT_WANDER * [0, 1, 1, 1, 1]
_MOST_LINKS = 16


def make_filter(state: GaussianState, settings: Settings) -> ExtendedKalmanFilter:
    if settings.method == "hinf":
        return HInfinityFilter(state, settings.hinf_gamma)
    if settings.method == "stf":
        return StrongTrackingFilter(state, POSE, settings.stf_forgetting, settings.stf_weakening)
    return ExtendedKalmanFilter(state)


class RobotFilter:
    """The state is the pose, the odometry's drift, the radio's scale and offset, and then blocks:

    ("lever", tag)         the lever arm
    ("offset", beacon)     the beacon's own range offset
    ("place", beacon)      x, y, z, where the map is unsure of them
    ("rise", beacon)       x, y and the squared height above the tag, for a beacon being calibrated
    ("link", tag, beacon)  the link's two slow errors

    Blocks are added when first needed. Those of the links heard longest ago make room for new ones,
    except that `calibrating` keeps every beacon.
    """

    def __init__(
        self, beacon_map: BeaconMap, settings: Settings, calibrating: bool = False
    ) -> None:
        self.beacon_map = beacon_map
        self._calibrating = calibrating
        self.settings = settings
        self.state = GaussianState(len(noise.LEVEL_NAMES))
        self.state.add("pose", np.zeros(3), np.zeros((3, 3)))
        for name, prior in (
            ("drift", priors.drift_prior(settings)),
            ("radio", priors.radio_prior(settings, beacon_map.radio)),
        ):
            self.state.add(name, prior.mean, prior.covariance)
        levels = noise.START_LEVELS.copy()
        if beacon_map.radio:
            levels[noise.WHITE] = beacon_map.radio.range_noise**2
            levels[noise.SLOW] = beacon_map.radio.link_noise**2 / 2
        self.start_learning(levels)
        # For "rise" beacons: 1 if above and -1 if below, and each tag's height over the first's.
        self.side = 1.0
        self.tag_rises: dict[str, float] = {}
        # How wrong the scale is that a calibration without a map holds fixed.
        self.scale_sigma = 0.0
        self._kalman = make_filter(self.state, settings)
        self._age = 0.0
        # Each link's age when last heard, and the chance that it was good then. Stalest first.
        self._links: dict[tuple[str, str], tuple[float, float]] = {}

    def start_learning(self, levels: Array) -> None:
        self.learner = LevelLearner(
            levels, noise.LOWEST_LEVELS, noise.HIGHEST_LEVELS, noise.MEAN_WEIGHTED_SQUARE
        )

    def predict(self, step: Step) -> None:
        moved, F, (shift, heading, turn) = self._motion(step)
        Q = np.zeros((len(self.state.stack), 3, 3))
        Q[0, 0, 0] = Q[0, 1, 1] = Q[1 + noise.TRAVEL, 0, 0] = Q[1 + noise.TRAVEL, 1, 1] = shift
        Q[0, 2, 2] = heading + turn
        Q[1 + noise.HEADING, 2, 2], Q[1 + noise.TURN, 2, 2] = heading, turn
        self._kalman.predict(POSE, _MOTION, np.array(moved), F, Q)
        wander = _YAW_DRIFT_WANDER if self._calibrating else _DRIFT_WANDER
        self.state.P[DRIFT, DRIFT] += wander * step.moving
        self._age += noise.link_age(step)

    def pose_after(self, step: Step) -> tuple[Sequence[float], Array]:
        """What `predict` would make of the pose and its covariance."""
        moved, F, (shift, heading, turn) = self._motion(step)
        covariance = F @ self.state.P[_MOTION, _MOTION] @ F.T
        covariance[0, 0] += shift
        covariance[1, 1] += shift
        covariance[2, 2] += heading + turn
        return moved, covariance

    def update(self, reading: Range, learn: bool = True) -> tuple[float, float]:
        """Apply a range. Gives its innovation, and the standard deviation expected of that."""
        link = reading.observer, reading.target
        was_good = self._refresh(link)
        value, H = self._linearize(*link)
        white = float(self.learner.levels[noise.WHITE])
        innovation = self._kalman.innovation(reading.distance - value, H, white, noise.WHITE, link)
        sigma = math.sqrt(innovation.S)
        error = innovation.error / sigma
        weight, good = noise.student_weight(error * error), noise.chance_good(error, was_good)
        if learn:
            self.learner.observe(innovation, weight, good)
        self._kalman.update(innovation, weight, good)
        self._links[link] = self._age, good
        if rise := self.state.blocks.get(("rise", reading.target)):
            self.state.raise_to(rise.stop - 1, MIN_SQUARED_RISE)
        return innovation.error, sigma

    def lever(self, tag: str) -> slice:
        if ("lever", tag) not in self.state.blocks:
            prior = priors.lever_prior(self.settings, tag)
            self.state.add(("lever", tag), prior.mean, prior.covariance)
        return self.state.blocks["lever", tag]

    def named(self, *kinds: str) -> dict[str, slice]:
        """The blocks of these kinds, by their tag or beacon."""
        blocks = self.state.blocks.items()
        return {
            key[1]: block for key, block in blocks if isinstance(key, tuple) and key[0] in kinds
        }

    def levers(self) -> dict[str, Array]:
        return {tag: self.state.x[block] for tag, block in self.named("lever").items()}

    def beacon_prior(self, name: str) -> priors.Prior:
        return priors.beacon_prior(self.beacon_map.beacons[name], self.settings, self._calibrating)

    def beacon(self, name: str, tag: str) -> Sequence[float]:
        """Where the beacon is taken to be, with z counted from the robot's plane."""
        blocks, x = self.state.blocks, self.state.x
        if rise := blocks.get(("rise", name)):
            east, north, squared = x[rise].tolist()
            first_tag = float(self.state.x[self.lever(tag)][2]) - self.tag_rises.get(tag, 0.0)
            return east, north, first_tag + self.side * max(squared, MIN_SQUARED_RISE) ** 0.5
        if place := blocks.get(("place", name)):
            return list(x[place].tolist())
        east, north, up = self.beacon_map.beacons[name].position
        return east, north, up - (self.settings.height or 0.0)

    def _motion(self, step: Step) -> tuple[Sequence[float], Array, list[float]]:
        values = self.state.x[_MOTION].tolist()
        pose, drift = values[POSE], values[DRIFT]
        moved = advance(pose, step, drift)
        levels = self.learner.levels.tolist()
        variances = [level * share for level, share in zip(levels, exposure(step), strict=False)]
        return moved, np.array(advance_jacobian(pose, moved, step, drift)), variances

    def _refresh(self, link: tuple[str, str]) -> float:
        """Bring a link's slow error up to now. Gives the chance that its last reading was good."""
        if link not in self._links:
            self._add_link(*link)
        heard, good = self._links.pop(link, (-math.inf, 1.0))
        index = self.state.blocks[("link", *link)].start
        age, levels = self._age - heard, self.learner.levels.tolist()
        self.state.relax(index, math.exp(-age), levels[noise.LINK], noise.LINK)
        kept = math.exp(-age / noise.LASTING_SPAN)
        self.state.relax(index + 1, kept, levels[noise.LASTING], noise.LASTING)
        return good

    def _add_link(self, tag: str, name: str) -> None:
        if len(self._links) >= _MOST_LINKS:
            self._remove_link(*next(iter(self._links)))
        state = self.state
        self.lever(tag)
        state.add(("link", tag, name), np.zeros(2), np.zeros((2, 2)))
        if ("offset", name) not in state.blocks:
            state.add(("offset", name), np.zeros(1), np.array([[noise.BEACON_OFFSET_SIGMA**2]]))
        if ("rise", name) not in state.blocks and ("place", name) not in state.blocks:
            prior = self.beacon_prior(name)
            if self._calibrating or prior.sigma.max() > priors.HELD:
                state.add(("place", name), prior.mean, prior.covariance)

    def _remove_link(self, tag: str, name: str) -> None:
        del self._links[tag, name]
        self.state.remove(("link", tag, name))
        if not self._calibrating and all(name != beacon for _, beacon in self._links):
            self.state.remove(("offset", name))
            if ("place", name) in self.state.blocks:
                self.state.remove(("place", name))

    def _linearize(self, tag: str, name: str) -> tuple[float, Array]:
        blocks, x = self.state.blocks, self.state.x.tolist()
        lever = blocks["lever", tag]
        link = blocks["link", tag, name].start
        biases = RADIO.start + 1, blocks["offset", name].start, link, link + 1
        offset = sum(x[index] for index in biases)
        predicted = predict_range(x[POSE], x[lever], self.beacon(name, tag), x[RADIO.start], offset)
        H = np.zeros(len(x))
        H[POSE], H[lever], H[RADIO.start] = (
            predicted.by_pose,
            predicted.by_lever,
            predicted.by_scale,
        )
        for index in biases:
            H[index] = 1.0
        if rise := blocks.get(("rise", name)):
            H[rise] = predicted.by_beacon
            H[rise.stop - 1] *= self.side / (2 * max(x[rise.stop - 1], MIN_SQUARED_RISE) ** 0.5)
            H[lever.stop - 1] = 0.0
        elif place := blocks.get(("place", name)):
            H[place] = predicted.by_beacon
        return predicted.value, H
