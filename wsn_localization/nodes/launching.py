"""What the launch files share."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext
from wsn_localization.core.errors import InputError
from wsn_localization.core.node_settings import NODE_SETTING_GROUPS

_PACKAGE = "wsn_localization"


def common_arguments() -> list[DeclareLaunchArgument]:
    return [
        DeclareLaunchArgument("namespace", default_value="", description="The robot's namespace."),
        DeclareLaunchArgument("use_sim_time", default_value="", description="Follow /clock."),
        DeclareLaunchArgument("odom_topic", default_value="odom", description="The odometry."),
        DeclareLaunchArgument("ranges_topic", default_value="ranges", description="The ranges."),
    ]


def node_actions(
    name: str,
    arguments: Sequence[str],
    *,
    params_argument: str = "params_file",
    fixed: dict[str, str] | None = None,
) -> list[Any]:
    """Starts a node. Each of `arguments` overrides that parameter of the file, unless empty."""
    declarations = NODE_SETTING_GROUPS[name].declarations()
    config = Path(get_package_share_directory(_PACKAGE), "config", f"{name}.yaml")

    def start(context: LaunchContext) -> list[Node]:
        given = context.launch_configurations
        if not Path(given[params_argument]).is_file():
            raise InputError(f"{given[params_argument]}: no such file")
        # As text, which the node parses: YAML would make a number of the id 0090.
        texts = {key: given[key] for key in arguments if given[key]} | (fixed or {})
        overrides: dict[str, Any] = {
            key: ParameterValue(text, value_type=str) for key, text in texts.items()
        }
        if given["use_sim_time"]:
            overrides["use_sim_time"] = given["use_sim_time"].lower() in ("true", "1")
        node = Node(
            package=_PACKAGE,
            executable=name,
            name=name,
            namespace=given["namespace"],
            parameters=[given[params_argument], *([overrides] if overrides else [])],
            remappings=[
                ("/tf", "tf"),
                ("odom", given["odom_topic"]),
                ("ranges", given["ranges_topic"]),
            ],
            output="screen",
            on_exit=lambda ended, _: Shutdown() if ended.returncode else None,
        )
        return [node]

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
