"""The fields of standard ROS messages, which read alike from rclpy and from a bag."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Estimate
from wsn_localization.core.geometry import Array, Vector
from wsn_localization.core.measurements import KnownPose
from wsn_localization.formats.odometry_stream import Sample, is_position, yaw_of

_NANOSECONDS = 10**9
_X_Y_Z_YAW = np.ix_([0, 1, 2, 5], [0, 1, 2, 5])
_TILT_VARIANCE = 1e6  # roll and pitch are not estimated


def seconds(stamp: Any) -> float:
    # Dividing whole numbers gives the very float that the same time has in a CSV file.
    return (stamp.sec * _NANOSECONDS + stamp.nanosec) / _NANOSECONDS


def split_time(t: float) -> tuple[int, int]:
    """A stamp's seconds and nanoseconds."""
    whole = math.floor(t)
    carry, nanosec = divmod(round((t - whole) * _NANOSECONDS), _NANOSECONDS)
    return whole + carry, nanosec


def vector_from(message: Any) -> Vector:
    return (message.x, message.y, message.z)


def quaternion_from(message: Any) -> tuple[float, float, float, float]:
    return (message.x, message.y, message.z, message.w)


def sample_from(message: Any, t: float) -> Sample:
    pose, speeds = message.pose.pose, message.twist.twist
    twist = (speeds.linear.x, speeds.linear.y, speeds.angular.z)
    return Sample.screened(t, vector_from(pose.position), quaternion_from(pose.orientation), twist)


def covariance_from(values: Any) -> Array:
    """Of x, y, z and yaw, from the 36 values of a pose message."""
    return np.asarray(np.reshape(values, (6, 6))[_X_Y_Z_YAW])


def estimate_from(message: Any) -> Estimate:
    position = vector_from(message.pose.pose.position)
    yaw = yaw_of(quaternion_from(message.pose.pose.orientation))
    covariance = covariance_from(message.pose.covariance)
    if not is_position(position):
        raise InputError(f"the position {position} is not a place")
    if yaw is None:
        raise InputError("the orientation is not a unit quaternion")
    if not np.isfinite(covariance).all() or covariance.diagonal().min() < 0:
        raise InputError("the covariance is negative or not finite")
    return Estimate(seconds(message.header.stamp), *position, yaw, covariance)


def known_pose_from(message: Any, robot: str) -> KnownPose:
    """A covariance of 0 means that none was stated."""
    given = estimate_from(message)
    sigma_x, sigma_y, _, sigma_yaw = np.sqrt(given.covariance.diagonal()).tolist()
    sigmas = {"position_sigma": max(sigma_x, sigma_y), "yaw_sigma": sigma_yaw}
    stated = {name: sigma for name, sigma in sigmas.items() if sigma}
    return KnownPose(given.t, robot, (given.x, given.y, given.z), given.yaw, **stated)


def pose_covariance(covariance: Array) -> Array:
    """The 36 values of a pose message, from the covariance of x, y, z and yaw."""
    full = np.diag([0, 0, 0, _TILT_VARIANCE, _TILT_VARIANCE, 0])
    full[_X_Y_Z_YAW] = covariance
    return full.ravel()
