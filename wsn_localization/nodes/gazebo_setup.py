"""What gazebo.launch.py works out: the robots, where they start, and the bridge's topics."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import yaml

from wsn_localization.core.declaration import Declaration
from wsn_localization.core.errors import SettingError
from wsn_localization.core.geometry import Pose

MOST_ROBOTS = 18  # that fit in the hall's first bay
_ROWS = 6
_FIRST = "/model/r1/"


def start_poses(robots: str, starts: str) -> dict[str, Pose]:
    """Of r1, r2, ...: those given as `x,y,yaw;x,y,yaw`, or else a grid from the origin."""
    if starts:
        pose = Declaration(float, (), "", low=-1e5, high=1e5, count=3)
        poses = [pose.parse("starts", each) for each in starts.split(";")]
        if robots and robots != str(len(poses)):
            raise SettingError(f"setting starts: has {len(poses)} poses, but robots is {robots}")
    else:
        count = Declaration(int, 1, "", low=1, high=MOST_ROBOTS).parse("robots", robots or 1)
        poses = [(float(n // _ROWS), float(n % _ROWS), 0.0) for n in range(count)]
    return {f"r{number}": pose for number, pose in enumerate(poses, 1)}


def bridge_entries(config: Path, namespaces: Mapping[str, str]) -> list[dict[str, str]]:
    """The config's entries of r1, for each robot in its namespace, and its others once."""
    entries = []
    for entry in yaml.safe_load(config.read_text()):
        ros, gz = entry["ros_topic_name"], entry["gz_topic_name"]
        if not gz.startswith(_FIRST):
            entries.append(entry)
            continue
        for robot, namespace in namespaces.items():
            own = {
                "ros_topic_name": f"{namespace}/{ros}".lstrip("/"),
                "gz_topic_name": f"/model/{robot}/{gz.removeprefix(_FIRST)}",
            }
            entries.append(entry | own)
    return entries
