import math
from dataclasses import replace

import pytest
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from watching import Robot, wait_for_log

from wsn_localization.formats.map_file import read_map, write_map
from wsn_localization.nodes import messages
from wsn_localization.nodes.managed import LATCHED
from wsn_localization.nodes.playback import frames_of, seen_from_start
from wsn_localization.simulation.scenario import Tag, load_scenario
from wsn_localization.simulation.simulator import simulate

ARMS = {"0090": (0.6, 0.0, 0.5), "0E15": (-0.6, 0.0, 0.5)}
OWN = ["0090=r1", "0E15=r1"]


@pytest.fixture(scope="module")
def long_robot():
    demo = load_scenario("demo")
    tags = tuple(Tag(name, arm) for name, arm in ARMS.items())
    robot = replace(demo.robots[0], tags=tags, pauses=((0, 4),))
    radio = replace(demo.radio, rate=20)
    made = simulate(replace(demo, robots=(robot,), radio=radio, duration=40))
    return seen_from_start(made, "r1")


def describe_robot(rig, topic="tf_static"):
    """Two publishers, and a mast that is turned, so the chain has to be followed."""
    links = [("base_link", "mast", (0.1, 0.0, math.pi / 2), 0.5)]
    links += [("mast", "0090", (0.0, -0.5, 0.0), 0.0), ("mast", "0E15", (0.0, 0.7, 0.0), 0.0)]
    stamped = [
        messages.transform_message(messages.header_at(0, parent), child, pose, z).transforms[0]
        for parent, child, pose, z in links
    ]
    for part in (stamped[:1], stamped[1:]):
        publisher = rig.node.create_publisher(TFMessage, topic, LATCHED)
        publisher.publish(TFMessage(transforms=part))


def wait_for_arms(rig, node, robot, frame):
    """The transforms may come after the first readings."""

    def found():
        robot.play([replace(frame, pose=None)])
        return all(f"the tag {name!r} is at" in node.log() for name in ARMS)

    rig.wait("the lever arms", found)


@pytest.mark.parametrize(("member", "executable"), [("", "tracker"), ("r1", "peer")])
def test_two_tags_on_the_tree_give_a_heading_at_rest(rig, long_robot, member, executable):
    prefix, tags = (f"{member}/", {"tags": OWN}) if member else ("", {})
    describe_robot(rig, f"{prefix}tf_static")
    write_map(rig.folder / "room.yaml", long_robot.beacon_map)
    node = rig.start_for(member, executable, map_file="room.yaml", motion="odometry", **tags)
    robot = Robot(rig, None, prefix + executable, member=member)
    frames = [frame for frame in frames_of(long_robot.run, "r1") if frame.t < 3.9]
    wait_for_arms(rig, node, robot, frames[1])
    wait_for_log(rig, node, "the tag '0090' is at 0.600, 0.000, 0.500 in base_link")
    pose = robot.pose_after(frames)
    assert (pose.x, pose.y, pose.yaw) == pytest.approx((0, 0, 0), abs=0.25)
    assert robot.transform_at(pose.t + 1)


def test_the_calibrator_measures_heights_from_the_base(rig, long_robot):
    describe_robot(rig)
    node = rig.start("calibrator", map_file="made.yaml")
    robot = Robot(rig, None, "calibrator")
    frames = frames_of(long_robot.run, "r1")
    wait_for_arms(rig, node, robot, frames[1])
    robot.play(frames)
    assert rig.call(Trigger, "calibrator/save_map").success
    made, true = read_map(rig.folder / "made.yaml").located(), long_robot.beacon_map.beacons
    errors = [each.position[2] - true[name].position[2] for name, each in made.items()]
    assert abs(sorted(errors)[len(errors) // 2]) < 0.25  # without the tags' height, 0.5 too low
