"""Robots in Gazebo Harmonic, with simulated radios and a node that localizes each."""

import shlex
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from wsn_localization.core.errors import SettingError
from wsn_localization.formats.map_file import read_map
from wsn_localization.formats.sdf_map import format_sdf
from wsn_localization.formats.sdf_world import read_world
from wsn_localization.nodes.gazebo_setup import bridge_entries, start_poses
from wsn_localization.nodes.launching import (
    existing_file,
    is_true,
    namespace_of,
    node_actions,
    node_arguments,
    rviz_actions,
    shared_file,
    stored,
)

CONFIG = "gazebo"


def gazebo(given: dict[str, str], namespaces: dict[str, str], starts: dict[str, Any]) -> list[Any]:
    world = Path(given["world"]).absolute()
    name = read_world(world).name

    def spawn(model: str, file: str, x: float = 0, y: float = 0, yaw: float = 0) -> Node:
        flags = ["-world", name, "-name", model, "-file", file]
        flags += ["-x", str(x), "-y", str(y), "-Y", str(yaw)]
        return Node(package="ros_gz_sim", executable="create", arguments=flags, output="screen")

    robot_file = str(Path(existing_file(given["robot_file"])).absolute())
    actions = [spawn(robot, robot_file, *pose) for robot, pose in starts.items()]
    if given["map_file"] and given["job"] == "track":
        model = stored(format_sdf(read_map(given["map_file"])), ".sdf")
        actions.append(spawn("estimated_map", model))

    entries = bridge_entries(shared_file("gazebo", "bridge.yaml"), namespaces)
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=namespace_of(given),
        parameters=[{"config_file": stored(yaml.safe_dump(entries), ".yaml")}],
        output="screen",
    )
    # ros_gz_sim hands these to a shell.
    flags = shlex.join(["-r", *([] if is_true(given["gui"]) else ["-s"]), str(world)])
    launcher = Path(get_package_share_directory("ros_gz_sim"), "launch", "gz_sim.launch.py")
    simulation = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(launcher)),
        launch_arguments=[("gz_args", flags), ("on_exit_shutdown", "true")],
    )
    return [simulation, bridge, *actions]


def localizers(given: dict[str, str], members: list[str]) -> list[Any]:
    if given["job"] == "none":
        return []
    if given["job"] == "calibrate":
        if members:
            raise SettingError("job:=calibrate takes one robot")
        return node_actions("calibrator", ["map_file"], config_name=CONFIG)
    beacons = {"map_file": given["map_file"] or given["world"]}
    if not members:
        return node_actions("tracker", [], fixed=beacons, config_name=CONFIG)
    beliefs = [("/beliefs", f"/{namespace_of(given, 'beliefs').lstrip('/')}")]
    return node_actions(
        "peer", [], fixed=beacons, config_name=CONFIG, remappings=beliefs, members=members
    )


def start(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    starts = start_poses(given["robots"], given["starts"])
    members = list(starts) if len(starts) > 1 else []
    namespaces = {robot: robot if members else "" for robot in starts}
    world = {"world_file": given["world"], "members": ";".join(members)}
    return [
        *gazebo(given, namespaces, starts),
        *node_actions("radio", ["sensors_file", "seed"], fixed=world, config_name=CONFIG),
        *localizers(given, members),
        *rviz_actions(namespaces["r1"]),
    ]


def generate_launch_description() -> LaunchDescription:
    own = {
        "world": (shared_file("gazebo", "hall.sdf"), "The SDF world."),
        "robot_file": (shared_file("gazebo", "robot.sdf"), "The robots' SDF model."),
        "sensors_file": (shared_file("gazebo", "sensors.yaml"), "What the radios measure."),
        "robots": ("", "How many; one by default. Several each have a namespace: r1, r2, ..."),
        "starts": ("", "Their poses, as x,y,yaw;x,y,yaw."),
        "map_file": ("", "The map to write, or to track in and show. By default, the world's."),
        "gui": ("true", "Show Gazebo's window."),
        "use_sim_time": ("true", "Follow /clock."),
    }
    arguments = [
        DeclareLaunchArgument(name, default_value=str(default), description=description)
        for name, (default, description) in own.items()
    ]
    job = DeclareLaunchArgument(
        "job",
        default_value="track",
        choices=["track", "calibrate", "none"],
        description="What is started beside the radios.",
    )
    # Declared here as well, since --show-args cannot see what `start` will add.
    *of_radio, _ = node_actions("radio", ["seed"], config_name=CONFIG)
    *of_rviz, _ = rviz_actions()
    declared = [*arguments, job, node_arguments()[0], *of_radio, *of_rviz]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])
