"""Plays a bag or a run folder through a node, on the recording's own time."""

from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import LaunchContext, LaunchDescription
from wsn_localization.nodes.launching import node_actions, node_arguments, rviz_actions

PLAYER = ["speed", "radio_topics", "odom_topics", "driver_file", "message_folders"]
PLAYER_FILE = "player_params_file"
ESTIMATOR = ["method", "motion"]


def start(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    calibrating = given["node"] == "calibrator"
    own_map = not given["map_file"] and not calibrating
    fixed = {"bag": given["bag"], "wait_for_subscribers": "1", "publish_map": str(own_map)}
    # A calibrator stays up after the bag, since it writes its map when `finish` is called.
    player = node_actions(
        "player", PLAYER, params_argument=PLAYER_FILE, fixed=fixed, ends_launch=not calibrating
    )
    return player + node_actions(given["node"], ["map_file", *ESTIMATOR])


def generate_launch_description() -> LaunchDescription:
    own = [
        DeclareLaunchArgument("bag", description="A ROS 1 or ROS 2 bag, or a run folder."),
        DeclareLaunchArgument("use_sim_time", default_value="true", description="Follow /clock."),
        DeclareLaunchArgument(
            "node",
            default_value="tracker",
            choices=["tracker", "calibrator", "fleet"],
            description="The node that is played to.",
        ),
        DeclareLaunchArgument(
            "map_file",
            default_value="",
            description="The map to track in, or to write. Without it, the bag's own anchors.",
        ),
    ]
    # Declared here as well, since --show-args cannot see what `start` will add.
    *later, _ = node_actions("player", PLAYER, params_argument=PLAYER_FILE)
    _, *of_node, _ = node_actions("tracker", ESTIMATOR)
    declared = [*own, *node_arguments(), *later, *of_node]
    return LaunchDescription([*declared, OpaqueFunction(function=start), *rviz_actions()])
