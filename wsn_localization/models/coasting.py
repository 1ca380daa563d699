"""How a tag without odometry moves. Its state is x, y, z, vx, vy, vz, omega and a.

Under constant velocity the last two are 0. Under constant turn rate and acceleration (CTRA), the
horizontal velocity, written as the complex number V with the direction u, goes as

    V(t) = (V + a t u) exp(i omega t).

Unlike speed and heading, these states stay meaningful at rest. All rates fade with time, so that a
tag which falls silent is not flung away.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from wsn_localization.core.geometry import Array, Values

_HORIZONTAL_SECONDS = 5.0
_VERTICAL_SECONDS = 3.0
_MANOEUVRE_SECONDS = 3.0
_CREEP = 0.1  # m/s; slower than this, the direction of travel is fading to none
_SIMPSON = ((0.0, 1 / 6), (0.5, 4 / 6), (1.0, 1 / 6))


def steady_jacobian(duration: float) -> Array:
    """The whole of a step at constant velocity, which is linear."""
    F = np.zeros((8, 8))
    for axis, seconds in enumerate((_HORIZONTAL_SECONDS, _HORIZONTAL_SECONDS, _VERTICAL_SECONDS)):
        kept = math.exp(-duration / seconds)
        F[axis, axis], F[axis, axis + 3], F[axis + 3, axis + 3] = 1.0, seconds * (1 - kept), kept
    F[6, 6] = F[7, 7] = math.exp(-duration / _MANOEUVRE_SECONDS)
    return F


def manoeuvre(state: Array, duration: float) -> Array:
    """A CTRA step of one state (8) or of many (8, n)."""
    velocity, omega, a = state[3] + 1j * state[4], state[6], state[7]
    direction = velocity / np.hypot(abs(velocity), _CREEP)
    whole, ramp = _turned(omega, duration)[:2]
    moved = steady_jacobian(duration) @ state
    shift = velocity * whole + a * direction * ramp
    speed = (velocity + a * duration * direction) * _turn(omega, duration)
    moved[0], moved[1] = state[0] + shift.real, state[1] + shift.imag
    moved[3], moved[4] = speed.real, speed.imag
    return np.asarray(moved)


def manoeuvre_jacobian(state: Array, duration: float) -> Array:
    velocity, omega, a = complex(state[3], state[4]), state[6], state[7]
    size = math.hypot(abs(velocity), _CREEP)
    direction = velocity / size
    axes = np.array([1, 1j])
    swing = (axes - direction * state[3:5] / size) / size
    whole, ramp, square = _turned(omega, duration)
    turn, pushed = _turn(omega, duration), velocity + a * duration * direction
    shift = [*(axes * whole + a * swing * ramp), 1j * (velocity * ramp + a * direction * square)]
    speed = [*((axes + a * duration * swing) * turn), 1j * duration * pushed * turn]
    slopes = np.array([[*shift, direction * ramp], [*speed, duration * direction * turn]])
    F = steady_jacobian(duration)
    F[np.ix_([0, 3], [3, 4, 6, 7])], F[np.ix_([1, 4], [3, 4, 6, 7])] = slopes.real, slopes.imag
    return F


def exposure(duration: float) -> Array:
    """What the horizontal, vertical and manoeuvre noise levels are multiplied by (3, 8, 8)."""
    parts = np.zeros((3, 8, 8))
    white_acceleration = [[duration**3 / 3, duration**2 / 2], [duration**2 / 2, duration]]
    parts[0, 0:4:3, 0:4:3] = parts[0, 1:5:3, 1:5:3] = parts[1, 2:6:3, 2:6:3] = white_acceleration
    parts[2, 6, 6] = parts[2, 7, 7] = duration
    return parts


def _turn(omega: Values, t: float) -> Values:
    return np.exp((1j * omega - 1 / _HORIZONTAL_SECONDS) * t)


def _turned(omega: Values, duration: float) -> Sequence[Values]:
    """The integrals of `_turn` times 1, t and t^2. Steps are short, so Simpson's rule serves."""
    nodes = [(s * duration, w * duration * _turn(omega, s * duration)) for s, w in _SIMPSON]
    return [sum(t**power * value for t, value in nodes) for power in range(3)]
