"""Localizes the robot in a saved beacon map."""

from launch import LaunchDescription
from wsn_localization.nodes.launching import common_arguments, node_actions


def generate_launch_description() -> LaunchDescription:
    tracker = node_actions("tracker", ["map_file", "robot_id"])
    return LaunchDescription([*common_arguments(), *tracker])
