"""Maps the beacons while the robot drives. The service calibrator/save_map writes the map."""

from launch import LaunchDescription
from wsn_localization.nodes.launching import common_arguments, node_actions, rviz_actions


def generate_launch_description() -> LaunchDescription:
    calibrator = node_actions("calibrator", ["map_file", "prior_map_file", "resume", "robot_id"])
    return LaunchDescription([*common_arguments(), *calibrator, *rviz_actions()])
