"""One robot's state, and the readings that it leads a filter to expect."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.cue_lines import CueLines
from wsn_localization.filters.kalman import Expansion
from wsn_localization.filters.state import GaussianState
from wsn_localization.models import noise, priors
from wsn_localization.models.batch import Batch, Kind
from wsn_localization.models.bearing import BearingPrediction, nearest, predict_bearing
from wsn_localization.models.motion import SIZE, Coasting, Motion, Wheels
from wsn_localization.models.odometry import Step
from wsn_localization.models.ranging import MIN_SQUARED_RISE, path_length, path_slopes

POSE, DRIFT, RADIO = slice(0, 3), slice(3, SIZE), slice(SIZE, SIZE + 2)
MOTION = slice(0, SIZE)
_AXES = np.arange(3)[:, None]
_AT_REST = np.zeros((4, 1))


class RobotModel:
    """The state is that of the `motion`, the radio's scale and offset, and then blocks:

    ("lever", tag)         the lever arm
    ("aim", tag)           how far the bearings of its sensor are turned
    ("offset", beacon)     the beacon's own range offset
    ("place", beacon)      x, y, z, where the map is unsure of them
    ("rise", beacon)       x, y and the squared height above the tag, for a beacon being calibrated
    ("link", tag, beacon)  the link's two slow errors

    and those of the `lines`, once a cue has been heard.
    """

    def __init__(
        self, beacon_map: BeaconMap, settings: Settings, calibrating: bool = False
    ) -> None:
        self.beacon_map = beacon_map
        self._calibrating = calibrating
        self.settings = settings
        self.coasts = not calibrating and settings.motion in ("velocity", "ctra")
        # A scale that wandered would take the size of a growing map with it.
        self.motion: Motion = Coasting(settings) if self.coasts else Wheels(settings, calibrating)
        self.state = GaussianState(len(noise.LEVEL_NAMES))
        radio = priors.radio_prior(settings, beacon_map.radio, self.coasts)
        for name, prior in (("motion", self.motion.prior), ("radio", radio)):
            self.state.add(name, prior.mean, prior.covariance)
        self.lines = CueLines(self.state, beacon_map, settings)
        # For "rise" beacons: 1 if above and -1 if below, and each tag's height over the first's.
        self.side = 1.0
        self.tag_rises: dict[str, float] = {}
        # How wrong the scale is that a calibration without a map holds fixed.
        self.scale_sigma = 0.0

    def lever_arm(self, tag: str) -> list[float]:
        """Without odometry it is the tag itself that is tracked."""
        block = None if self.coasts else self.lever(tag)
        return self.state.x[block].tolist() if block else [0.0] * 3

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

    def beacon_sigma(self, name: str) -> float:
        if ("rise", name) in self.state.blocks:
            return 0.0
        return float(self.beacon_prior(name).sigma[:2].max())

    def beacon(self, name: str, tag: str) -> Sequence[float]:
        """Where the beacon is taken to be, with z counted from the robot's plane."""
        blocks, x = self.state.blocks, self.state.x
        if rise := blocks.get(("rise", name)):
            east, north, squared = x[rise].tolist()
            first_tag = float(self.state.x[self.lever(tag)][2]) - self.tag_rises.get(tag, 0.0)
            return east, north, first_tag + self.side * max(squared, MIN_SQUARED_RISE) ** 0.5
        if place := blocks.get(("place", name)):
            return list(x[place].tolist()[:3])
        east, north, up = self.beacon_map.beacons[name].position
        return east, north, up - (self.settings.height or 0.0)

    def expect(self, batch: Batch) -> Expansion:
        """What the state says that these readings should be. Their links must be in it."""
        x, motion, back = self.state.x, self.motion, batch.back
        table = np.array([self._about(*link) for link in batch.links])[batch.link].T
        table[:3] += self._motion_of_peers(batch)[:3]
        beacon, lever = list(table[:3]), list(table[3:6])
        by_height, lever_lifts, starts = table[6], table[7], table[8:].astype(int)
        levers, places, biases = starts[0], starts[1], starts[2:]
        scale, offset = x[RADIO]
        offsets = offset + x[biases].sum(axis=0)
        distances, by_tag = path_slopes(motion.tag(x[MOTION], lever, back), beacon, scale)
        by_motion, by_lever = motion.slopes(x[MOTION], lever, back, by_tag)

        # The three rows past the state's end take the slopes by what is not in it.
        H, paths = np.zeros((len(x) + 3, len(distances))), np.arange(len(distances))
        H[: len(by_motion)], H[RADIO.start], H[RADIO.start + 1] = by_motion, distances, 1.0
        H[biases, paths] = 1.0
        if by_lever:
            H[levers + _AXES, paths] = *by_lever[:2], by_lever[2] * lever_lifts
        H[places + _AXES, paths] = -by_tag[0], -by_tag[1], -by_tag[2] * by_height

        def over(states: Array) -> Array:
            tags = motion.tag(states, list(table[3:6, :, None]), batch.back_as_columns())
            lengths = path_length(tags, list(table[:3, :, None]))
            return batch.combine(scale * lengths + offsets[:, None])

        value = batch.combine(scale * distances + offsets)
        return Expansion(value, batch.combine(H[: len(x)].T), over, SIZE)

    def expect_bearings(self, batch: Batch) -> tuple[Expansion, Array]:
        """What the state says that these bearings should be, and how long their lines are."""
        x, motion, back, blocks = self.state.x, self.motion, batch.back, self.state.blocks
        nowhere, rows = slice(len(x), None), np.arange(len(batch.values))
        table, starts = [], []
        for each in batch.readings:
            place, sees = blocks.get(("place", each.beacon), nowhere), each.kind is Kind.SEES
            table.append((*self.beacon(each.beacon, each.tag), *self.lever_arm(each.tag), sees))
            facing = blocks["aim", each.tag].start if sees else place.start + 3
            starts.append((blocks.get(("lever", each.tag), nowhere).start, place.start, facing))
        columns, (levers, places, facings) = np.array(table).T, np.array(starts).T
        columns[:3] += self._motion_of_peers(batch)[:3]
        facing, own = x[facings] + (1 - columns[6]) * self._motion_of_peers(batch)[3], columns[6]

        def angles(states: Array, back: Step, columns: Array, facing: Array) -> BearingPrediction:
            tag, own = motion.tag(states, list(columns[3:6]), back), columns[6]
            yaw = facing + own * (states[2] + back.yaw) + (1 - own) * np.pi
            return predict_bearing(tag, yaw, list(columns[:2]))

        predicted = angles(x[MOTION], back, columns, facing)
        by_tag = (*predicted.by_observer, 0.0 * own)
        by_motion, by_lever = motion.slopes(x[MOTION], list(columns[3:6]), back, by_tag)
        H = np.zeros((len(x) + 3, len(rows)))
        H[: len(by_motion)] = by_motion
        H[2] -= own
        if by_lever:
            H[levers + _AXES, rows] = by_lever
        H[places + _AXES[:2], rows], H[facings, rows] = -np.array(by_tag[:2]), -1.0

        def over(states: Array) -> Array:
            many = angles(states, batch.back_as_columns(), columns[..., None], facing[:, None])
            return nearest(many.value, batch.values[:, None])

        value = nearest(predicted.value, batch.values)
        return Expansion(value, H[: len(x)].T, over, SIZE), predicted.distance

    def expect_cues(self, batch: Batch) -> tuple[Expansion, Array]:
        """What the state says that these cues should be, and how long their lines are."""
        x, motion, blocks = self.state.x, self.motion, self.state.blocks
        nowhere, rows = slice(len(x), None), np.arange(len(batch.values))
        table = np.array(
            [
                (
                    *self.beacon(name, tag),
                    *self.lever_arm(tag),
                    blocks.get(("lever", tag), nowhere).start,
                    blocks.get(("place", name), nowhere).start,
                )
                for tag, name in batch.links
            ]
        )[batch.link].T
        fars, lever = table[:3] + self._motion_of_peers(batch)[:3], list(table[3:6])
        levers, places = table[6:].astype(int)
        tags = np.array(np.broadcast_arrays(*motion.tag(x[MOTION], lever, batch.back), rows))[:3]
        predicted = self.lines.expect(batch.readings, tags, fars)
        by_motion, by_lever = motion.slopes(x[MOTION], lever, batch.back, list(predicted.by_tag))
        H = np.vstack([predicted.own_slopes, np.zeros((3, len(rows)))])
        H[: len(by_motion)], H[places + _AXES, rows] = by_motion, -predicted.by_tag
        if by_lever:
            H[levers + _AXES, rows] = by_lever

        def over(states: Array) -> Array:
            arms = list(table[3:6, :, None])
            return predicted.at(motion.tag(states, arms, batch.back_as_columns()))

        # No sigma points: they would lie metres apart, across the radios, and wash out the slopes.
        return Expansion(predicted.value, H[: len(x)].T, over), predicted.distances

    def _hold(self, name: str) -> None:
        """Take a beacon's place into the state, if it is in doubt."""
        if ("rise", name) not in self.state.blocks and ("place", name) not in self.state.blocks:
            prior = self.beacon_prior(name)
            if self._calibrating or prior.sigma.max() > priors.HELD:
                self.state.add(("place", name), prior.mean, prior.covariance)

    def _motion_of_peers(self, batch: Batch) -> Array:
        """How far each path's far end then was from its place in the state: x, y, z and yaw."""
        return _AT_REST

    def _about(self, tag: str, name: str) -> tuple[float, ...]:
        """A link's two ends, how its heights count, and where its blocks start."""
        blocks, nowhere = self.state.blocks, slice(len(self.state.x), None)
        by_height = lever_lifts = 1.0
        if rise := blocks.get(("rise", name)):
            squared = max(self.state.x[rise.stop - 1], MIN_SQUARED_RISE)
            by_height, lever_lifts = self.side / (2 * squared**0.5), 0.0
        link = blocks["link", tag, name].start
        return (
            *self.beacon(name, tag),
            *self.lever_arm(tag),
            by_height,
            lever_lifts,
            blocks.get(("lever", tag), nowhere).start,
            (rise or blocks.get(("place", name), nowhere)).start,
            blocks["offset", name].start,
            link,
            link + 1,
        )
