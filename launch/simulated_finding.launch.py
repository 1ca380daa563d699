"""Finds three simulated radio nodes without line of sight, from the robot's true poses."""

from launch import LaunchDescription
from wsn_localization.nodes.launching import common_arguments, node_actions


def generate_launch_description() -> LaunchDescription:
    config = "simulated_finding"
    simulator = node_actions("simulator", ["scenario", "seed", "speed"], config_name=config)
    finder = node_actions(
        "finder",
        ["map_file", "method", "robot_id"],
        config_name=config,
        remappings=[("pose", "true_pose")],
    )
    return LaunchDescription([*common_arguments(), *simulator, *finder])
