"""The baseline for tracking: a plain EKF, which is told from the truth what ours must find out.

It gets the true start, each kind of reading's noise, and the power and exponent of signals. It
moves by odometry, or else at a constant velocity. It learns nothing.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from recordings import true_start

from wsn_localization import api
from wsn_localization.core.geometry import Array, wrap
from wsn_localization.core.measurements import Reading
from wsn_localization.models.noise import robust_sigma

_DRIFTS = ((0.01, 0.003), (0.03, 0.01), (0.03, 0.1), (0.1, 0.03), (0.3, 0.1))  # m and rad per √s
_ACCELERATIONS = (0.03, 0.1, 0.3, 1.0, 3.0)  # m/s per √s
_GATES = (3.0, math.inf)  # standard deviations
_ROW_INTERVAL = 0.05  # s


@dataclass
class Model:
    beacons: dict[str, api.Beacon]
    power: float = 0.0
    slope: float = 1.0  # dB for a factor of e in distance

    def beacon_of(self, reading: api.Range | api.Bearing | api.Rssi) -> api.Beacon:
        return self.beacons.get(reading.target) or self.beacons[reading.observer]

    def residual(self, reading: Reading, place: Array) -> tuple[float, Array]:
        """The reading less what a tag at `place` would read, and the latter's gradient."""
        if isinstance(reading, api.Tdoa):
            to, back = (
                place - self.beacons[name].position for name in (reading.beacon, reading.reference)
            )
            far, near = math.hypot(*to), math.hypot(*back)
            return reading.difference - far + near, to / far - back / near
        beacon = self.beacon_of(reading)
        way = place - beacon.position
        distance = math.hypot(*way)
        if isinstance(reading, api.Range):
            return reading.distance - distance, way / distance
        if isinstance(reading, api.Rssi):
            expected = self.power - self.slope * math.log(distance)
            return reading.strength - expected, -self.slope * way / distance**2
        turn = reading.azimuth + (beacon.yaw or 0.0) - math.atan2(way[1], way[0])
        return float(wrap(turn)), np.array([-way[1], way[0], 0.0]) / (way[0] ** 2 + way[1] ** 2)


class Baseline:
    def __init__(
        self, run: api.Run, site: api.BeaconMap, truth: api.Trajectory, height: float | None
    ) -> None:
        self.model, self.truth, self.height = Model(dict(site.beacons)), truth, height
        self.events = [each for each in run.measurements() if each.t >= truth.t[0]]
        self.run = run
        if run.rssi:
            beacons = [self.model.beacon_of(each).position for each in run.rssi]
            logs = np.log(np.linalg.norm(self._true_places(run.rssi) - beacons, axis=1))
            fit = np.polyfit(-logs, [each.strength for each in run.rssi], 1)
            self.model.slope, self.model.power = fit
        self.variances = {
            type(readings[0]): self._noise(readings) ** 2
            for readings in (run.ranges, run.tdoa, run.bearings, run.rssi)
            if readings
        }

    def paths(self) -> Iterator[api.Trajectory]:
        """One for each tuning."""
        start = self.truth.poses[0, : 3 if self.height is None else 2]
        if self.run.odometry:
            start = np.r_[start, true_start(self.run, self.truth)[2]]
        motion, noises = (_Wheels, _DRIFTS) if self.run.odometry else (_Coasting, _ACCELERATIONS)
        for gate, noise in itertools.product(_GATES, noises):
            yield self._track(motion(start.copy(), noise), gate)

    def _true_places(self, readings: list) -> Array:
        t = [each.t for each in readings]
        return np.column_stack([np.interp(t, self.truth.t, x) for x in self.truth.poses[:, :3].T])

    def _noise(self, readings: list) -> float:
        pairs = zip(readings, self._true_places(readings), strict=True)
        errors = np.array([self.model.residual(*pair)[0] for pair in pairs])
        return math.hypot(np.nanmedian(errors), robust_sigma(errors - np.nanmedian(errors)))

    def _track(self, motion: _Wheels | _Coasting, gate: float) -> api.Trajectory:
        now, rows, covariances = self.truth.t[0], [], []
        place, size = np.r_[0.0, 0.0, self.height or 0.0], motion.dimensions
        for event in self.events:
            if event.t > now:
                motion.predict(event.t - now)
                now = event.t
            place[:size] = motion.x[:size]
            if isinstance(event, api.Odometry):
                motion.speeds = event.v, event.omega
            elif type(event) in self.variances:
                residual, gradient = self.model.residual(event, place)
                cross = motion.P[:, :size] @ gradient[:size]
                spread = gradient[:size] @ cross[:size] + self.variances[type(event)]
                if abs(residual) < gate * math.sqrt(spread):
                    motion.x += cross * (residual / spread)
                    motion.P -= np.outer(cross, cross) / spread
            if not rows or now >= rows[-1][0] + _ROW_INTERVAL:
                rows.append((now, *place, 0.0))
                covariances.append(np.eye(4))
                covariances[-1][:size, :size] = motion.P[:size, :size]
        table = np.array(rows)
        return api.Trajectory(table[:, 0], table[:, 1:], np.array(covariances))


class _Wheels:
    dimensions = 2

    def __init__(self, start: Array, drift: tuple[float, float]) -> None:
        self.x, self.P, self.speeds = start, 0.01 * np.eye(3), (0.0, 0.0)
        self._Q = np.diag(np.square([drift[0], *drift]))

    def predict(self, dt: float) -> None:
        way, turn = self.speeds[0] * dt, self.speeds[1] * dt
        dx, dy = way * math.cos(self.x[2] + turn / 2), way * math.sin(self.x[2] + turn / 2)
        F = np.array([[1.0, 0.0, -dy], [0.0, 1.0, dx], [0.0, 0.0, 1.0]])
        self.x, self.P = self.x + np.array([dx, dy, turn]), F @ self.P @ F.T + self._Q * dt


class _Coasting:
    def __init__(self, start: Array, acceleration: float) -> None:
        self.dimensions = size = len(start)
        self.x, self.P, self.speeds = np.r_[start, np.zeros(size)], 0.01 * np.eye(2 * size), (0, 0)
        self._shift = np.eye(2 * size, k=size)
        self._Q = acceleration**2 * self._shift.T @ self._shift

    def predict(self, dt: float) -> None:
        F = np.eye(len(self.x)) + self._shift * dt
        self.x, self.P = F @ self.x, F @ self.P @ F.T + self._Q * dt
