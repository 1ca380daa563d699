"""Calibrates until calibrator/finish is called. Then the tracker takes over, in the new map."""

from launch import LaunchDescription
from wsn_localization.nodes.launching import common_arguments, node_actions, rviz_actions


def generate_launch_description() -> LaunchDescription:
    calibrator = node_actions(
        "calibrator",
        ["map_file", "prior_map_file", "resume", "robot_id"],
        params_argument="calibrator_params_file",
    )
    # Without a file of its own, the tracker stands by until the calibrator releases its map.
    tracker = node_actions(
        "tracker", ["robot_id"], params_argument="tracker_params_file", fixed={"map_file": ""}
    )
    return LaunchDescription([*common_arguments(), *calibrator, *tracker, *rviz_actions()])
