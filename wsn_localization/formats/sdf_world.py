"""The beacons and walls of a Gazebo world, which are told by their names."""

from __future__ import annotations

import math
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.geometry import Array
from wsn_localization.core.limits import DEEPEST_XML, MOST_BEACONS
from wsn_localization.formats.text_file import PathLike
from wsn_localization.formats.xml_file import Element, read_xml

_BEACON, _ARRAY, _WALL = "beacon_", "array_", "wall"
_PARTS = ("model", "include", "link")


@dataclass(frozen=True)
class Slab:
    """An upright box from above: its centre line, and its thickness."""

    start: tuple[float, float]
    end: tuple[float, float]
    thickness: float


@dataclass
class World:
    """`warnings` name what is called a wall, but could not be taken as one."""

    name: str
    beacon_map: BeaconMap = field(default_factory=BeaconMap)
    walls: list[Slab] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_world(path: PathLike) -> World:
    root = read_xml(Path(path))
    element = root.find("world") if root.tag == "sdf" else None
    if element is None:
        raise root.error("holds no <world>; this is not a Gazebo world")
    name = _name_of(element)
    world = World(name, BeaconMap(origin=f"the Gazebo world {name}"))
    _gather(world, element, np.eye(4), in_wall=False)
    if not world.beacon_map.beacons:
        raise element.error(f"has no model whose name begins with {_BEACON} or {_ARRAY}")
    return world


def _gather(world: World, scope: Element, pose: Array, in_wall: bool) -> None:
    for part in scope.all(*_PARTS):
        if not (in_wall or _may_matter(part)):
            continue
        name = _name_of(part)
        place = pose @ _pose_in(scope, part, _reference(part)) @ _own_pose(part)
        is_wall = in_wall or name.lower().startswith(_WALL)
        if part.tag != "link" and name.startswith((_BEACON, _ARRAY)):
            _add_beacon(world, part, name, place)
        elif part.tag == "model":
            _gather(world, part, place, is_wall)
        elif is_wall and part.tag == "include":
            world.warnings.append(str(part.error(f"{name!r} is in another file, so it is no wall")))
        elif is_wall:
            for collision in part.all("collision"):
                frame = _reference(collision)
                base = pose @ _pose_in(scope, collision, frame) if frame else place
                _add_wall(world, collision, base @ _own_pose(collision))


def _may_matter(part: Element) -> bool:
    """Only these are placed, so the rest of a world may use any of SDF's features."""
    name = _name_of(part)
    named = name.startswith((_BEACON, _ARRAY)) or name.lower().startswith(_WALL)
    return named or any(map(_may_matter, part.all(*_PARTS)))


def _add_beacon(world: World, model: Element, name: str, pose: Array) -> None:
    beacons, identity = world.beacon_map.beacons, name.partition("_")[2].strip()
    if not identity or identity in beacons:
        raise model.error(f"{name!r}: the id is empty, or appears twice")
    if len(beacons) == MOST_BEACONS:
        raise model.error(f"is beyond the limit of {MOST_BEACONS} beacons")
    x, y, z = pose[:3, 3].tolist()
    yaw = math.atan2(pose[1, 0], pose[0, 0]) if name.startswith(_ARRAY) else None
    beacons[identity] = Beacon(identity, (x, y, z), yaw=yaw)


def _add_wall(world: World, collision: Element, pose: Array) -> None:
    size = collision.find("geometry", "box", "size")
    if size is None:
        world.warnings.append(str(collision.error("is not a box, so it is no wall")))
        return
    edges = pose[:3, :3] * size.numbers(3)
    level = np.delete(edges[:2].T, np.abs(pose[2, :3]).argmax(), axis=0)
    across, along = sorted(level, key=lambda edge: math.hypot(*edge))
    (x0, y0), (x1, y1) = (pose[:2, 3] - along / 2).tolist(), (pose[:2, 3] + along / 2).tolist()
    world.walls.append(Slab((x0, y0), (x1, y1), math.hypot(*across)))


def _name_of(element: Element) -> str:
    named = element.find("name") if element.tag == "include" else None
    name = named.text if named else element.attributes.get("name", "")
    return unicodedata.normalize("NFC", name).strip()


def _reference(element: Element) -> str:
    pose = element.find("pose")
    relative_to = pose.attributes.get("relative_to") if pose else None
    return relative_to or element.attributes.get("attached_to", "")


def _pose_in(scope: Element, asking: Element, name: str) -> Array:
    """Of the frame with this name, in its model or world."""
    pose = np.eye(4)
    for _ in range(DEEPEST_XML):
        if name in ("", "world", "__model__"):
            return pose
        frames = scope.all(*_PARTS, "frame")
        frame = next((each for each in frames if _name_of(each) == name), None)
        if frame is None:
            raise asking.error(f"is placed by {name!r}, which is no model, link or frame beside it")
        pose, name = _own_pose(frame) @ pose, _reference(frame)
    raise asking.error("is placed by frames that refer to each other")


def _own_pose(element: Element) -> Array:
    matrix, pose = np.eye(4), element.find("pose")
    if pose is None or not pose.text.strip():
        return matrix
    if pose.attributes.get("rotation_format") == "quat_xyzw":
        values = pose.numbers(7)
        if math.hypot(*values[3:]) < 1e-6:
            raise pose.error("has a quaternion of zero")
        turn = Rotation.from_quat(values[3:])
    else:
        values, degrees = pose.numbers(6), pose.attributes.get("degrees", "").lower()
        turn = Rotation.from_euler("xyz", values[3:], degrees=degrees in ("true", "1"))
    matrix[:3, :3], matrix[:3, 3] = turn.as_matrix(), values[:3]
    return matrix
