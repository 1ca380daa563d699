"""The paths in a bag: the truth to evaluate by, or the poses that `wsn find` is given."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from wsn_localization.core.estimates import Trajectory
from wsn_localization.formats.bags.bag import Bag
from wsn_localization.formats.bags.records import Topic
from wsn_localization.formats.bags.topics import (
    ODOMETRY,
    TREES,
    looks_like_truth,
    named_topics,
    robot_names,
)
from wsn_localization.formats.message_fields import quaternion_from, seconds, vector_from
from wsn_localization.formats.odometry_stream import is_position, yaw_of

_STAMPED = ("Pose", "PoseWithCovariance", "Transform", "Point")
_TYPES = {ODOMETRY, "geometry_msgs/msg/Pose", *(f"geometry_msgs/msg/{k}Stamped" for k in _STAMPED)}
_TAGS = "wsn_localization/msg/TagPoseArray"
_OWN_POSE = re.compile(r"^\s*geometry_msgs/(msg/)?Pose(WithCovariance|Stamped)?\s+pose\b", re.M)
_DRAWN = ("visualization_msgs/", "moveit_msgs/")


def _has_poses(topic: Topic) -> bool:
    own_fields = topic.definition.partition("\n===")[0]
    own = bool(_OWN_POSE.search(own_fields)) and not topic.type.startswith(_DRAWN)
    return own or topic.type in (*_TYPES, _TAGS)


def likely_truth(bag: Bag) -> dict[str, str]:
    """The topics that say by their names that they are true: one, or one for each robot."""
    found = [
        k for k, each in sorted(bag.topics.items()) if _has_poses(each) and looks_like_truth(k)
    ]
    found = [name for name in found if bag.topics[name].type == _TAGS] or found
    if len(found) > 1 and len({name.rpartition("/")[2] for name in found}) > 1:
        return {}
    return robot_names(found)


def pose_topics(bag: Bag, entries: Sequence[str], flag: str) -> dict[str, str]:
    """Each topic with its robot, or "". `topic:frame` stands for one frame of a tf topic."""
    fitting = [name for name, topic in sorted(bag.topics.items()) if _has_poses(topic)]
    trees = [name for name, topic in bag.topics.items() if topic.type in TREES]
    chosen: dict[str, str] = {}
    for entry in entries:
        source, _, robot = entry.partition("=")
        topic, colon, frame = source.partition(":")
        found = named_topics(bag, [topic], trees if colon else fitting, flag, "poses")
        names = robot_names(found)
        chosen |= {f"{name}{colon}{frame}": robot or frame or names[name] for name in found}
    estimated = [k for k in fitting if bag.topics[k].type != ODOMETRY and "initialpose" not in k]
    chosen = chosen or likely_truth(bag) or dict.fromkeys(estimated[:1] * (len(estimated) == 1), "")
    if not chosen and not fitting:
        raise bag.error(f"has no topic of poses, only {bag.listed()}")
    if not chosen:
        raise bag.error(f"has poses on {bag.listed(fitting)}; choose with {flag}")
    if len(set(chosen.values())) < len(chosen):
        raise bag.error(f"{flag}: name each topic's robot, as in {min(chosen)}=r1")
    return chosen


def require_a_match(bag: Bag, chosen: dict[str, str], robots: Collection[str], flag: str) -> None:
    """Of several topics, at least one must be known to be of these robots."""
    if len(chosen) > 1 and robots and not any(robot in robots for robot in chosen.values()):
        example = f"{flag} {min(chosen)}={min(robots)}"
        names = {name.partition(":")[0] for name in chosen}
        raise bag.error(f"has poses on {bag.listed(names)}; say whose they are, as in {example}")


def read_paths(bag: Bag, chosen: dict[str, str]) -> dict[str, Trajectory]:
    """By robot. A message without a usable position is a gap."""
    rows: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    for name, arrival, message in bag.messages({each.partition(":")[0] for each in chosen}):
        for robot, stamp, pose in _poses_in(name, message, chosen) if message is not None else ():
            place = vector_from(_inner(pose, "position", "translation", "point"))
            turn = _inner(pose, "orientation", "rotation")
            yaw = None if turn is pose else yaw_of(quaternion_from(turn))
            if is_position(place):
                t = (seconds(stamp) if stamp else 0) or arrival
                rows[robot or "robot"].append((t, *place, math.nan if yaw is None else yaw))
    if not rows:
        raise bag.error(f"{', '.join(chosen)}: holds no usable pose")
    paths = {}
    for robot, table in ((robot, np.array(each)) for robot, each in rows.items()):
        times, first = np.unique(table[:, 0], return_index=True)
        paths[robot] = Trajectory(times, table[first, 1:], np.zeros((len(times), 4, 4)))
    return paths


def _poses_in(topic: str, message: Any, chosen: dict[str, str]) -> Iterator[tuple[str, Any, Any]]:
    """Each pose's robot and stamp, and the part of the message that holds its position."""
    if hasattr(message, "transforms"):
        for each in message.transforms:
            if robot := chosen.get(f"{topic}:{each.child_frame_id.lstrip('/')}"):
                yield robot, each.header.stamp, each.transform
    elif hasattr(message, "tags"):
        yield from ((each.id, each.stamp, each.pose.pose) for each in message.tags)
    else:
        pose = _inner(_inner(message, "pose", "transform"), "pose")
        yield chosen[topic], getattr(getattr(message, "header", None), "stamp", None), pose


def _inner(message: Any, *names: str) -> Any:
    return next((getattr(message, name) for name in names if hasattr(message, name)), message)
