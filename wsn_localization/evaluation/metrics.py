"""How far an estimate is from the truth, and whether its covariance said so. One frame for both."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.beacon_map import Beacon, Status
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.geometry import (
    CHI2_95,
    Array,
    Pose,
    Vector,
    horizontal_variance,
    rotate,
    wrap,
)

FRESH = 0.5  # seconds within which an estimate must exist, for a true pose to be scored
_SAME_TIME = 0.01  # s
# A yaw with the variance of a uniform angle, as a file rounds it, says nothing.
_UNKNOWN_YAW = 0.999 * math.pi**2 / 3


@dataclass(frozen=True)
class PathErrors:
    """Estimate minus truth (n, 4) at the truth's times, and the covariances (n, 2, 2) of x, y."""

    t: Array
    errors: Array
    covariances: Array

    @property
    def distances(self) -> Array:
        return np.hypot(self.errors[:, 0], self.errors[:, 1])


@dataclass(frozen=True)
class PathScore:
    """Horizontal errors in metres. NaN where there is nothing to score.

    `covered` is the share of true poses that had an estimate, `inside` the share of those within
    the 95% ellipse, and `spread` the median reported sigma over the RMSE: about 1 when honest.
    `rmse_3d` is given where the estimate is not held to a plane.
    """

    covered: float = 0.0
    rmse: float = math.nan
    median: float = math.nan
    p95: float = math.nan
    worst: float = math.nan
    rmse_3d: float = math.nan
    rmse_z: float = math.nan
    rmse_yaw: float = math.nan
    inside: float = math.nan
    spread: float = math.nan


@dataclass(frozen=True)
class BeaconError:
    """`inside` says whether the 95% ellipse holds the true place, or is None without an ellipse."""

    status: Status
    horizontal: float
    vertical: float
    inside: bool | None


def path_errors(estimate: Trajectory, truth: Trajectory) -> PathErrors:
    """The errors at each true pose that has a fresh estimate, which is interpolated to its time."""
    if not len(estimate.t):
        return PathErrors(np.empty(0), np.empty((0, 4)), np.empty((0, 2, 2)))
    latest = estimate.t[np.maximum(np.searchsorted(estimate.t, truth.t, "right") - 1, 0)]
    near = np.abs(truth.t - latest) <= FRESH
    fresh = near & (truth.t - latest >= -_SAME_TIME)
    if fresh.sum() < 2:  # too few to fit or even to score, so those just before the first serve too
        fresh = near
    t = truth.t[fresh]
    yaw = np.where(estimate.covariances[:, 3, 3] >= _UNKNOWN_YAW, np.nan, estimate.poses[:, 3])
    yaw[np.isfinite(yaw)] = np.unwrap(yaw[np.isfinite(yaw)])
    columns = (*estimate.poses[:, :3].T, yaw, *estimate.covariances[:, :2, :2].reshape(-1, 4).T)
    found = np.column_stack([np.interp(t, estimate.t, column) for column in columns])
    errors = found[:, :4] - truth.poses[fresh]
    errors[:, 3] = _wrap_known(errors[:, 3])
    return PathErrors(t, errors, found[:, 4:].reshape(-1, 2, 2))


def score_path(estimate: Trajectory, truth: Trajectory) -> PathScore:
    found = path_errors(estimate, truth)
    if not len(found.t):
        return PathScore()
    distances, sigmas = found.distances, horizontal_sigma(found.covariances)
    rmse, stated = rms(distances), not np.isnan(sigmas).any()
    return PathScore(
        covered=len(found.t) / len(truth.t),
        rmse=rmse,
        median=float(np.median(distances)),
        p95=float(np.percentile(distances, 95)),
        worst=float(distances.max()),
        rmse_3d=rms(np.hypot(distances, found.errors[:, 2])) if is_3d(estimate) else math.nan,
        rmse_z=rms(found.errors[:, 2]),
        rmse_yaw=rms(found.errors[:, 3]),
        inside=float(inside_ellipse(found.errors, found.covariances).mean())
        if stated
        else math.nan,
        spread=math.sqrt(np.median(sigmas**2)) / rmse if stated and rmse else math.nan,
    )


def is_3d(path: Trajectory) -> bool:
    """Whether its height was estimated. A path in a plane has one z throughout."""
    return bool((path.poses[1:, 2] != path.poses[:1, 2]).any())


def beacon_error(beacon: Beacon, true_position: Vector) -> BeaconError:
    error = np.subtract(beacon.position, true_position)
    covariance = beacon.horizontal_covariance()
    inside = None if covariance is None else bool(inside_ellipse(error, covariance))
    return BeaconError(beacon.status, math.hypot(error[0], error[1]), float(error[2]), inside)


def horizontal_sigma(covariances: Array) -> Array:
    """The root of var_x + var_y, which an honest estimate's horizontal RMSE equals."""
    with np.errstate(invalid="ignore"):
        return np.sqrt(horizontal_variance(covariances))


def inside_ellipse(errors: Array, covariances: Array) -> Array:
    """Which errors (..., 2 or more) lie in their 95% ellipse. A singular one holds nothing."""
    x, y = errors[..., 0], errors[..., 1]
    xx, xy, yy = covariances[..., 0, 0], covariances[..., 0, 1], covariances[..., 1, 1]
    with np.errstate(all="ignore"):
        distance = (yy * x**2 - 2 * xy * x * y + xx * y**2) / (xx * yy - xy**2)
    return (distance >= 0) & (distance < CHI2_95)


def rms(values: Array) -> float:
    """Over the values that are known."""
    known = values[~np.isnan(values)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else math.nan


def moved(points: Array, shift: Pose) -> Array:
    """Positions (n, 3), or poses (n, 4), turned and shifted in the plane."""
    found = np.array(points, dtype=float)
    found[:, :2] = rotate(found[:, :2], shift[2]) + shift[:2]
    found[:, 3:] = _wrap_known(found[:, 3:] + shift[2])
    return found


def _wrap_known(angles: Array) -> Array:
    with np.errstate(invalid="ignore"):  # older numpy warns of each NaN, which means unknown
        return wrap(angles)
