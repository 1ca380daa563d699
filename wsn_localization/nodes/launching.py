"""What the launch files share."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext
from wsn_localization.core.errors import InputError
from wsn_localization.core.node_groups import NODE_SETTING_GROUPS
from wsn_localization.core.settings import Settings

_PACKAGE = "wsn_localization"
OWN_TREE = (("/tf", "tf"), ("/tf_static", "tf_static"))
_SENSOR_TOPICS = {
    "odom": "The odometry.",
    "ranges": "The ranges.",
    "tdoa": "Time differences.",
    "bearings": "The bearings.",
    "rssi": "Signal strengths.",
}


def shared_file(*parts: str) -> Path:
    return Path(get_package_share_directory(_PACKAGE), *parts)


def existing_file(path: str) -> str:
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file")
    return path


def stored(text: str, suffix: str) -> str:
    with tempfile.NamedTemporaryFile(
        "w", encoding="utf-8", prefix="wsn_", suffix=suffix, delete=False
    ) as file:
        file.write(text)
    return file.name


def is_true(text: str) -> bool:
    return text.lower() in ("true", "1")


def namespace_of(given: Mapping[str, str], member: str = "") -> str:
    return "/".join(filter(None, [given["namespace"].rstrip("/"), member]))


def node_arguments() -> list[DeclareLaunchArgument]:
    return [
        DeclareLaunchArgument("namespace", default_value="", description="The nodes' namespace."),
        DeclareLaunchArgument("use_sim_time", default_value="", description="Follow /clock."),
    ]


def common_arguments() -> list[DeclareLaunchArgument]:
    """Those of every node, and the names of the sensors' topics."""
    return [
        *node_arguments(),
        *(
            DeclareLaunchArgument(f"{topic}_topic", default_value=topic, description=description)
            for topic, description in _SENSOR_TOPICS.items()
        ),
    ]


def node_actions(
    name: str,
    arguments: Sequence[str],
    *,
    params_argument: str = "params_file",
    fixed: dict[str, str] | None = None,
    config_name: str | None = None,
    remappings: Sequence[tuple[str, str]] = (),
    ends_launch: bool = False,
    members: Sequence[str] | None = None,
    node_name: str | None = None,
) -> list[Any]:
    """Starts a node. Each of `arguments` overrides that parameter of the file, unless empty.

    A node that fails ends the launch. With `ends_launch`, so does one that has finished.
    With `members`, one starts in each of those namespaces, and may be killed without ending it.
    """
    declarations = Settings.declarations() | NODE_SETTING_GROUPS[name].declarations()
    config = shared_file("config", f"{config_name or name}.yaml")

    def start(context: LaunchContext) -> list[Node]:
        given = context.launch_configurations
        existing_file(given[params_argument])
        # As text, which the node parses: YAML would make a number of the id 0090.
        texts = {key: given[key] for key in arguments if given[key]} | (fixed or {})
        overrides: dict[str, Any] = {
            key: ParameterValue(text, value_type=str) for key, text in texts.items()
        }
        if given["use_sim_time"]:
            overrides["use_sim_time"] = is_true(given["use_sim_time"])
        sensors = [(topic, given.get(f"{topic}_topic", topic)) for topic in _SENSOR_TOPICS]
        return [
            Node(
                package=_PACKAGE,
                executable=name,
                name=node_name or name,
                namespace=namespace_of(given, member),
                parameters=[given[params_argument], *([overrides] if overrides else [])],
                remappings=[*OWN_TREE, *sensors, *remappings],
                output="screen",
                on_exit=on_exit,
            )
            for member in ([""] if members is None else members)
        ]

    def on_exit(ended: Any, _: LaunchContext) -> Shutdown | None:
        failed = ended.returncode > 0 if members else ended.returncode != 0
        return Shutdown() if failed or ends_launch else None

    return [
        DeclareLaunchArgument(
            params_argument, default_value=str(config), description=f"The {name}'s parameters."
        ),
        *(
            DeclareLaunchArgument(key, default_value="", description=declarations[key].help)
            for key in arguments
        ),
        OpaqueFunction(function=start),
    ]


def rviz_actions(member: str = "", pose: str = "pose") -> list[Any]:
    """RViz with this package's view, if asked for. It shows the robot in `member`'s namespace."""

    def start(context: LaunchContext) -> list[Node]:
        given = context.launch_configurations
        if not is_true(given["rviz"]):
            return []
        return [
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=namespace_of(given, member),
                arguments=["-d", str(shared_file("config", "localization.rviz"))],
                parameters=[{"use_sim_time": is_true(given["use_sim_time"])}],
                remappings=[*OWN_TREE, ("pose", pose)],
            )
        ]

    argument = DeclareLaunchArgument("rviz", default_value="false", description="Start RViz.")
    return [argument, OpaqueFunction(function=start)]


def simulated_tracking(config_name: str) -> list[Any]:
    """The simulator, and a tracker in its true map. One parameter file serves both."""
    simulator = node_actions(
        "simulator",
        ["scenario", "seed", "speed", "robot_id"],
        config_name=config_name,
        ends_launch=True,
    )
    true_map = [("beacon_map", "true_beacon_map")]
    tracker = node_actions(
        "tracker", ["method", "robot_id"], config_name=config_name, remappings=true_map
    )
    return [*common_arguments(), *simulator, *tracker, *rviz_actions()]
