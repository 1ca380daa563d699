"""Localizes all members of a fleet in one process."""

from launch import LaunchDescription
from wsn_localization.nodes.launching import common_arguments, node_actions


def generate_launch_description() -> LaunchDescription:
    fleet = node_actions("fleet", ["map_file", "members", "shared_tf"])
    return LaunchDescription([*common_arguments(), *fleet])
