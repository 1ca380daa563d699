"""The parameters of the nodes that feed an estimator: from a simulation, a driver or a bag."""

from __future__ import annotations

from dataclasses import dataclass

from wsn_localization.core.declaration import setting
from wsn_localization.core.errors import SettingError
from wsn_localization.core.geometry import Pose, Vector
from wsn_localization.core.node_settings import SHARED_TF, NodeSettings, can_name_a_namespace
from wsn_localization.core.source_settings import BagSettings, DriverSettings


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
        "the `scenario`'s own. Without odometry, or for all members, it is always the scenario's.",
        choices=("start", "scenario"),
    )
    wait_for_subscribers: int = setting(
        int, 0, "Start driving once this many nodes listen to the sensors.", low=0, high=1000
    )
    all_members: bool = setting(
        bool, False, "Play every robot and tag, each in a namespace that is named by its id."
    )
    shared_tf: bool = setting(bool, False, SHARED_TF)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.all_members and self.robot_id:
            raise SettingError("setting robot_id: picks one robot, but all_members is set")


@dataclass(frozen=True, kw_only=True)
class AdapterSettings(DriverSettings, NodeSettings):
    publish_map: bool = setting(
        bool, False, "Publish the anchors' positions that the messages carry on `beacon_map`."
    )


@dataclass(frozen=True, kw_only=True)
class PlayerSettings(BagSettings, NodeSettings):
    bag: str | None = setting(str, None, "The bag or run folder to play.")
    speed: float = setting(float, 1.0, "Recorded seconds per second.", low=0.01, high=1000)
    wait_for_subscribers: int = setting(
        int, 0, "Start playing once this many nodes listen to the radio.", low=0, high=1000
    )
    publish_map: bool = setting(
        bool, False, "Publish the anchors' positions that the bag holds on `beacon_map`."
    )


@dataclass(frozen=True, kw_only=True)
class RadioSettings(NodeSettings):
    world_file: str | None = setting(str, None, "The SDF world, with its beacons and walls.")
    sensors_file: str | None = setting(
        str,
        None,
        "A file with a scenario's `radio`, `peer_radio`, `bearings` and `rssi`. Without it, "
        "ranges with a scenario's default errors.",
    )
    members: tuple[str, ...] = setting(
        str,
        (),
        "The robots, each in a namespace that is named by its id. Without any, there is one in "
        "the node's own: `robot_id`, or `r1`.",
        count=0,
    )
    lever_arm: Vector = setting(
        float,
        (0.1, 0.0, 0.4),
        "The tag's x, y, z on each robot, which `tf_broadcast` puts on `/tf_static`.",
        unit="m",
        low=-100,
        high=100,
        count=3,
    )
    seed: int = setting(int, 0, "Seeds the simulated errors.", low=0, high=2**31 - 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "members", tuple(filter(None, self.members)))
        for name in self.members:
            if not can_name_a_namespace(name) or self.members.count(name) > 1:
                raise SettingError(f"setting members: {name!r} is no namespace, or appears twice")
