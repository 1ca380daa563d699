"""The ROS nodes' own parameters. The calibrator and the tracker also take all of `Settings`."""

from __future__ import annotations

from dataclasses import dataclass

from wsn_localization.core.declaration import SettingGroup, setting
from wsn_localization.core.geometry import Pose


@dataclass(frozen=True, kw_only=True)
class NodeSettings(SettingGroup):
    autostart: bool = setting(
        bool, True, "Configure and activate at start. Turn it off under a lifecycle manager."
    )
    global_frame_id: str = setting(str, "map", "The frame of the beacon map and the pose.")
    odom_frame_id: str = setting(str, "odom", "The frame that odometry is given in.")
    base_frame_id: str = setting(str, "base_link", "The robot's frame.")
    tf_broadcast: bool = setting(
        bool, True, "Publish this node's transform: map to odom, or the simulator's odom to base."
    )
    robot_id: str | None = setting(
        str,
        None,
        "The robot's id in range messages. Without it, the calibrator and the tracker take every "
        "reading as this robot's, and the simulator plays the scenario's first robot.",
    )


@dataclass(frozen=True, kw_only=True)
class LocalizerSettings(NodeSettings):
    transform_tolerance: float = setting(
        float, 1.0, "How far ahead map to odom is stamped.", unit="s", low=0, high=60
    )
    odometry_source: str = setting(
        str,
        "pose",
        "The part of the odometry message that gives the motion. With `pose`, a lost message "
        "loses no motion.",
        choices=("pose", "twist"),
    )
    max_speed: float = setting(
        float,
        20.0,
        "Odometry that moves faster has jumped, and is not taken as motion.",
        unit="m/s",
        low=0.01,
        high=100,
    )
    range_stamps: str = setting(
        str,
        "message",
        "When a range was measured: at the `message`'s stamp, or on `arrival`, for a radio whose "
        "clock is not the odometry's.",
        choices=("message", "arrival"),
    )
    silence_timeout: float = setting(
        float, 5.0, "Warn of an input that is silent for this long.", unit="s", low=0.1, high=3600
    )


@dataclass(frozen=True, kw_only=True)
class CalibratorSettings(LocalizerSettings):
    map_file: str = setting(
        str, "map.yaml", "Where `save_map` and `finish` write the map. They write nowhere else."
    )
    prior_map_file: str | None = setting(
        str, None, "Surveyed or rough beacons that fix the frame, like `wsn calibrate --map`."
    )


@dataclass(frozen=True, kw_only=True)
class TrackerSettings(LocalizerSettings):
    map_file: str | None = setting(
        str, None, "A map.yaml or beacons.csv. Without it, the map comes from `beacon_map`."
    )


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings(NodeSettings):
    scenario: str = setting(str, "demo", "A scenario file, or the name of a built-in one.")
    seed: int = setting(int, 0, "Seeds the simulated errors.", low=0, high=2**31 - 1)
    speed: float = setting(float, 1.0, "Simulated seconds per second.", low=0.01, high=1000)
    publish_clock: bool = setting(
        bool,
        False,
        "Publish the scenario's time on `/clock`. Otherwise stamps start from the present.",
    )
    odom_start: Pose = setting(
        float,
        (0.0, 0.0, 0.0),
        "The x, y and yaw at which the odometry starts.",
        unit="m, rad",
        low=-1e7,
        high=1e7,
        count=3,
    )
    truth_origin: str = setting(
        str,
        "start",
        "The origin of the published truth: the robot's `start` pose, as in a calibrated map, or "
        "the `scenario`'s own.",
        choices=("start", "scenario"),
    )
    wait_for_subscribers: int = setting(
        int, 0, "Start driving once this many nodes listen to both inputs.", low=0, high=1000
    )


NODE_SETTING_GROUPS: dict[str, type[SettingGroup]] = {
    "calibrator": CalibratorSettings,
    "tracker": TrackerSettings,
    "simulator": SimulatorSettings,
}
