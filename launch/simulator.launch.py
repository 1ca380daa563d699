"""Plays the sensors of a simulated robot, of simulated tags, or of a whole fleet."""

from launch import LaunchDescription
from wsn_localization.nodes.launching import common_arguments, node_actions


def generate_launch_description() -> LaunchDescription:
    arguments = ["scenario", "seed", "speed", "publish_clock", "robot_id", "wait_for_subscribers"]
    arguments += ["all_members", "shared_tf"]
    return LaunchDescription([*common_arguments(), *node_actions("simulator", arguments)])
