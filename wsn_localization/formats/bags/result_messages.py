"""A result as standard messages, which RViz and Foxglove show without this package."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap, Status
from wsn_localization.core.estimates import Result, Trajectory
from wsn_localization.formats.bags.composing import Fields, Message, header, pose, transform, xyz
from wsn_localization.formats.bags.run_messages import in_time_order, prefixes
from wsn_localization.formats.bags.topics import STAMPED_ESTIMATE, TRANSFORMS
from wsn_localization.formats.beacon_colours import COLOURS
from wsn_localization.formats.message_fields import pose_covariance

_SPHERE, _TEXT = 2, 9
_MOST_IN_PATH = 5000


def result_messages(result: Result) -> Iterator[Message]:
    """The beacons and each whole path come first, and stay. The poses follow in time order."""
    paths = {robot: path for robot, path in result.trajectories.items() if len(path.t)}
    start = min((float(path.t[0]) for path in paths.values()), default=0.0)
    frame = result.beacon_map.frame or "map"
    markers = {"markers": list(_markers(result.beacon_map, frame))}
    yield Message(start, "beacon_markers", "visualization_msgs/msg/MarkerArray", markers, True)
    streams = [_path(paths[k], prefix, frame, start) for k, prefix in prefixes(paths).items()]
    yield from in_time_order(streams)


def _path(path: Trajectory, prefix: str, frame: str, start: float) -> Iterator[Message]:
    rows = list(zip(path.t.tolist(), np.nan_to_num(path.poses).tolist(), strict=True))
    thinned = rows[:: math.ceil(len(rows) / _MOST_IN_PATH)]
    poses = [{"header": header(t, frame), "pose": pose(*place)} for t, place in thinned]
    whole = {"header": header(start, frame), "poses": poses}
    yield Message(start, f"{prefix}path", "nav_msgs/msg/Path", whole, latched=True)
    for (t, place), covariance in zip(rows, np.nan_to_num(path.covariances), strict=True):
        moved = {"transforms": [transform(t, frame, f"{prefix}base_link", tuple(place))]}
        yield Message(t, "tf", TRANSFORMS, moved)
        estimate = {"pose": pose(*place), "covariance": pose_covariance(covariance)}
        fields = {"header": header(t, frame), "pose": estimate}
        yield Message(t, f"{prefix}pose", STAMPED_ESTIMATE, fields, latched=True)


def _markers(beacon_map: BeaconMap, frame: str) -> Iterator[Fields]:
    for index, beacon in enumerate(beacon_map.beacons.values()):
        if beacon.status is not Status.UNPLACED:
            x, y, z = beacon.position
            colour = dict(zip("rgba", (*COLOURS[beacon.status], 1.0), strict=True))
            shared = {"header": header(0, frame), "id": index, "color": colour}
            shared["scale"] = xyz(0.25, 0.25, 0.25)
            yield shared | {"ns": "beacons", "type": _SPHERE, "pose": pose(x, y, z, 0)}
            label = {"ns": "labels", "type": _TEXT, "text": beacon.id}
            yield shared | label | {"pose": pose(x, y, z + 0.35, 0)}
