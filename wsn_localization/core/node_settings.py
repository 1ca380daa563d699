"""What every node takes, and the parameters of the nodes that estimate, besides `Settings`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, ClassVar

from wsn_localization.core.declaration import SettingGroup, setting
from wsn_localization.core.errors import SettingError
from wsn_localization.core.source_settings import SensorSettings

_NAMESPACE_PART = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
SHARED_TF = (
    "Put all members into one tree on `/tf`, with frames such as `r1/odom`. Otherwise each has its "
    "own, on `tf` in its namespace."
)


def can_name_a_namespace(name: str) -> bool:
    return bool(_NAMESPACE_PART.fullmatch(name)) and "__" not in name


def _start_coordinate(axis: str, unit: str) -> Any:
    text = f"That pose's {axis}. Also `initial_pose.{axis}`, as in AMCL."
    return setting(float, 0.0, text, unit=unit, low=-1e7, high=1e7)


@dataclass(frozen=True, kw_only=True)
class NodeSettings(SettingGroup):
    # The files that the node writes. No service can move them out of their folder.
    WRITTEN: ClassVar[tuple[str, ...]] = ()

    autostart: bool = setting(
        bool, True, "Configure and activate at start. Turn it off under a lifecycle manager."
    )
    global_frame_id: str = setting(str, "map", "The frame of the beacon map and the pose.")
    odom_frame_id: str = setting(str, "odom", "The frame that odometry is given in.")
    base_frame_id: str = setting(str, "base_link", "The robot's frame.")
    tf_broadcast: bool = setting(
        bool, True, "Publish map to odom, map to each tag, or the simulator's odom to base."
    )
    robot_id: str | None = setting(
        str,
        None,
        "The robot's or tag's id in the readings. Without it, every reading is taken as the "
        "robot's, and the simulator plays the first robot with odometry. Where there is no "
        "odometry, every tag is tracked, or played. A peer without it goes by its namespace, "
        "and the fleet node takes none.",
    )


@dataclass(frozen=True, kw_only=True)
class LocalizerSettings(SensorSettings, NodeSettings):
    transform_tolerance: float = setting(
        float, 1.0, "How far ahead map to odom is stamped.", unit="s", low=0, high=60
    )
    silence_timeout: float = setting(
        float, 5.0, "Warn of an input that is silent for this long.", unit="s", low=0.1, high=3600
    )


@dataclass(frozen=True, kw_only=True)
class CalibratorSettings(LocalizerSettings):
    WRITTEN = ("map_file",)

    map_file: str = setting(
        str, "map.yaml", "Where `save_map` and `finish` write the map. They write nowhere else."
    )
    prior_map_file: str | None = setting(
        str, None, "Surveyed or rough beacons that fix the frame, like `wsn calibrate --map`."
    )
    resume: bool = setting(
        bool, True, "Go on from the map in `map_file`, if there is one, and keep its frame."
    )
    smoothed_time: float = setting(
        float,
        1800.0,
        "How much driving is kept and solved as a whole. After it, or after 250,000 readings and "
        "odometry messages, the filter alone goes on.",
        unit="s",
        low=30,
        high=86_400,
    )


@dataclass(frozen=True, kw_only=True)
class FinderSettings(LocalizerSettings):
    WRITTEN = ("map_file",)

    map_file: str = setting(
        str, "nodes.yaml", "Where `save_map` writes the map. It writes nowhere else."
    )
    pose_type: str = setting(
        str,
        "pose_with_covariance",
        "What is on `pose`: a PoseWithCovarianceStamped, a PoseStamped or an Odometry.",
        choices=("pose_with_covariance", "pose", "odometry"),
    )
    use_pose_yaw: bool = setting(
        bool, True, "Turn it off where the poses are position fixes with a made-up orientation."
    )
    solve_period: float = setting(
        float, 2.0, "The rest between one solve and the next.", unit="s", low=0.1, high=3600
    )


@dataclass(frozen=True, kw_only=True)
class MapUserSettings(LocalizerSettings):
    map_file: str | None = setting(
        str, None, "A map.yaml or beacons.csv. Without it, the map comes from `beacon_map`."
    )
    tag_rate: float = setting(
        float,
        20.0,
        "The most often that a pose without odometry is published.",
        unit="Hz",
        low=0.1,
        high=200,
    )


@dataclass(frozen=True, kw_only=True)
class PeerSettings(MapUserSettings):
    beliefs_to: str = setting(
        str,
        "neighbours",
        "Send beliefs to its `neighbours`, each on its own topic, so that a robot's traffic does "
        "not grow with the fleet. Or to `all` on one topic, which is easier to record or bridge. "
        "All peers must agree on this.",
        choices=("all", "neighbours"),
    )


@dataclass(frozen=True, kw_only=True)
class TagSettings(MapUserSettings):
    """Of a node that may follow many tags without odometry."""

    tag_frame_prefix: str = setting(
        str, "tags/", "A tag's frame is this and its id, which keeps it out of any robot's tree."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        prefix = self.tag_frame_prefix
        if prefix.startswith("/"):
            raise SettingError("setting tag_frame_prefix: a frame's name cannot begin with /")
        for frame in (self.global_frame_id, self.odom_frame_id, self.base_frame_id):
            if frame.startswith(prefix):
                cause = f"with {prefix!r}, a tag's frame could be {frame!r}"
                raise SettingError(f"setting tag_frame_prefix: {cause}")


@dataclass(frozen=True, kw_only=True)
class TrackerSettings(TagSettings):
    WRITTEN = ("pose_file",)

    pose_file: str | None = setting(
        str,
        None,
        "Where the robot's pose is kept, so that a restarted tracker knows the heading of a parked "
        "robot. Without it, the robot must move first.",
    )
    tag_timeout: float = setting(
        float, 10.0, "A tag that is silent for this long has left.", unit="s", low=0.1, high=86_400
    )
    max_tags: int = setting(
        int, 64, "The most tags at once. Further ones wait until one leaves.", low=1, high=10_000
    )
    set_initial_pose: bool = setting(
        bool,
        False,
        "Start from the pose below, so that map to odom is sent before the robot has moved.",
    )
    initial_pose_x: float = _start_coordinate("x", "m")
    initial_pose_y: float = _start_coordinate("y", "m")
    initial_pose_z: float = _start_coordinate("z", "m")
    initial_pose_yaw: float = _start_coordinate("yaw", "rad")


@dataclass(frozen=True, kw_only=True)
class FleetSettings(TagSettings):
    members: tuple[str, ...] = setting(
        str,
        (),
        "The members' namespaces, whose last parts are their ids. Without any, each namespace just "
        "below the node's that publishes `odom` or a radio's topic is a member.",
        count=0,
    )
    max_members: int = setting(
        int, 64, "The most namespaces that become members by themselves.", low=1, high=100
    )
    hold_back: float = setting(
        float,
        0.3,
        "How long the others' messages wait for a member's, so that all are applied in time order.",
        unit="s",
        low=0,
        high=10,
    )
    shared_tf: bool = setting(bool, False, SHARED_TF)

    def __post_init__(self) -> None:
        super().__post_init__()
        # ROS cannot tell the type of an empty list, so its files write [""].
        object.__setattr__(self, "members", tuple(filter(None, self.members)))
        ids = [namespace.rpartition("/")[2] for namespace in self.members]
        for namespace, name in zip(self.members, ids, strict=True):
            if not all(map(can_name_a_namespace, namespace.removeprefix("/").split("/"))):
                raise SettingError(f"setting members: {namespace!r} is not a namespace")
            if ids.count(name) > 1:
                raise SettingError(f"setting members: {name!r} appears twice")
