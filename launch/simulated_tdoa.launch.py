"""Tracks a simulated robot from its odometry and time differences of arrival."""

from launch import LaunchDescription
from wsn_localization.nodes.launching import simulated_tracking


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(simulated_tracking("simulated_tdoa"))
