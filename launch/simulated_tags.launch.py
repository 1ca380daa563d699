"""Tracks simulated tags without odometry, which come and go."""

from launch import LaunchDescription
from wsn_localization.nodes.launching import simulated_tracking


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(simulated_tracking("simulated_tags"))
