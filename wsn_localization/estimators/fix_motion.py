"""What a tracker by fixes knows of its tag's motion: a speed, and with odometry a heading.

A place in the plane is the complex number x + iy.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from wsn_localization.core.geometry import Array
from wsn_localization.models.motion import UNKNOWN_YAW_VARIANCE
from wsn_localization.models.odometry import Step, heading_sigma

_SURE_YAW = 0.3**2
_MARKS = 30
_SPACING, _CLOSEST = 1.0, 0.03  # between marks: in a fix's sigmas, and at least in m
_LASTING = 6.0  # marks that share one error
_JUMP = 8.0  # sigmas
_FIRST_SPEED, _SLOWEST = 1.0, 0.3  # m/s
_STRIDE = 1.0  # s over which the speed is measured


class Pace:
    """The root mean square of the speed along one axis."""

    def __init__(self) -> None:
        self.speed = _FIRST_SPEED
        self._mark: tuple[float, Array] | None = None

    def observe(self, t: float, point: Array) -> None:
        if self._mark and t - self._mark[0] < _STRIDE:
            return
        if self._mark and t - self._mark[0] < 3 * _STRIDE:
            squared = float(np.sum((point - self._mark[1]) ** 2)) / (t - self._mark[0]) ** 2 / 2
            self.speed = max((0.8 * self.speed**2 + 0.2 * squared) ** 0.5, _SLOWEST)
        self._mark = t, point


class Heading:
    """The turn that lays the odometry's latest stretch onto the fixes along it."""

    def __init__(self) -> None:
        self._turn, self._variance, self._since = 0.0, UNKNOWN_YAW_VARIANCE, Step()
        self._marks = np.empty((0, 2), complex)
        self._odometers: tuple[Step, ...] = ()
        self._strays = 0

    def __deepcopy__(self, memo: object) -> Heading:
        twin = Heading()
        twin.__dict__.update(self.__dict__)
        return twin

    def at(self, odometer: Step) -> tuple[float, float]:
        """The yaw and its variance. A yaw that is not known is 0."""
        variance = self._variance + heading_sigma(odometer.since(self._since)) ** 2
        if self._variance > _SURE_YAW or variance > UNKNOWN_YAW_VARIANCE:
            return 0.0, UNKNOWN_YAW_VARIANCE
        return math.remainder(self._turn + odometer.yaw, math.tau), variance

    def set(self, yaw: float, variance: float, odometer: Step) -> None:
        self._turn, self._variance, self._since = yaw - odometer.yaw, variance, odometer
        self._marks, self._odometers = self._marks[:0], ()

    def observe(self, found: complex, sigma: float, odometer: Step, lever: complex) -> None:
        """`found` is a fix of the point `lever` on the robot."""
        driven = complex(odometer.x, odometer.y) + cmath.exp(1j * odometer.yaw) * lever
        if len(self._marks):
            went, drove = found - self._marks[-1, 0], driven - self._marks[-1, 1]
            stray = abs(abs(went) - abs(drove)) > _JUMP * sigma + 0.2 * abs(drove)
            self._strays = self._strays + 1 if stray else 0
            if self._strays > _MARKS:  # it was carried off
                self.set(0.0, UNKNOWN_YAW_VARIANCE, odometer)
            elif stray or abs(drove) < max(_SPACING * sigma, _CLOSEST):
                return
        self._marks = np.vstack([self._marks[1 - _MARKS :], [found, driven]])
        self._odometers = (*self._odometers[1 - _MARKS :], odometer)
        if len(self._marks) > 2:
            self._align(sigma, odometer)

    def _align(self, sigma: float, odometer: Step) -> None:
        found, driven = (self._marks - self._marks.mean(axis=0)).T
        turn = cmath.phase(np.vdot(driven, found))
        misfit = np.mean(np.abs(found - cmath.exp(1j * turn) * driven) ** 2) / 2
        extent = float(np.vdot(driven, driven).real)
        variance = min(_LASTING, len(found)) * max(sigma**2, float(misfit)) / extent
        since = self._odometers[len(found) // 2]
        known = self.at(odometer)[1]
        moved = abs(math.remainder(turn - self._turn, math.tau)) > 3 * (variance + known) ** 0.5
        if moved or variance + heading_sigma(odometer.since(since)) ** 2 < known:
            self._turn, self._variance, self._since = turn, variance, since
