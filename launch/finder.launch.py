"""Locates fixed radio nodes from any poses. The service finder/save_map writes the map."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration

from launch import LaunchDescription
from wsn_localization.nodes.launching import common_arguments, node_actions


def generate_launch_description() -> LaunchDescription:
    poses = DeclareLaunchArgument("pose_topic", default_value="pose", description="The poses.")
    finder = node_actions(
        "finder",
        ["map_file", "method", "pose_type", "robot_id"],
        remappings=[("pose", LaunchConfiguration("pose_topic"))],
    )
    return LaunchDescription([*common_arguments(), poses, *finder])
