"""Localizes the robot, or tags without odometry, in a saved beacon map."""

from launch import LaunchDescription
from wsn_localization.nodes.launching import common_arguments, node_actions, rviz_actions


def generate_launch_description() -> LaunchDescription:
    tracker = node_actions("tracker", ["map_file", "pose_file", "robot_id", "method", "motion"])
    return LaunchDescription([*common_arguments(), *tracker, *rviz_actions()])
