"""Keeps a robot's pose in a file, since readings give no heading while it is parked."""

from __future__ import annotations

import math
from pathlib import Path

from wsn_localization.core.estimates import Estimate
from wsn_localization.core.geometry import ORIGIN, Pose, compose, invert, wrap
from wsn_localization.core.measurements import KnownPose
from wsn_localization.formats.text_file import write_texts
from wsn_localization.formats.yaml_file import Entry, read_yaml

_VERSION = 1
_STILL = 0.02  # m and rad
_SAME_PLACE = 0.5  # m, beyond the uncertainty of the position
_YAW_SIGMA = 0.1


class LastPose:
    """The pose in the map, with the odometry's at that moment."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._saved: tuple[Pose, Pose] | None = None

    def read(self) -> None:
        if self._path.exists():
            document = read_yaml(self._path)
            document.require_version(_VERSION, "pose")
            entries = document.mapping(("version", "pose", "odometry"), ["pose", "odometry"])
            self._saved = _pose(entries["pose"]), _pose(entries["odometry"])

    def write(self, estimate: Estimate, odometry: Pose) -> None:
        """A parked robot does not wear the disk."""
        now = (estimate.x, estimate.y, estimate.yaw), odometry
        if self._saved and all(map(_near, self._saved, now, (2 * _YAW_SIGMA, _STILL))):
            return
        self._saved = now
        pose, reckoned = (", ".join(f"{value:.4f}" for value in each) for each in now)
        write_texts({self._path: f"version: {_VERSION}\npose: [{pose}]\nodometry: [{reckoned}]\n"})

    def complete(self, found: Estimate, odometry: Pose, robot: str) -> KnownPose | None:
        """The saved pose, moved on by the odometry, if the position that was found agrees."""
        if self._saved is None:
            return None
        pose, then = self._saved
        sigma = math.sqrt(found.covariance[0, 0] + found.covariance[1, 1])
        # The odometry has either gone on meanwhile, or started again from zero with the robot.
        origins = [ORIGIN] if _near(odometry, ORIGIN, _STILL) else []
        for origin in (*origins, then):
            x, y, yaw = compose(pose, compose(invert(origin), odometry))
            if math.dist((x, y), (found.x, found.y)) < _SAME_PLACE + min(sigma, _SAME_PLACE):
                return KnownPose(found.t, robot, (x, y, found.z), yaw, sigma, _YAW_SIGMA)
        return None


def _pose(entry: Entry) -> Pose:
    x, y, yaw = (item.number() for item in entry.items(3))
    return x, y, yaw


def _near(pose: Pose, other: Pose, limit: float) -> bool:
    return math.dist(pose[:2], other[:2]) < limit and abs(wrap(pose[2] - other[2])) < limit
