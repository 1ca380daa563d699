"""Finds where a robot's tags sit, from the static transforms of its description."""

from __future__ import annotations

import math
from collections.abc import Collection, Container, Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from wsn_localization.core.geometry import Array, Vector
from wsn_localization.core.limits import MOST_TAGS
from wsn_localization.core.measurements import Reading, Tdoa
from wsn_localization.core.settings import Settings

_MOVED = 1e-3  # m
_LONGEST = Settings.declarations()["lever_arm"].high


class StaticMounts:
    """A tag's frame has the tag's id, or else is the frame of a message that only it measured.

    The base frame itself says nothing, since drivers name it whether or not the tag sits there.
    """

    def __init__(self) -> None:
        self.arms: dict[str, Vector] = {}
        self._parents: dict[str, tuple[str, Array]] = {}
        self._base: str | None = None  # for which the offsets were worked out
        self._offsets: dict[str, Vector] = {}
        self._frames: dict[str, str] = {}

    def add(self, stamped: Any) -> None:
        """Takes a geometry_msgs/TransformStamped. Like tf2, it passes over a malformed one."""
        shift, turn = stamped.transform.translation, stamped.transform.rotation
        position, quaternion = (shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w)
        if not (0.5 < math.hypot(*quaternion) < 2 and math.hypot(*position) < math.inf):
            return
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = Rotation.from_quat(quaternion).as_matrix(), position
        child, parent = stamped.child_frame_id.lstrip("/"), stamped.header.frame_id.lstrip("/")
        self._parents[child], self._base = (parent, matrix), None

    def forget_tags(self) -> None:
        self.arms, self._frames = {}, {}

    def update(
        self,
        readings: Sequence[Reading],
        frame: str,
        base: str,
        own: Container[str] | None,
        beacons: Container[str],
    ) -> dict[str, Vector]:
        """The lever arms that are new or have changed. Without `own`, any tag is the robot's."""
        if base != self._base:
            self._base, self._offsets = base, self._offsets_from(base)
        if not self._offsets:
            return {}
        observers = {each.tag if isinstance(each, Tdoa) else each.observer for each in readings}
        targets = {each.target for each in readings if not isinstance(each, Tdoa)}
        changed = {}
        for tag in sorted(observers | targets):
            names = [tag, self._frames.get(tag, ""), *([frame] if observers == {tag} else [])]
            found = [name for name in names if name.lstrip("/") in self._offsets]
            is_tag = tag not in beacons if own is None else tag in own
            if not (found and is_tag and self._has_room_for(tag)):
                continue
            self._frames[tag], arm = found[0], self._offsets[found[0].lstrip("/")]
            if tag not in self.arms or math.dist(arm, self.arms[tag]) > _MOVED:
                changed[tag] = self.arms[tag] = arm
        return changed

    def _has_room_for(self, tag: str) -> bool:
        """Whether the `tags` setting can hold it."""
        fits = tag == tag.strip() and "=" not in tag
        return fits and (tag in self.arms or len(self.arms) < MOST_TAGS)

    def _offsets_from(self, base: str) -> dict[str, Vector]:
        root, base_pose = self._in_root(base)
        offsets = {}
        for frame in {root, *self._parents} - {base, ""}:
            its_root, pose = self._in_root(frame)
            x, y, z = np.linalg.solve(base_pose, pose)[:3, 3].tolist()
            if its_root == root and math.hypot(x, y, z) <= _LONGEST:
                offsets[frame] = (x, y, z)
        return offsets

    def _in_root(self, frame: str) -> tuple[str, Array]:
        pose, seen = np.eye(4), set()
        while frame in self._parents and frame not in seen:
            seen.add(frame)
            frame, step = self._parents[frame]
            pose = step @ pose
        return frame, pose


def unstated(settings: Settings, tags: Collection[str]) -> list[str]:
    """Those of these tags whose lever arm the settings leave to be learnt."""
    stated = {tag: mount.lever_arm for tag, mount in settings.mounts().items()}
    return [tag for tag in tags if stated.get(tag, settings.lever_arm) is None]


def with_arms(settings: Settings, arms: dict[str, Vector], robot: str) -> Settings:
    """A lever arm that the settings state outranks these."""
    carriers = settings.carriers()
    added = [
        f"{tag}={carriers.get(tag, robot)}@{','.join(map(repr, arms[tag]))}"
        for tag in unstated(settings, arms)
    ]
    return settings.changed({"tags": [*settings.tags, *added]}) if added else settings
