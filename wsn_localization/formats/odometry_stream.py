"""Turns a stream of odometry messages into speeds, and keeps its faults out of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from wsn_localization.core.geometry import ORIGIN, Pose, Vector, arc, compose, invert, unbend, wrap

Quaternion = tuple[float, float, float, float]  # x, y, z, w
Twist = tuple[float, float, float]  # forward, left, turn, per second

STILL: Twist = (0.0, 0.0, 0.0)

_FARTHEST = 1e8  # m; UTM coordinates stay well below
_FASTEST_TURN = 30.0  # rad/s
_SHORTEST_STEP = 1e-4  # s; a speed over less is rounding
_SLACK = 0.25  # m and rad that jittering stamps can explain
_AT_ZERO = 0.05  # m and rad
_COASTING = 0.5  # s for which the last speeds stand in for unknown ones


@dataclass(frozen=True, slots=True)
class Sample:
    """One message. The pose or the twist is None where it was unusable."""

    t: float
    pose: Pose | None
    z: float = 0.0
    twist: Twist | None = None

    @classmethod
    def screened(cls, t: float, position: Vector, orientation: Quaternion, twist: Twist) -> Sample:
        usable_twist = twist if all(map(math.isfinite, twist)) else None
        yaw = yaw_of(orientation)
        if yaw is None or not is_position(position):
            return cls(t, None, twist=usable_twist)
        return cls(t, (position[0], position[1], yaw), position[2], usable_twist)


@dataclass(frozen=True, slots=True)
class Step:
    """The robot has reached `sample`. `twist` holds from `since` on; a first pose has none."""

    sample: Sample
    since: float
    twist: Twist | None
    clock_restarted: bool = False


def is_position(position: Vector) -> bool:
    return all(abs(value) < _FARTHEST for value in position)


def yaw_of(orientation: Quaternion) -> float | None:
    """None for a quaternion that is too far from unit length to mean a rotation."""
    if not 0.5 < math.hypot(*orientation) < 2:
        return None
    x, y, z, w = orientation
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


class OdometryConverter:
    """Gives the steps that each sample completes, and tells `drop` the cause of each refusal.

    A stamp more than `clock_jump` seconds from the last is believed only once the next one follows
    it, so neither one wild stamp nor an old message in flight after a restart moves the clock.
    """

    def __init__(
        self, drop: Callable[[str], None], *, from_twist: bool, max_speed: float, clock_jump: float
    ) -> None:
        self._drop = drop
        self._from_twist = from_twist
        self._max_speed = max_speed
        self._clock_jump = clock_jump
        self._last: Sample | None = None
        self._doubted: Sample | None = None
        self._twist = STILL

    def add(self, sample: Sample) -> list[Step]:
        if not self._usable(sample):
            self._drop("invalid odometry")
            return []
        if self._last is None:
            return [self._advance(sample)]

        doubted, self._doubted = self._doubted, None
        elapsed = sample.t - self._last.t
        if abs(elapsed) > self._clock_jump:
            return self._jump(doubted, sample, forward=elapsed > 0)
        if doubted is not None:
            self._drop("odometry off its clock")
        if elapsed < _SHORTEST_STEP:
            self._drop("odometry out of order" if elapsed < 0 else "repeated odometry")
            return []
        return [self._advance(sample)]

    def _usable(self, sample: Sample) -> bool:
        if not self._from_twist:
            return sample.pose is not None
        if sample.twist is None:
            return False
        forward, left, turn = sample.twist
        return math.hypot(forward, left) <= self._max_speed and abs(turn) <= _FASTEST_TURN

    def _jump(self, doubted: Sample | None, sample: Sample, forward: bool) -> list[Step]:
        assert self._last is not None
        same_side = doubted is not None and (doubted.t > self._last.t) == forward
        if doubted is None or not same_side or sample.t - doubted.t < _SHORTEST_STEP:
            if doubted is not None:
                self._drop("odometry off its clock")
            self._doubted = sample
            return []
        if not forward:
            self._last, self._twist = None, STILL
        return [self._advance(doubted, clock_restarted=not forward), self._advance(sample)]

    def _advance(self, sample: Sample, clock_restarted: bool = False) -> Step:
        last, self._last = self._last, sample
        if self._from_twist:
            return Step(sample, sample.t, sample.twist, clock_restarted)
        if last is None:
            return Step(sample, sample.t, None, clock_restarted)

        assert last.pose is not None and sample.pose is not None
        elapsed = sample.t - last.t
        forward, left, turn = unbend(compose(invert(last.pose), sample.pose))
        if (
            math.hypot(forward, left) > self._max_speed * elapsed + _SLACK
            or abs(turn) > _FASTEST_TURN * elapsed + _SLACK
            or self._restarted(last.pose, sample.pose, elapsed)
        ):
            self._drop("odometry jump")
            if elapsed > _COASTING:
                self._twist = STILL
        else:
            self._twist = (forward / elapsed, left / elapsed, turn / elapsed)
        return Step(sample, last.t, self._twist)

    def _restarted(self, before: Pose, pose: Pose, elapsed: float) -> bool:
        """Whether it is at zero without having driven there. No speed limit shows that in a gap."""
        forward, left, turn = (rate * min(elapsed, _COASTING) for rate in self._twist)
        at_zero = _near(pose, ORIGIN, _AT_ZERO + math.hypot(forward, left), _AT_ZERO + abs(turn))
        expected = compose(before, arc(forward, left, turn))
        return at_zero and not _near(pose, expected, _SLACK, _SLACK)


def _near(pose: Pose, other: Pose, distance: float, angle: float) -> bool:
    return math.dist(pose[:2], other[:2]) <= distance and abs(wrap(pose[2] - other[2])) <= angle
