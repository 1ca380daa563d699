"""Stands in for Nav2's localization_launch.py: the tracker as `amcl`, beside a map server."""

import re
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from wsn_localization.core import amcl_names
from wsn_localization.nodes.launching import (
    common_arguments,
    existing_file,
    is_true,
    namespace_of,
    node_actions,
    rviz_actions,
    stored,
)


def move_sections_into_namespace(context: LaunchContext) -> None:
    """As Nav2's launch files do: to ROS, a section `amcl` is only for the node `/amcl`."""
    given = context.launch_configurations
    if namespace := given["namespace"].strip("/"):
        text = Path(existing_file(given["params_file"])).read_text(encoding="utf-8")
        # Edited as text, since YAML would make a number of the id 0090.
        moved = re.sub(r"(?m)^(amcl|map_server)(?= *:)", rf"/{namespace}/\1", text)
        if moved != text:
            given["params_file"] = stored(moved, ".yaml")


def serve_occupancy_map(context: LaunchContext) -> list[Any]:
    """The manager does not wait on the tracker, which activates itself and keeps no bond."""
    given = context.launch_configurations
    if not given["map"]:
        return []
    clock = {"use_sim_time": is_true(given["use_sim_time"])}
    server = Node(
        package="nav2_map_server",
        executable="map_server",
        name="map_server",
        namespace=namespace_of(given),
        parameters=[given["params_file"], clock | {"yaml_filename": existing_file(given["map"])}],
        output="screen",
    )
    manager = Node(
        package="nav2_lifecycle_manager",
        executable="lifecycle_manager",
        name="lifecycle_manager_localization",
        namespace=namespace_of(given),
        parameters=[clock | {"autostart": True, "node_names": ["map_server"]}],
        output="screen",
    )
    return [server, manager]


def generate_launch_description() -> LaunchDescription:
    *arguments, tracker = node_actions(
        "tracker",
        ["map_file", "robot_id", "method"],
        fixed={"motion": "odometry"},
        config_name="nav2",
        node_name=amcl_names.NODE,
        remappings=[("pose", "amcl_pose")],
    )
    occupancy = DeclareLaunchArgument(
        "map", default_value="", description="An occupancy map's YAML file, for Nav2's map server."
    )
    return LaunchDescription(
        [
            *common_arguments(),
            *arguments,
            occupancy,
            OpaqueFunction(function=move_sections_into_namespace),
            OpaqueFunction(function=serve_occupancy_map),
            *rviz_actions(pose="amcl_pose"),
            tracker,
        ]
    )
