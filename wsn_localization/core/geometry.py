"""Poses in the plane, as (x, y, yaw)."""

from __future__ import annotations

import math
from typing import Any, TypeAlias, TypeVar

import numpy as np

Array: TypeAlias = np.ndarray
Pose = tuple[float, float, float]
Vector = tuple[float, float, float]
Real = TypeVar("Real", float, Array)
# A float for one state, or an array for many: the models are written once for both.
Values: TypeAlias = Any

ORIGIN: Pose = (0.0, 0.0, 0.0)
CHI2_95 = 5.991  # the squared Mahalanobis radius of a 95% ellipse


def as_vector(values: Array) -> Vector:
    """Plain floats, without a negative zero."""
    return float(values[0]) + 0.0, float(values[1]) + 0.0, float(values[2]) + 0.0


def wrap(angle: Real) -> Real:
    """The same angle in [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi


def cos_sin(angle: Values) -> tuple[Values, Values]:
    if isinstance(angle, float):
        return math.cos(angle), math.sin(angle)
    return np.cos(angle), np.sin(angle)


def compose(first: Pose, second: Pose) -> Pose:
    """`second`, given in the frame of `first`, in the frame that `first` is given in."""
    x, y, yaw = first
    cos, sin = math.cos(yaw), math.sin(yaw)
    return (
        x + cos * second[0] - sin * second[1],
        y + sin * second[0] + cos * second[1],
        yaw + second[2],
    )


def invert(pose: Pose) -> Pose:
    x, y, yaw = pose
    cos, sin = math.cos(yaw), math.sin(yaw)
    return (-cos * x - sin * y, sin * x - cos * y, -yaw)


def arc(forward: Values, left: Values, turn: Values) -> tuple[Values, Values, Values]:
    """Where a constant twist leads, given each of its rates times the duration."""
    half = turn / 2 + (abs(turn) < 1e-100) * 1e-100
    cos, sin = cos_sin(half)
    chord = sin / half
    return (chord * (cos * forward - sin * left), chord * (sin * forward + cos * left), turn)


def unbend(step: Pose) -> Vector:
    """The (forward, left, turn) whose `arc` is this step, turning the short way."""
    turn = wrap(step[2])
    half = turn / 2
    stretch = half / math.sin(half) if half else 1.0
    cos, sin = stretch * math.cos(half), stretch * math.sin(half)
    return (cos * step[0] + sin * step[1], cos * step[1] - sin * step[0], turn)


def rotation(yaw: float) -> Array:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin], [sin, cos]])


def rotate(points: Array, yaw: Array | float) -> Array:
    """Points (..., 2), each turned by its own yaw or all by one."""
    cos, sin = np.cos(yaw), np.sin(yaw)
    x, y = points[..., 0], points[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def ellipse_95(covariance: Array) -> tuple[float, float, float]:
    """The whole length and width of a 2 x 2 covariance's 95% ellipse, and the length's yaw."""
    variances, axes = np.linalg.eigh(covariance)
    short, long = (2 * np.sqrt(CHI2_95 * np.maximum(variances, 1e-6))).tolist()
    return long, short, math.atan2(axes[1, 1], axes[0, 1])


def best_fit(points: Array, targets: Array) -> Pose:
    """The turn and shift, without scaling, that bring points (n, 2) closest to their targets."""
    centre, goal = points.mean(axis=0), targets.mean(axis=0)
    products = (points - centre).T @ (targets - goal)
    yaw = math.atan2(products[0, 1] - products[1, 0], products[0, 0] + products[1, 1])
    x, y = goal - rotation(yaw) @ centre
    return (float(x), float(y), yaw)


def horizontal_variance(covariances: Array) -> Array:
    """var_x + var_y of covariances (..., k, k): the mean squared distance that each stands for."""
    return np.asarray(covariances[..., 0, 0] + covariances[..., 1, 1])
