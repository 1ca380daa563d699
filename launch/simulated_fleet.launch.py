"""Localizes simulated robots: all in the fleet node, or each by a peer in its namespace."""

from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import LaunchContext, LaunchDescription
from wsn_localization.nodes.launching import node_actions, node_arguments
from wsn_localization.nodes.playback import members_in_namespaces
from wsn_localization.simulation.scenario import load_scenario

CONFIG = "simulated_fleet"


def start(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    source = given["scenario"] or f"fleet:{given['robots']}"
    scenario = load_scenario(source)
    members = list(members_in_namespaces(scenario, source))
    actions = node_actions(
        "simulator",
        ["seed", "speed"],
        fixed={"scenario": source},
        config_name=CONFIG,
        ends_launch=True,
    )
    root = f"/{given['namespace'].strip('/')}".rstrip("/")
    shared = [("beacon_map", f"{root}/true_beacon_map"), ("/beliefs", f"{root}/beliefs")]
    if given["mode"] == "joint":
        return actions + node_actions("fleet", [], config_name=CONFIG, remappings=shared)
    wheeled = [robot.id for robot in scenario.robots if robot.has_odometry]
    free = [member for member in members if member not in wheeled]
    for group, fixed in ((wheeled, {}), (free, {"motion": "velocity"})):
        actions += node_actions(
            "peer", [], fixed=fixed, config_name=CONFIG, remappings=shared, members=group
        )
    return actions


def generate_launch_description() -> LaunchDescription:
    own = [
        DeclareLaunchArgument("robots", default_value="4", description="How many, from 2."),
        DeclareLaunchArgument(
            "mode",
            default_value="joint",
            choices=["joint", "distributed"],
            description="One fleet node, or a peer for each robot.",
        ),
        DeclareLaunchArgument(
            "scenario",
            default_value="",
            description="A file or a built-in name, instead of robots.",
        ),
    ]
    # Declared here as well, since --show-args cannot see what `start` will add.
    *later, _ = node_actions("simulator", ["seed", "speed"], config_name=CONFIG)
    return LaunchDescription([*node_arguments(), *own, *later, OpaqueFunction(function=start)])
