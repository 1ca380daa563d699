"""Draws beacons and tags for RViz."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from wsn_localization.core.beacon_map import BeaconMap, Status
from wsn_localization.core.geometry import Array, Vector, ellipse_95
from wsn_localization.estimators.tags import Sighting
from wsn_localization.formats.beacon_colours import COLOURS
from wsn_localization.formats.odometry_stream import is_position
from wsn_localization.nodes.messages import pose_message, xyz

_SET_ASIDE = (0.9, 0.1, 0.1)
_TRACKED = (0.1, 0.4, 0.9)
_SIZE = (0.25, 0.25, 0.25)


def map_markers(beacon_map: BeaconMap, set_aside: Collection[str] = ()) -> MarkerArray:
    """A sphere, a label and a 95% ellipse for each beacon, and a faint sphere at its mirror."""
    # A stamp of 0 tells RViz that the markers hold at any time.
    header = Header(frame_id=beacon_map.frame)
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for index, beacon in enumerate(beacon_map.beacons.values()):
        if not is_position(beacon.position):
            continue
        state = "set aside" if beacon.id in set_aside else beacon.status.value
        colour = _SET_ASIDE if beacon.id in set_aside else COLOURS[beacon.status]
        x, y, z = beacon.position
        label = _shape("labels", Marker.TEXT_VIEW_FACING, (x, y, z + 0.35))
        label.text = beacon.id if state == Status.LOCATED.value else f"{beacon.id} ({state})"
        shapes = [(_shape("beacons", Marker.SPHERE, beacon.position), 1.0), (label, 1.0)]
        if beacon.mirror is not None:
            shapes.append((_shape("mirrors", Marker.SPHERE, beacon.mirror), 0.4))
        if beacon.sigma and is_position(beacon.sigma) and beacon.status is not Status.UNPLACED:
            shared = beacon.correlation * beacon.sigma[0] * beacon.sigma[1]
            covariance = np.array([[beacon.sigma[0] ** 2, shared], [shared, beacon.sigma[1] ** 2]])
            shapes.append((_ellipse(beacon.position, covariance), 0.3))
        markers += _painted(shapes, header, index, colour)
    return MarkerArray(markers=markers)


def tag_markers(sightings: Mapping[str, Sighting], frame: str) -> MarkerArray:
    """A sphere, a label and a 95% ellipse for each tag."""
    header = Header(frame_id=frame)
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for index, (name, sighting) in enumerate(sightings.items()):
        found, tracked = sighting.estimate, sighting.state == "tracking"
        place = (found.x, found.y, found.z)
        label = _shape("labels", Marker.TEXT_VIEW_FACING, (found.x, found.y, found.z + 0.35))
        label.text = name if tracked else f"{name} ({sighting.state})"
        shapes = [(_shape("tags", Marker.SPHERE, place), 1.0), (label, 1.0)]
        shapes.append((_ellipse(place, found.covariance[:2, :2]), 0.3))
        colour = _TRACKED if tracked else COLOURS[Status.AMBIGUOUS]
        markers += _painted(shapes, header, index, colour)
    return MarkerArray(markers=markers)


def _painted(
    shapes: list[tuple[Marker, float]], header: Header, index: int, colour: Vector
) -> list[Marker]:
    red, green, blue = colour
    for shape, opacity in shapes:
        shape.header, shape.id = header, index
        shape.color = ColorRGBA(r=red, g=green, b=blue, a=opacity)
    return [shape for shape, _ in shapes]


def _shape(group: str, kind: int, at: Vector, size: Vector = _SIZE, yaw: float = 0.0) -> Marker:
    pose = pose_message((at[0], at[1], yaw), at[2])
    return Marker(ns=group, type=kind, pose=pose, scale=xyz(Vector3, size))


def _ellipse(at: Vector, covariance: Array) -> Marker:
    long, short, yaw = ellipse_95(covariance)
    return _shape("ellipses", Marker.CYLINDER, at, (long, short, 0.01), yaw)
