"""How a tag without odometry truly moves: on a smooth curve through its waypoints, in 3-D."""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.interpolate import CubicSpline

from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.geometry import Array
from wsn_localization.simulation.members import is_present
from wsn_localization.simulation.scenario import FreeTag

TRUTH_RATE = 20.0  # Hz


class Flight:
    """A cubic spline, from rest to rest. Each leg takes its straight length over the speed."""

    def __init__(self, tag: FreeTag) -> None:
        self.id = tag.id
        self._spans = tag.present
        points = np.array([point for point, _ in itertools.groupby(tag.waypoints * tag.laps)])
        legs = np.linalg.norm(np.diff(points, axis=0), axis=1)
        times = np.cumsum([0.0, *legs]) / tag.speed
        self.arrival = float(times[-1])
        if len(points) == 1:  # a spline needs two
            times, points = np.array([0.0, 1.0]), np.repeat(points, 2, axis=0)
        self._curve = CubicSpline(times, points, bc_type="clamped")

    def positions_at(self, t: Array) -> Array:
        """(n, 3), with NaN where the tag is not present."""
        present = is_present(self._spans, t)
        return np.where(present[:, None], self._curve(np.minimum(t, self.arrival)), np.nan)

    def true_path(self, end: float) -> Trajectory:
        t = np.arange(math.ceil(end * TRUTH_RATE) + 1) / TRUTH_RATE
        poses = np.column_stack([self.positions_at(t), np.full(len(t), np.nan)])
        present = ~np.isnan(poses[:, 0])
        return Trajectory(t[present], poses[present], np.zeros((present.sum(), 4, 4)))
