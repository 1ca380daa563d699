"""What a robot with a known pose has measured of a fixed node, one look for each spot."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from wsn_localization.core.geometry import Array, Values
from wsn_localization.models.bearing import predict_bearing, predict_elevation
from wsn_localization.models.path_loss import predict_strength, spreading


class Kind(Enum):
    STRENGTH = "rssi"
    RANGE = "range"
    AZIMUTH = "bearing"  # from the robot to the node, in the map's frame
    ELEVATION = "elevation"  # from the robot to the node, whichever end measured it
    ARRAY = "array_bearing"  # from the node to the robot, in the node's own frame

    @property
    def is_angle(self) -> bool:
        return self not in (Kind.STRENGTH, Kind.RANGE)


@dataclass(frozen=True)
class Looks:
    """n looks of one kind at one node. Each is the mean of `counts` readings, begun at `t`.

    `at` (n, 3) is where the robot's radio was, with `covariances` (n, 3, 3) and `yaw_variances`.
    `links` has the observer and the target of each.
    """

    kind: Kind
    t: Array
    at: Array
    values: Array
    counts: Array
    covariances: Array
    yaw_variances: Array
    links: tuple[tuple[str, str], ...]


def geometry(kind: Kind, at: Array, node: Array) -> Values:
    """The part of a reading that depends on the two places (..., 3), which broadcast.

    For signal strength that is the gain at an exponent of 1. For an array it is what one facing
    along x would read.
    """
    x, y = node[..., 0] - at[..., 0], node[..., 1] - at[..., 1]
    if kind in (Kind.AZIMUTH, Kind.ARRAY):
        return np.arctan2(y, x) + math.pi * (kind is Kind.ARRAY)
    z = node[..., 2] - at[..., 2]
    if kind is Kind.ELEVATION:
        return np.arctan2(z, np.sqrt(x * x + y * y))
    squared = x * x + y * y + z * z
    return np.sqrt(squared) if kind is Kind.RANGE else -spreading(squared)


def gradient(kind: Kind, at: Array, node: Array) -> Array:
    """The derivative (..., 3) of `geometry` by the node."""
    ends = [at[..., axis] for axis in range(3)], [node[..., axis] for axis in range(3)]
    if kind is Kind.RANGE:
        way = node - at
        return np.asarray(way / np.maximum(np.linalg.norm(way, axis=-1, keepdims=True), 1e-6))
    if kind is Kind.STRENGTH:
        by_robot = tuple(predict_strength(*ends, 0.0, 1.0).by_tag)
    elif kind is Kind.ELEVATION:
        by_robot = predict_elevation(*ends).by_observer
    else:
        by_x, by_y = predict_bearing(ends[0], 0.0, ends[1]).by_observer
        by_robot = (by_x, by_y, np.zeros_like(by_x))
    return -np.stack(by_robot, axis=-1)


def turned_back(angles: Array) -> Array:
    """Within half a turn of 0. On large arrays this is several times faster than `wrap`."""
    return np.asarray(angles - math.tau * np.rint(angles / math.tau))
