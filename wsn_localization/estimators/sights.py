"""How far a filter believes the bearings on each line of sight."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.estimators.watchdog import Finding
from wsn_localization.models import noise
from wsn_localization.models.batch import Heard

# This share of a bearing's variance lasts as long as a link's error does.
_SLOW_SHARE = 0.15
_MOST_SIGHTS = 1000
_LEAST_TRUST = 1e-9


class BearingVerdict(NamedTuple):
    """`widening` is what each bearing's variance is multiplied by."""

    weight: Array
    trust: Array
    widening: Array
    findings: list[Finding]


class Sights:
    """Remembers how old each line's last bearing is, so that a hundred of one view count as few."""

    def __init__(self) -> None:
        self._ages: dict[str | None, float] = {}
        self._last: dict[tuple[str, str, int], float] = {}

    def grow_older(self, age: float, tag: str | None = None) -> None:
        """The lines of one tag, or all."""
        self._ages[tag] = self._ages.get(tag, 0.0) + age

    def judge(
        self, readings: Sequence[Heard], errors: Array, spreads: Array, R: Array, distances: Array
    ) -> BearingVerdict:
        """`spreads` has the variances of the predictions, and R those of the bearings."""
        sigmas = np.sqrt(spreads + R)
        scores = errors / sigmas
        crowding, trust, findings = [], [], []
        for each, score, metres in zip(
            readings, scores.tolist(), (sigmas * distances).tolist(), strict=True
        ):
            now = sum(self._ages.get(end, 0.0) for end in (None, each.tag, each.beacon))
            line = each.tag, each.beacon, each.kind
            age = now - self._last.pop(line, -math.inf)
            self._last[line] = now
            crowding.append(1 - _SLOW_SHARE + _SLOW_SHARE / math.tanh(abs(age) / 2 + 1e-3))
            trust.append(max(noise.chances_good(score, 1.0, 1.0)[0], _LEAST_TRUST))
            # No wall makes a bearing read long, so any error speaks against the pose.
            error = -abs(score) * metres
            findings.append(Finding(each.t, (each.tag, each.beacon), error, metres, 0.0, True))
        while len(self._last) > _MOST_SIGHTS:
            del self._last[next(iter(self._last))]
        weight = noise.student_weight(scores**2)
        widened = (spreads + R * np.array(crowding) / weight) / trust - spreads
        return BearingVerdict(weight, np.array(trust), widened / R, findings)
