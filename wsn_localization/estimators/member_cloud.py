"""One member's particles for SPAWN, moved by its odometry or by a velocity.

Both motions have one form, in complex numbers: place += drive * (path(t1) - path(t0)). With
odometry the path is dead reckoning, and `drive` turns and scales it into the map. Without, the
path is the time itself and `drive` is the velocity. Each particle carries its own level of motion
noise, so the level that predicts best survives.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from wsn_localization.core.geometry import Array, wrap
from wsn_localization.core.measurements import Odometry
from wsn_localization.filters.particles import ParticleFilter, Policy, square_root
from wsn_localization.models.noise import START_LEVELS, TRAVEL, TURN
from wsn_localization.models.odometry import Step, drive, exposure

_FIRST_SPEED = 0.7  # m/s along each axis
_VELOCITY_SECONDS = 10.0  # a member that falls silent is not flung away
_SCALE_SIGMA = 0.02
# The log of the factor on the odometry's usual noise, and of the velocity's change in m^2/s^3.
_WHEELED_LEVELS, _COASTING_LEVELS = (-3.0, 5.0), (-10.0, 1.5)
_LEVEL_JUMPS = 0.03  # a second, for each particle
_KNOWN_YAW = 0.5  # rad


class DeadReckoning:
    """A robot's path in its odometry's frame. A value at `t` uses no later record."""

    def __init__(self, records: Sequence[Odometry]) -> None:
        self.t, *speeds = np.array([(each.t, each.v, each.vy, each.omega) for each in records]).T
        self._speeds = np.array(speeds)
        v, vy, omega = self._speeds[:, :-1]
        steps = drive(v, vy, omega, np.diff(self.t))
        self._totals = np.pad(np.cumsum(steps[2:], axis=1), ((0, 0), (1, 0)))
        moves = (steps.x + 1j * steps.y) * np.exp(1j * self._totals[0, :-1])
        self._places = np.r_[0, np.cumsum(moves)]

    def at(self, t: Array) -> tuple[Array, Array]:
        """The places, and the totals (5, n) of a `Step` from its yaw on."""
        k = np.maximum(np.searchsorted(self.t, t, "right") - 1, 0)
        v, vy, omega = self._speeds[:, k]
        rest = drive(v, vy, omega, np.maximum(t - self.t[k], 0.0))
        turn = np.exp(1j * self._totals[0, k])
        return self._places[k] + turn * (rest.x + 1j * rest.y), self._totals[:, k] + rest[2:]


class MemberCloud:
    """The states are the place (2), the drive (2) and the noise level. `yaw` has its sigma too."""

    def __init__(
        self,
        t: float,
        place: complex,
        covariance: Array,
        odometry: DeadReckoning | None,
        policy: Policy,
        rng: np.random.Generator,
        yaw: tuple[float, float] | None = None,
    ) -> None:
        self.t, self.odometry, self._rng = t, odometry, rng
        self._levels = _WHEELED_LEVELS if odometry else _COASTING_LEVELS
        count, root = policy.most, square_root(covariance)
        places = np.array([[place.real], [place.imag]])
        places = places + root @ rng.normal(size=(root.shape[1], count))
        drives = _FIRST_SPEED * self._noise(count)
        if odometry:
            turns = rng.normal(*yaw, count) if yaw else rng.uniform(-np.pi, np.pi, count)
            turns -= odometry.at(np.array([t]))[1][0]
            drives = rng.normal(1, _SCALE_SIGMA, count) * np.exp(1j * turns)
        states = np.vstack([places, drives.real, drives.imag, rng.uniform(*self._levels, count)])
        self._filter = ParticleFilter(states, policy, rng)

    def path(self, times: Array) -> Array:
        """At each time, counted from the cloud's own."""
        if self.odometry is None:
            return np.asarray(-_VELOCITY_SECONDS * np.expm1((self.t - times) / _VELOCITY_SECONDS))
        places = self.odometry.at(np.r_[self.t, times])[0]
        return np.asarray(places[1:] - places[0])

    def predict(self, t: float) -> None:
        states, seconds = self._filter.states, t - self.t
        count, drives = states.shape[1], states[2] + 1j * states[3]
        jumps = self._rng.random(count) < _LEVEL_JUMPS * seconds
        states[4, jumps] = self._rng.uniform(*self._levels, np.count_nonzero(jumps))
        states[4] = np.clip(states[4], *self._levels)
        slip, swerve = self._noise((2, count)) * np.exp(states[4] / 2)
        places = places_of(states, self.path(np.array([t])))[0]
        if self.odometry:
            totals = self.odometry.at(np.array([self.t, t]))[1]
            step = Step(0.0, 0.0, *(totals[:, 1] - totals[:, 0]))
            travel, *heading = np.abs(exposure(step)) * START_LEVELS[TRAVEL : TURN + 1]
            places += travel**0.5 * slip
            drives *= np.exp(sum(heading) ** 0.5 * (1j * swerve.imag + swerve.real / 4))
        else:
            places += seconds**1.5 * (swerve / 2 + slip / 12**0.5)
            drives = drives * np.exp(-seconds / _VELOCITY_SECONDS) + seconds**0.5 * swerve
        states[:4], self.t = (places.real, places.imag, drives.real, drives.imag), t

    def update(self, log_likelihood: Callable[[Array], Array]) -> None:
        self._filter.update(log_likelihood)

    def moments(self, times: Array) -> tuple[Array, Array]:
        """The mean places at times near the cloud's own, and their covariances (n, 2, 2)."""
        mean, covariance = self._filter.moments()
        path = self.path(times)
        slopes = np.zeros((len(times), 2, 5))
        slopes[:, 0, 0] = slopes[:, 1, 1] = 1.0
        slopes[:, 0, 2] = slopes[:, 1, 3] = path.real
        slopes[:, 0, 3], slopes[:, 1, 2] = -path.imag, path.imag
        return slopes @ mean @ (1, 1j), slopes @ covariance @ slopes.swapaxes(1, 2)

    def yaws(self, times: Array) -> tuple[Array, float]:
        """With their variance. They are NaN without odometry, and until the robot has moved."""
        states, weights = self._filter.states, self._filter.weights
        drives = states[2] + 1j * states[3]
        mean = drives @ weights
        variance = float(np.angle(drives * mean.conjugate()) ** 2 @ weights)
        if self.odometry is None or variance > _KNOWN_YAW**2:
            return np.full(len(times), np.nan), variance
        return wrap(np.angle(mean) + self.odometry.at(times)[1][0]), variance

    def _noise(self, shape: int | tuple[int, int]) -> Array:
        return np.asarray(self._rng.normal(size=shape) + 1j * self._rng.normal(size=shape))


def places_of(states: Array, path: Array) -> Array:
    """Where each particle is at each point of a cloud's `path` (points, particles)."""
    return np.asarray(states[0] + 1j * states[1] + path[:, None] * (states[2] + 1j * states[3]))
