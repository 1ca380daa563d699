"""Turns a radio driver's own messages into the topics that the other nodes take."""

from launch import LaunchDescription
from wsn_localization.nodes.launching import common_arguments, node_actions


def generate_launch_description() -> LaunchDescription:
    adapter = node_actions("adapter", ["radio_topics", "driver_file", "robot_id", "publish_map"])
    return LaunchDescription([*common_arguments(), *adapter])
