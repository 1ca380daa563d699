"""How odometry moves a robot in the plane, and how it errs.

With the drift (s, g, b, c, l), a step (x, y, yaw) that took the time t really turned by

    yaw + e,  where  e = g yaw + b t + c x,

and really went (1 + s) R(e / 2 + l yaw / t) (x, y). s is the wheels' scale error, g the yaw gain
error, b a gyro's bias, c the curve that unequal wheels drive, and l the seconds by which the
reported heading lags the direction of travel.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from wsn_localization.core.geometry import Values, Vector, arc, cos_sin

DRIFT_NAMES = ("odometry_scale", "yaw_gain", "yaw_bias", "yaw_per_metre", "yaw_lag")
# What is expected of g, b, c and l before anything is learnt. That of s is a setting.
YAW_DRIFT_SIGMAS = (0.05, 0.01, 0.01, 0.1)

# Below both of these a robot stands, and the yaw rate that it reports is its gyro's bias.
_STANDING_SPEED = 0.015
_STANDING_YAW_RATE = 0.02
# One that has stood for this many seconds may report this many times as much.
_PARKED_AFTER, _JITTER = 1.0, 3.0
# Turning on the spot and idling let the wheels slip as this much driving would.
_METRES_PER_RADIAN = 0.2
_METRES_PER_SECOND = 0.02
_STANDING_SHARE = 0.02


class Step(NamedTuple):
    """Odometry over an interval, in the frame of its start. `moving` is the time not standing."""

    x: Values = 0.0
    y: Values = 0.0
    yaw: Values = 0.0
    moving: Values = 0.0
    duration: Values = 0.0
    travelled: Values = 0.0
    turned: Values = 0.0

    @property
    def yaw_rate(self) -> Values:
        return self.yaw * self.duration / (self.duration * self.duration + 1e-12)

    def then(self, later: Step) -> Step:
        cos, sin = cos_sin(self.yaw)
        return Step(
            self.x + cos * later.x - sin * later.y,
            self.y + sin * later.x + cos * later.y,
            self.yaw + later.yaw,
            self.moving + later.moving,
            self.duration + later.duration,
            self.travelled + later.travelled,
            self.turned + later.turned,
        )

    def since(self, earlier: Step) -> Step:
        """The step that leads from the end of `earlier` to the end of this one."""
        cos, sin = cos_sin(earlier.yaw)
        x, y = self.x - earlier.x, self.y - earlier.y
        totals = (now - before for now, before in zip(self[2:], earlier[2:], strict=True))
        return Step(cos * x + sin * y, cos * y - sin * x, *totals)


def drive(v: Values, vy: Values, omega: Values, duration: Values) -> Step:
    """The step made at constant speeds."""
    speed = (v * v + vy * vy) ** 0.5
    moving = duration * ((speed > _STANDING_SPEED) | (abs(omega) > _STANDING_YAW_RATE))
    x, y, yaw = arc(v * duration, vy * duration, omega * moving)
    return Step(x, y, yaw, moving, duration, speed * duration, abs(yaw))


class Standstill:
    """Tells a parked robot's jitter from motion, by the speeds' mean over the last second."""

    def __init__(self) -> None:
        self._t = -math.inf
        self._mean = (0.0, 0.0, 0.0)
        self._since = math.inf

    @property
    def is_quiet(self) -> bool:
        return self._since < math.inf

    def steady(self, t: float, speeds: Vector) -> Vector:
        """The v, vy and omega to drive by."""
        new, self._t = 1 - math.exp(min(self._t - t, 0.0)), t
        v, vy, omega = self._mean
        v, vy = v + new * (speeds[0] - v), vy + new * (speeds[1] - vy)
        self._mean = v, vy, omega + new * (speeds[2] - omega)
        quiet = _stands(self._mean, 1.0) and _stands(speeds, _JITTER)
        self._since = min(self._since, t) if quiet else math.inf
        return (v, vy, 0.0) if t - self._since > _PARKED_AFTER else speeds


def _stands(speeds: Vector, slack: float) -> bool:
    v, vy, omega = speeds
    return math.hypot(v, vy) < slack * _STANDING_SPEED and abs(omega) < slack * _STANDING_YAW_RATE


def advance(
    pose: Sequence[Values], step: Step, drift: Sequence[Values]
) -> tuple[Values, Values, Values]:
    scale, gain, bias, curve, lag = drift
    extra = gain * step.yaw + bias * step.moving + curve * step.x
    cos, sin = cos_sin(pose[2] + extra / 2 + lag * step.yaw_rate)
    return (
        pose[0] + (1 + scale) * (cos * step.x - sin * step.y),
        pose[1] + (1 + scale) * (sin * step.x + cos * step.y),
        pose[2] + step.yaw + extra,
    )


def advance_jacobian(
    pose: Sequence[Values], moved: Sequence[Values], step: Step, drift: Sequence[Values]
) -> tuple[tuple[Values, ...], ...]:
    """The 3 x 8 derivative of `moved`, the result of `advance`, by the pose and the drift."""
    x, y = moved[0] - pose[0], moved[1] - pose[1]
    zero = 0.0 * x
    one = zero + 1.0
    yaw, time, forward, size = step.yaw, step.moving, step.x, 1 + drift[0]
    rate = step.yaw_rate
    return (
        (one, zero, -y, x / size, -y * yaw / 2, -y * time / 2, -y * forward / 2, -y * rate),
        (zero, one, x, y / size, x * yaw / 2, x * time / 2, x * forward / 2, x * rate),
        (zero, zero, one, zero, yaw, time, forward, zero),
    )


def exposure(step: Step) -> tuple[Values, Values, Values]:
    """What each odometry noise level is multiplied by to give a step's variance.

    The first adds to x and to y. The second and third add to the yaw.
    """
    time = step.moving + _STANDING_SHARE * (step.duration - step.moving)
    driven = step.travelled + _METRES_PER_SECOND * time
    return (driven + _METRES_PER_RADIAN * step.turned, driven, step.turned)


def heading_sigma(step: Step) -> Values:
    """Roughly how far uncalibrated odometry is off in heading after this step."""
    gain, bias = YAW_DRIFT_SIGMAS[:2]
    return gain * abs(step.turned) ** 0.5 + bias * abs(step.moving)


def drift_sigma(step: Step) -> Values:
    """The same in position."""
    return step.travelled * (0.02 + heading_sigma(step) / 2)
