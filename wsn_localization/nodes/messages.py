"""Converts between ROS messages and the package's records."""

from __future__ import annotations

import importlib
import math
from collections.abc import Iterable
from dataclasses import asdict, fields
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import (
    Point,
    PoseArray,
    PoseWithCovarianceStamped,
    Quaternion,
    TransformStamped,
    Vector3,
)
from geometry_msgs.msg import Pose as PoseMessage
from nav_msgs.msg import Odometry
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

import wsn_localization.msg as msg
from wsn_localization.core.beacon_map import Beacon, BeaconMap, PathLoss, Radio, Status
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Estimate
from wsn_localization.core.geometry import Array, Pose
from wsn_localization.formats.message_fields import estimate_from as estimate_from
from wsn_localization.formats.message_fields import known_pose_from as known_pose_from
from wsn_localization.formats.message_fields import pose_covariance, split_time
from wsn_localization.formats.message_fields import sample_from as sample_from
from wsn_localization.formats.message_fields import seconds as seconds
from wsn_localization.formats.message_fields import vector_from as vector_from
from wsn_localization.formats.odometry_stream import Twist, is_position

_CODES = {
    Status.LOCATED: msg.Beacon.LOCATED,
    Status.AMBIGUOUS: msg.Beacon.AMBIGUOUS,
    Status.UNPLACED: msg.Beacon.UNPLACED,
}
_STATUSES = {code: status for status, code in _CODES.items()}


def message_class(kind: str) -> type:
    """Of a name such as `nav_msgs/msg/Odometry`. Raises ImportError or AttributeError."""
    package, _, name = kind.rpartition("/")
    return getattr(importlib.import_module(package.replace("/", ".")), name)


def stamp_at(t: float) -> Time:
    sec, nanosec = split_time(t)
    return Time(sec=sec, nanosec=nanosec)


def header_at(t: float, frame: str) -> Header:
    return Header(stamp=stamp_at(t), frame_id=frame)


def xyz(kind: type, values: Iterable[float]) -> Any:
    x, y, z = map(float, values)
    return kind(x=x, y=y, z=z)


def turned(yaw: float) -> Quaternion:
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def pose_message(pose: Pose, z: float = 0.0) -> PoseMessage:
    return PoseMessage(position=xyz(Point, (pose[0], pose[1], z)), orientation=turned(pose[2]))


def transform_message(header: Header, child: str, pose: Pose, z: float = 0.0) -> TFMessage:
    stamped = TransformStamped(header=header, child_frame_id=child)
    stamped.transform.translation = xyz(Vector3, (pose[0], pose[1], z))
    stamped.transform.rotation = turned(pose[2])
    return TFMessage(transforms=[stamped])


def odometry_message(header: Header, child: str, pose: Pose, twist: Twist) -> Odometry:
    message = Odometry(header=header, child_frame_id=child)
    message.pose.pose = pose_message(pose)
    speeds = message.twist.twist
    speeds.linear.x, speeds.linear.y, speeds.angular.z = map(float, twist)
    return message


def tag_message(name: str, estimate: Estimate, state: str) -> msg.TagPose:
    pose = estimate_message(estimate, Header()).pose
    return msg.TagPose(id=name, stamp=stamp_at(estimate.t), state=state, pose=pose)


def particles_message(header: Header, particles: Array) -> PoseArray:
    """`particles` is (n, 4): x, y, z, yaw."""
    poses = [pose_message((x, y, yaw), z) for x, y, z, yaw in particles.tolist()]
    return PoseArray(header=header, poses=poses)


def is_finite(estimate: Estimate) -> bool:
    pose = estimate.x + estimate.y + estimate.z + estimate.yaw
    return math.isfinite(pose + estimate.covariance.sum())


def estimate_message(estimate: Estimate, header: Header) -> PoseWithCovarianceStamped:
    message = PoseWithCovarianceStamped(header=header)
    message.pose.pose = pose_message((estimate.x, estimate.y, estimate.yaw), estimate.z)
    message.pose.covariance = pose_covariance(estimate.covariance)
    return message


def map_message(beacon_map: BeaconMap, t: float, provisional: bool = False) -> msg.BeaconMap:
    radios = [] if beacon_map.radio is None else [asdict(beacon_map.radio)]
    losses = [] if beacon_map.path_loss is None else [asdict(beacon_map.path_loss)]
    return msg.BeaconMap(
        header=header_at(t, beacon_map.frame),
        provisional=provisional,
        origin=beacon_map.origin,
        beacons=[_beacon_message(beacon) for beacon in beacon_map.beacons.values()],
        radio=[msg.Radio(**{name: float(each[name]) for name in each}) for each in radios],
        path_loss=[msg.PathLoss(**{name: float(each[name]) for name in each}) for each in losses],
    )


def map_from(message: msg.BeaconMap) -> BeaconMap:
    beacons: dict[str, Beacon] = {}
    for each in message.beacons:
        if not each.id or each.id in beacons:
            raise InputError(f"the beacon id {each.id!r} is empty or repeated")
        beacons[each.id] = _beacon_from(each)
    radio = _radio_from(message.radio[0]) if message.radio else None
    path_loss = _path_loss_from(message.path_loss[0]) if message.path_loss else None
    return BeaconMap(beacons, message.header.frame_id, message.origin, radio, path_loss)


def _beacon_message(beacon: Beacon) -> msg.Beacon:
    return msg.Beacon(
        id=beacon.id,
        status=_CODES[beacon.status],
        position=xyz(Point, beacon.position),
        sigma=[] if beacon.sigma is None else [xyz(Vector3, beacon.sigma)],
        correlation=float(beacon.correlation),
        relative_sigma=[] if beacon.relative_sigma is None else [float(beacon.relative_sigma)],
        hold=bool(beacon.hold),
        mirror=[] if beacon.mirror is None else [xyz(Point, beacon.mirror)],
        yaw=[] if beacon.yaw is None else [float(beacon.yaw)],
        power=[] if beacon.power is None else [float(beacon.power)],
    )


def _beacon_from(message: msg.Beacon) -> Beacon:
    sigma = next(map(vector_from, message.sigma), None)
    places = map(vector_from, [message.position, *message.mirror])
    checks = {
        "status": message.status in _STATUSES,
        "position": message.status == msg.Beacon.UNPLACED or all(map(is_position, places)),
        "sigma": all(each >= 0 for each in [*(sigma or ()), *message.relative_sigma]),
        "correlation": abs(message.correlation) <= 1,
        "yaw": all(map(math.isfinite, message.yaw)),
        "power": all(map(math.isfinite, message.power)),
    }
    for name, valid in checks.items():
        if not valid:
            raise InputError(f"beacon {message.id!r} has an impossible {name}")
    return Beacon(
        id=message.id,
        position=vector_from(message.position),
        sigma=sigma,
        correlation=message.correlation,
        relative_sigma=next(iter(message.relative_sigma), None),
        status=_STATUSES[message.status],
        hold=message.hold,
        mirror=next(map(vector_from, message.mirror), None),
        yaw=next(iter(message.yaw), None),
        power=next(iter(message.power), None),
    )


def _radio_from(message: msg.Radio) -> Radio:
    values = {each.name: getattr(message, each.name) for each in fields(Radio)}
    for name, value in values.items():
        too_low = value <= 0 if name == "range_scale" else value < 0 and name != "range_offset"
        if too_low or not math.isfinite(value):
            raise InputError(f"the radio has an impossible {name}")
    return Radio(**values)


def _path_loss_from(message: msg.PathLoss) -> PathLoss:
    values = {each.name: getattr(message, each.name) for each in fields(PathLoss)}
    for name, value in values.items():
        if not 0 <= value < math.inf or (name == "exponent" and value == 0):
            raise InputError(f"the path loss has an impossible {name}")
    return PathLoss(**values)
