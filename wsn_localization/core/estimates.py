"""What comes out of an estimator."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.geometry import Array

# Told the share of a long job that is done, from 0 to 1.
Progress = Callable[[float], None]


@dataclass(frozen=True, slots=True)
class Estimate:
    """A robot's pose in the map. `covariance` is 4 x 4, over x, y, z and yaw."""

    t: float
    x: float
    y: float
    z: float
    yaw: float
    covariance: Array


@dataclass(frozen=True)
class Trajectory:
    """Poses in time order: `t` (n), `poses` (n, 4) as x, y, z, yaw, `covariances` (n, 4, 4).

    A true path has zero covariances, and NaN where its yaw is not known.
    """

    t: Array
    poses: Array
    covariances: Array

    @classmethod
    def of(cls, estimates: Sequence[Estimate]) -> Trajectory:
        return cls(
            np.array([each.t for each in estimates]),
            np.array([(each.x, each.y, each.z, each.yaw) for each in estimates]).reshape(-1, 4),
            np.array([each.covariance for each in estimates]).reshape(-1, 4, 4),
        )


@dataclass(frozen=True)
class Residuals:
    """One beacon's readings minus what the estimate expected, in metres."""

    t: Array
    errors: Array


@dataclass
class Health:
    """How an estimator is doing, for the diagnostics and the summary.

    `state` is "waiting" (no position), "ambiguous" (several places fit), "no heading" (the robot
    has yet to move), "dead reckoning" (no map yet), "tracking" or "lost". `warnings` only grows,
    and says each thing once. In a fleet, `localizable` says what the links of the moment make of
    this member's position: "unique", "ambiguous" or "free". A tracker's `gdop` is that of the
    beacons heard lately, and infinite if they are too few.
    """

    state: str = "waiting"
    used: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    set_aside: list[str] = field(default_factory=list)
    learnt: dict[str, float] = field(default_factory=dict)
    localizable: str | None = None
    gdop: float | None = None


@dataclass
class Result:
    """What a job made of a run. Paths and health are by robot, residuals by beacon."""

    method: str
    beacon_map: BeaconMap
    trajectories: dict[str, Trajectory] = field(default_factory=dict)
    residuals: dict[str, Residuals] = field(default_factory=dict)
    health: dict[str, Health] = field(default_factory=dict)
