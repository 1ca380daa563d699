"""The ways in which a filter can move a robot, behind one interface.

Each has eight states, of which the first three are found by a search. Whatever takes `states`
serves one state (8) as well as sigma points or particles (8, n).
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from wsn_localization.core.geometry import Array, Values, cos_sin, wrap
from wsn_localization.core.settings import Settings
from wsn_localization.models import coasting, noise, odometry, priors
from wsn_localization.models.odometry import Step
from wsn_localization.models.priors import HELD, Prior
from wsn_localization.models.ranging import tag_position

SIZE = 8
WHEELED = ("auto", "odometry")  # the values of the setting `motion` that use odometry
UNKNOWN_YAW_VARIANCE = math.pi**2 / 3

# Tyres wear, loads change and gyros warm up: the drift's variance per second of driving.
_DRIFT_WANDER = np.array([0, 0, 0, 1e-4, 1e-4, 2e-5, 2e-5, 0]) ** 2
_START_SPEEDS = (1.0, 1.0, 0.3)  # m/s
_START_MANOEUVRE = 0.3  # rad/s and m/s^2


class Motion(ABC):
    """`moved` states change in a step, and a kick may leave the first ones as unsure as `kicked`.

    `levels` has the start, lowest and highest values of the noise levels.
    """

    prior: Prior
    levels: Array
    beacon_offset_sigma: float
    moved: int
    kicked: Array
    # How many of the first states are the position.
    dimensions: int
    linear = False

    @abstractmethod
    def move(self, states: Array, step: Step) -> Array:
        """The `moved` states after a step."""

    @abstractmethod
    def jacobian(self, state: Array, moved: Array, step: Step) -> Array: ...

    @abstractmethod
    def exposure(self, step: Step) -> Array:
        """What each of its noise levels is multiplied by to give a step's covariance."""

    @abstractmethod
    def tag(self, states: Array, lever: Sequence[Values], back: Step) -> Sequence[Values]:
        """The x, y and z of the tag, a short step `back` ago."""

    @abstractmethod
    def slopes(
        self, state: Array, lever: Sequence[Values], back: Step, by_tag: Sequence[Array]
    ) -> tuple[Sequence[Array], Sequence[Array]]:
        """From derivatives by `tag`, those by the first states and by the lever arm."""

    @abstractmethod
    def pose(self, mean: Array, covariance: Array) -> tuple[Sequence[float], Array]:
        """x, y, z and yaw with their covariance, from the `moved` states."""

    @abstractmethod
    def link_age(self, state: Array, step: Step) -> float: ...

    def linearize(self, state: Array, step: Step, levels: Array) -> tuple[Array, Array, Array]:
        """The `moved` states, their Jacobian, and each of its noise levels' part of their noise."""
        moved = self.move(state, step)
        parts = self.exposure(step) * levels[noise.MOTION, None, None]
        return moved, self.jacobian(state, moved, step), parts

    def carried(
        self, state: Array, P: Array, step: Step, levels: Array
    ) -> tuple[Sequence[float], Array]:
        """The `pose` after a step."""
        moved, F, parts = self.linearize(state, step, levels)
        return self.pose(moved, F @ P @ F.T + parts.sum(axis=0))

    def wander(self, step: Step) -> Array | float:
        """The variance that each state gains in a step, apart from the learnt noise."""
        return 0.0


class Wheels(Motion):
    """x, y, yaw and the odometry's drift. With `held_scale`, its scale never wanders."""

    moved = 3
    kicked = np.array([10.0, 10.0, 0.7]) ** 2
    dimensions = 2
    levels = np.array([noise.START_LEVELS, noise.LOWEST_LEVELS, noise.HIGHEST_LEVELS])
    beacon_offset_sigma = noise.BEACON_OFFSET_SIGMA

    def __init__(self, settings: Settings, held_scale: bool = False) -> None:
        drift = priors.drift_prior(settings)
        self.prior = Prior(np.r_[np.zeros(3), drift.mean], np.r_[np.zeros(3), drift.sigma])
        self._wander = _DRIFT_WANDER * (np.arange(SIZE) >= 3 + held_scale)

    def move(self, states: Array, step: Step) -> Array:
        values = states.tolist() if states.ndim == 1 else list(states)
        return np.array(odometry.advance(values[:3], step, values[3:]))

    def jacobian(self, state: Array, moved: Array, step: Step) -> Array:
        values = state.tolist()
        return np.array(odometry.advance_jacobian(values[:3], moved.tolist(), step, values[3:]))

    def exposure(self, step: Step) -> Array:
        parts = np.zeros((3, 3, 3))
        parts[0, 0, 0], parts[1, 2, 2], parts[2, 2, 2] = odometry.exposure(step)
        parts[0, 1, 1] = parts[0, 0, 0]
        return parts

    def tag(self, states: Array, lever: Sequence[Values], back: Step) -> Sequence[Values]:
        return *tag_position(list(states[:3]), tag_position(back, lever)), lever[2]

    def slopes(
        self, state: Array, lever: Sequence[Values], back: Step, by_tag: Sequence[Array]
    ) -> tuple[Sequence[Array], Sequence[Array]]:
        by_x, by_y, by_z = by_tag
        x, y = tag_position((0.0, 0.0, state[2]), tag_position(back, lever))
        cos, sin = cos_sin(state[2] + back.yaw)
        by_lever = cos * by_x + sin * by_y, cos * by_y - sin * by_x, by_z
        return (by_x, by_y, by_y * x - by_x * y), by_lever

    def pose(self, mean: Array, covariance: Array) -> tuple[Sequence[float], Array]:
        x, y, yaw = mean.tolist()
        spread = np.zeros((4, 4))
        spread[:2, :2], spread[2, 2], spread[3, 3] = covariance[:2, :2], HELD**2, covariance[2, 2]
        spread[:2, 3] = spread[3, :2] = covariance[2, :2]
        return (x, y, 0.0, wrap(yaw)), spread

    def link_age(self, state: Array, step: Step) -> float:
        return float(noise.link_age(step))

    def wander(self, step: Step) -> Array | float:
        return np.asarray(self._wander * step.moving)


class Coasting(Motion):
    """A tag without odometry, at nearly constant velocity or else CTRA. Its yaw is not known."""

    moved = SIZE
    kicked = np.full(6, 10.0**2)
    dimensions = 3
    levels = noise.COASTING_LEVELS
    # Nothing would correct an offset that was learnt wrongly during a bad spell.
    beacon_offset_sigma = noise.BEACON_OFFSET_SIGMA / 2

    def __init__(self, settings: Settings) -> None:
        self._turns = settings.motion == "ctra"
        self.linear = not self._turns
        self._free = np.array([1.0, settings.height is None, self._turns])
        speeds = np.array(_START_SPEEDS) * self._free[[0, 0, 1]]
        sigma = np.r_[np.zeros(3), speeds, np.full(2, _START_MANOEUVRE * self._turns)]
        self.prior = Prior(np.zeros(SIZE), sigma)

    def move(self, states: Array, step: Step) -> Array:
        if self._turns:
            return coasting.manoeuvre(states, step.duration)
        return np.asarray(coasting.steady_jacobian(step.duration) @ states)

    def jacobian(self, state: Array, moved: Array, step: Step) -> Array:
        if self._turns:
            return coasting.manoeuvre_jacobian(state, step.duration)
        return coasting.steady_jacobian(step.duration)

    def exposure(self, step: Step) -> Array:
        return np.asarray(coasting.exposure(step.duration) * self._free[:, None, None])

    def tag(self, states: Array, lever: Sequence[Values], back: Step) -> Sequence[Values]:
        return [states[axis] + states[axis + 3] * back.duration for axis in range(3)]

    def slopes(
        self, state: Array, lever: Sequence[Values], back: Step, by_tag: Sequence[Array]
    ) -> tuple[Sequence[Array], Sequence[Array]]:
        return [*by_tag, *(slope * back.duration for slope in by_tag)], ()

    def pose(self, mean: Array, covariance: Array) -> tuple[Sequence[float], Array]:
        spread = np.zeros((4, 4))
        spread[:3, :3], spread[3, 3] = covariance[:3, :3], UNKNOWN_YAW_VARIANCE
        return (*mean[:3].tolist(), 0.0), spread

    def link_age(self, state: Array, step: Step) -> float:
        return noise.coasting_link_age(math.hypot(*state[3:6]), step.duration)
