"""The states that cues need, beside the poses: each line's slow errors, and each radio's own."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.geometry import Array, wrap
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.cue_excess import Excess
from wsn_localization.estimators.watchdog import Finding
from wsn_localization.filters.state import GaussianState
from wsn_localization.models import cues, noise
from wsn_localization.models.batch import Heard, Kind
from wsn_localization.models.path_loss import spreading
from wsn_localization.models.ranging import path_length
from wsn_localization.models.signal_priors import EXPONENTS, SignalPriors

Line = tuple[int, str, str]  # a family of cues, and two radios
Radio = tuple[str, str]  # "facing", "receives" or "sends", and the id

FACING_SIGMA = 0.04  # how well anyone mounts an array
_MOST_LINES, _MOST_FLEET_LINES = 32, 200
_SILENT_SECONDS = 5.0
_MUCH_STRONGER = 8.0  # dB
_MOST_RESTING = 2000
# Lines also err together, by a wearer's body or a ceiling, and their disagreement hides that.
_CAUTION = 2.0
_SLOW = np.array([cues.FLICKER, cues.LASTING]).T


class CuePrediction(NamedTuple):
    """`own_slopes` (states, n) are the derivatives by these states, and `by_tag` is (3, n).

    `at` gives the values for many places (3, n, points) of the tags.
    """

    value: Array
    by_tag: Array
    own_slopes: Array
    at: Callable[[Sequence[Array]], Array]
    distances: Array


@dataclass(slots=True)
class _Memory:
    heard: float
    strength: float
    radios: set[Radio]
    blur: float = 1.0


class CueLines:
    """Keeps the blocks ("line", family, id, id), a block for each `Radio`, and "signal".

    Where more lines are heard than it keeps, the weakest signals go unused.
    """

    def __init__(
        self, state: GaussianState, beacon_map: BeaconMap, settings: Settings, fleet: bool = False
    ) -> None:
        self.priors = SignalPriors(beacon_map, settings)
        self._state, self._map = state, beacon_map
        self._most = _MOST_FLEET_LINES if fleet else _MOST_LINES
        self._lines: dict[Line, _Memory] = {}  # stalest first
        self._resting: dict[Radio, tuple[float, float]] = {}  # what was learnt of those now unheard
        self._travel: dict[str | None, float] = {}
        self._t = -math.inf
        self._excess = Excess()

    def __contains__(self, name: str) -> bool:
        return any(name in line[1:] for line in self._lines)

    def travel(self, metres: float, tag: str | None = None) -> None:
        """One tag has moved, or all."""
        self._travel[tag] = self._travel.get(tag, 0.0) + metres

    def admit(self, readings: Sequence[Heard], levels: Array) -> list[bool]:
        """Bring the slow errors up to now. Gives which of these readings have a line."""
        t = readings[-1].t
        if self._lines:
            self._relax(max(t - self._t, 0.0), levels)
        self._t, self._travel = t, {}
        for each in readings:
            line = _line(each)
            memory = self._lines.pop(line, None) or self._open(line, each, levels)
            if memory:
                self._lines[line], memory.heard = memory, t
                memory.blur = cues.blur(each)
                memory.strength += 0.2 * (each.value - memory.strength)
                for radio in _radios(each):
                    self._wake(radio)
                    memory.radios.add(radio)
        return [_line(each) in self._lines for each in readings]

    def forget(self) -> None:
        """Drop all, since it was reckoned from a wrong pose."""
        for line in list(self._lines):
            self._close(line)
        self._resting.clear()
        self._excess = Excess()
        if "signal" in self._state.blocks:
            self._state.remove("signal")

    def expect(self, readings: Sequence[Heard], tags: Array, fars: Array) -> CuePrediction:
        """`tags` and `fars` (3, n) are where the two ends of each reading were."""
        x, blocks, count = self._state.x, self._state.blocks, len(readings)
        measured, fixed = np.array([each.value for each in readings]), np.zeros(count)
        families = np.array([cues.FAMILIES[each.kind] for each in readings])
        H = np.zeros((len(x), count))
        for column, each in enumerate(readings):
            H[blocks[("line", *_line(each))], column] = 1.0
            for radio in _radios(each):
                H[blocks[radio], column] = 1.0
            if each.kind is Kind.ARRAY:
                fixed[column] = -(self._map.beacons[each.beacon].yaw or 0.0)
        groups = {family: families == family for family in set(families.tolist())}
        exponent, strengths = 0.0, groups.get(cues.STRENGTH)
        if strengths is not None:
            H[blocks["signal"].start, strengths], exponent = 1.0, x[blocks["signal"]][1]
        fixed += x @ H
        distances = path_length(list(tags), list(fars))
        if strengths is not None:
            H[blocks["signal"].start + 1, strengths] = -spreading(distances[strengths] ** 2)

        by_tag = np.zeros((3, count))
        for family, rows in groups.items():
            ends = list(tags[:, rows]), list(fars[:, rows])
            by_tag[:, rows] = cues.predict_cue(family, *ends, exponent)[1]

        def at(places: Sequence[Array]) -> Array:
            *every, values = np.broadcast_arrays(*places, fixed[:, None])
            values = values.copy()
            for family, rows in groups.items():
                ends = [each[rows] for each in every], list(fars[:, rows, None])
                values[rows] += cues.predict_cue(family, *ends, exponent)[0]
                if family == cues.AZIMUTH:
                    values[rows] = measured[rows, None] + wrap(values[rows] - measured[rows, None])
            return values

        return CuePrediction(at(list(tags[..., None]))[:, 0], by_tag, H, at, distances)

    def variances(self, readings: Sequence[Heard], levels: Array) -> Array:
        """Each reading's white noise, followed by each level's part of it (1 + levels, n)."""
        families = np.array([cues.FAMILIES[each.kind] for each in readings])
        R = np.zeros((1 + len(levels), len(readings)))
        R[0] = R[1 + families, np.arange(len(readings))] = levels[families]
        R[2 + families, np.arange(len(readings))] = cues.WHITE_SHARE * levels[families + 1]
        R[0] = R[1:].sum(axis=0)
        return R

    def findings(
        self,
        readings: Sequence[Heard],
        errors: Array,
        spreads: Array,
        distances: Array,
        levels: Array,
    ) -> list[Finding]:
        """What azimuths say of the pose, in metres across their lines. Other cues are too weak."""
        found = []
        lasting = levels[cues.AZIMUTH + 1] * self._excess.factors()[cues.AZIMUTH]
        whole = levels[cues.AZIMUTH] + lasting + FACING_SIGMA**2
        for row, each in enumerate(readings):
            if each.kind is Kind.ARRAY:
                slow = self._state.x[self._state.blocks[("line", *_line(each))]].sum()
                error = -abs(errors[row] + slow) * distances[row]
                sigma = math.sqrt(whole * cues.blur(each) + spreads[row]) * distances[row]
                found.append(Finding(each.t, (each.tag, each.beacon), error, sigma, 0.0, True))
        return found

    def doubt(self, first: int, coasts: bool, levels: Array) -> Array | float:
        """What to add to the covariance over x, y, z and yaw of the pose that starts at `first`."""
        if not self._lines:
            return 0.0
        families, starts, blurs = self._layout()
        excess = _CAUTION * self._excess.factors()[families] * blurs - 1
        excess = excess / (_SLOW[0, :, None] * levels[families + 1])
        cross = np.zeros((4, excess.size))
        rows = self._state.P[first : first + 3]
        cross[[0, 1, 2 if coasts else 3]] = rows[:, np.r_[starts, starts + 1]]
        return np.asarray((cross * excess.ravel()) @ cross.T)

    def confine(self) -> None:
        if signal := self._state.blocks.get("signal"):
            low, high = EXPONENTS
            given = self.priors.site.mean[1]
            self._state.confine(signal, np.array([0.0, 1.0]), min(low, given - 1e-3))
            self._state.confine(signal, np.array([0.0, -1.0]), -max(high, given + 1e-3))

    def learnt(self) -> dict[str, float]:
        signal = self._state.blocks.get("signal")
        names = "transmit_power", "path_loss_exponent"
        return dict(zip(names, self._state.x[signal].tolist(), strict=True)) if signal else {}

    def _open(self, line: Line, reading: Heard, levels: Array) -> _Memory | None:
        if len(self._lines) >= self._most:
            spare = self._spare(reading)
            if spare is None:
                return None
            self._close(spare)
        state, slow = self._state, line[0] + 1
        block = state.add(("line", *line), np.zeros(2), np.zeros((2, 2)))
        state.relax(np.r_[block], np.zeros(2), np.array([slow, slow]), _SLOW[0] * levels[slow])
        if line[0] == cues.STRENGTH and "signal" not in state.blocks:
            state.add("signal", self.priors.site.mean, self.priors.site.covariance)
        return _Memory(reading.t, reading.value, set())

    def _spare(self, newcomer: Heard) -> Line | None:
        stalest = next(iter(self._lines))
        if abs(newcomer.t - self._lines[stalest].heard) > _SILENT_SECONDS:
            return stalest
        signals = {
            line: each.strength for line, each in self._lines.items() if line[0] == cues.STRENGTH
        }
        weakest = min(signals, key=signals.__getitem__, default=None)
        if weakest is None or cues.FAMILIES[newcomer.kind] != cues.STRENGTH:
            return weakest
        return weakest if newcomer.value > signals[weakest] + _MUCH_STRONGER else None

    def _close(self, line: Line) -> None:
        state, radios = self._state, self._lines.pop(line).radios
        state.remove(("line", *line))
        for radio in sorted(radios.difference(*(each.radios for each in self._lines.values()))):
            index = state.blocks[radio].start
            self._resting[radio] = state.x[index], state.P[index, index] ** 0.5
            state.remove(radio)
        while len(self._resting) > _MOST_RESTING:
            del self._resting[next(iter(self._resting))]

    def _wake(self, radio: Radio) -> None:
        if radio not in self._state.blocks:
            role, name = radio
            prior = (
                (0.0, FACING_SIGMA)
                if role == "facing"
                else self.priors.own(name, role == "receives")
            )
            mean, sigma = self._resting.pop(radio, prior)
            self._state.add(radio, np.array([mean]), np.array([[sigma**2]]))

    def _layout(self) -> tuple[Array, Array, Array]:
        """Each line's family, where its block starts, and its blur."""
        blocks = self._state.blocks
        table = [(line[0], blocks[("line", *line)].start) for line in self._lines]
        families, starts = np.array(table, dtype=int).reshape(-1, 2).T
        return families, starts, np.array([each.blur for each in self._lines.values()])

    def _relax(self, seconds: float, levels: Array) -> None:
        families, starts, blurs = self._layout()
        since, x, P = self._travel.get, self._state.x, self._state.P
        slows, ends = families + 1, starts + 1
        unseen = P[starts, starts] + 2 * P[starts, ends] + P[ends, ends]
        squares = (x[starts] + x[ends]) ** 2 / blurs
        self._excess.observe(families, squares / levels[slows], unseen / levels[slows], seconds)
        ways = np.array([since(near, 0.0) + since(far, 0.0) for _, near, far in self._lines])
        shares, metres, lifetimes = _SLOW[..., None]
        ages = (ways + since(None, 0.0)) / metres + seconds / lifetimes
        variances = (shares * levels[slows]).ravel()
        self._state.relax(
            np.r_[starts, ends], np.exp(-ages.ravel()), np.r_[slows, slows], variances
        )


def weigh_cues(errors: Array, spreads: Array, R: Array) -> Array:
    """What each white variance is multiplied by, for heavy tails."""
    return np.asarray(1 / noise.student_weight(errors**2 / (spreads + R)))


def _line(reading: Heard) -> Line:
    """Both directions share their multipath."""
    first, second = reading.tag, reading.beacon
    if reading.kind in (Kind.HEARS, Kind.HEARD) and second < first:
        first, second = second, first
    return cues.FAMILIES[reading.kind], first, second


def _radios(reading: Heard) -> tuple[Radio, ...]:
    if reading.kind is Kind.HEARS:
        return ("receives", reading.tag), ("sends", reading.beacon)
    if reading.kind is Kind.HEARD:
        return ("sends", reading.tag), ("receives", reading.beacon)
    return (("facing", reading.beacon),) if reading.kind is Kind.ARRAY else ()
