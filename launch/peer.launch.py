"""Localizes one robot of a fleet. Start it on each robot, with that robot's namespace."""

from launch import LaunchDescription
from wsn_localization.nodes.launching import common_arguments, node_actions


def generate_launch_description() -> LaunchDescription:
    peer = node_actions("peer", ["map_file", "robot_id", "motion", "beliefs_to"])
    return LaunchDescription([*common_arguments(), *peer])
