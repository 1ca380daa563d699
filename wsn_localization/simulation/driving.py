"""How a simulated robot truly moves, and what its odometry makes of that."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.errors import SettingError
from wsn_localization.core.geometry import Array, Pose, Vector, arc, compose, rotate, wrap
from wsn_localization.core.measurements import Odometry
from wsn_localization.simulation.scenario import LONGEST, Robot
from wsn_localization.simulation.site import Point

_ARRIVED = 0.1  # metres from a waypoint
_RESPONSE = 0.4  # seconds in which the robot means to close a gap in heading or distance
_AT_REST: Vector = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Drive:
    """Poses (n, 3) at the times `t`, and the twists (forward, left, turn) that hold from each.

    Speeds change only at the odometry's own times, so faultless odometry gives the true path.
    """

    t: Array
    poses: Array
    twists: Array

    def poses_at(self, t: Array) -> Array:
        before = np.maximum(np.searchsorted(self.t, t, "right") - 1, 0)
        poses, steps = self.poses[before], self.twists[before] * (t - self.t[before])[:, None]
        chords = np.column_stack(arc(*steps.T)[:2])
        places = poses[:, :2] + rotate(chords, poses[:, 2])
        return np.column_stack([places, poses[:, 2] + steps[:, 2]])


def drive(robot: Robot, duration: float | None = None) -> Drive:
    """The drive up to `duration`, or else to its end. Walls do not stop a robot."""
    rate = robot.odometry.rate
    route = itertools.chain.from_iterable(itertools.repeat(robot.waypoints, robot.laps))
    goal = next(route, None)
    carries = sorted(robot.carried, key=lambda carry: carry.t)
    pose = robot.start
    rows = []
    for step in itertools.count():
        t = step / rate
        while carries and carries[0].t <= t:
            pose = carries.pop(0).to
        while goal is not None and math.dist(pose[:2], goal) < _ARRIVED:
            goal = next(route, None)
        paused = any(start <= t < end for start, end in robot.pauses)
        twist = _AT_REST if goal is None or paused else _steer(robot, pose, goal)
        rows.append((t, *pose, *twist))
        if (goal is None and not paused and not carries) if duration is None else t >= duration:
            break
        if t > LONGEST:
            raise SettingError(f"robot {robot.id} needs over {LONGEST:g} s; set a duration")
        pose = compose(pose, arc(twist[0] / rate, twist[1] / rate, twist[2] / rate))
    table = np.array(rows, dtype=float)
    return Drive(table[:, 0], table[:, 1:4], table[:, 4:])


def _steer(robot: Robot, pose: Pose, goal: Point) -> Vector:
    response = max(_RESPONSE, 1 / robot.odometry.rate)
    distance = math.dist(pose[:2], goal)
    bearing = wrap(math.atan2(goal[1] - pose[1], goal[0] - pose[0]) - pose[2])
    speed = min(robot.speed, distance / response)
    if robot.holonomic:
        # Aiming at the chord of the coming arc keeps a spinning robot on its line.
        bearing -= robot.spin / robot.odometry.rate / 2
        return (speed * math.cos(bearing), speed * math.sin(bearing), robot.spin)
    turn = min(max(bearing / response, -robot.turn_rate), robot.turn_rate)
    # On a wider circle than the one through the goal, the robot would orbit it for ever.
    tightest = robot.turn_rate * distance / max(2 * abs(math.sin(bearing)), 1e-9)
    return (min(speed * max(math.cos(bearing), 0.0), tightest), 0.0, turn)


def measure_odometry(robot: Robot, driven: Drive, rng: np.random.Generator) -> list[Odometry]:
    spec = robot.odometry
    sigmas = (spec.speed_noise, spec.speed_noise * robot.holonomic, spec.turn_noise)
    twists = driven.twists * (spec.scale, spec.scale, spec.yaw_gain) + (0.0, 0.0, spec.yaw_bias)
    twists += rng.standard_normal(twists.shape) * sigmas
    v, vy, omega = twists.T.tolist()
    return list(map(Odometry, driven.t.tolist(), itertools.repeat(robot.id), v, omega, vy))
