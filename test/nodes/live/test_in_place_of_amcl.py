import math
from dataclasses import replace

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from std_srvs.srv import Empty
from watching import EPOCH, Robot, wait_for_log

from wsn_localization.core.geometry import compose
from wsn_localization.core.measurements import KnownPose
from wsn_localization.nodes import messages

AS_AMCL = ("__node:=amcl", "pose:=amcl_pose")
NAV2_SECTION = {
    "alpha1": 0.2,
    "laser_model_type": "likelihood_field",
    "scan_topic": "scan",
    "base_frame_id": "base_link",
    "global_frame_id": "map",
    "odom_frame_id": "odom",
    "min_particles": 300,
    "max_particles": 900,
    "tf_broadcast": True,
    "transform_tolerance": 0.5,
}


def parked(drive, start, count=5):
    return [replace(drive.frames[0], t=start + n / 10, ranges=[]) for n in range(count)]


def robot_in(transform, odometry):
    shift, turn = transform.transform.translation, transform.transform.rotation
    return compose((shift.x, shift.y, 2 * math.atan2(turn.z, turn.w)), odometry)


def test_amcls_parameters_topics_and_services_serve(rig, drive, true_map):
    start = {"set_initial_pose": True, "initial_pose": {"x": 1.0, "y": 2.0, "z": 0.0, "yaw": 0.5}}
    amcl = rig.start("tracker", *AS_AMCL, map_file=true_map, **NAV2_SECTION, **start)
    robot = Robot(rig, drive, "amcl", pose="amcl_pose")
    assert rig.call(GetState, "amcl/get_state").current_state.label == "active"
    assert "do not apply: alpha1, laser_model_type, scan_topic" in amcl.log()
    names = ["min_particles", "fewest_particles", "max_particles", "particles"]
    values = rig.call(GetParameters, "amcl/get_parameters", names=names).values
    assert [each.integer_value for each in values] == [300, 300, 900, 900]
    (publisher,) = rig.node.get_publishers_info_by_topic(f"{rig.namespace}/amcl_pose")
    qos = publisher.qos_profile.reliability, publisher.qos_profile.durability
    assert qos == (ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL)

    # At rest and with nothing measured, each odometry message renews the transform.
    frames = parked(drive, 0)
    robot.pose_after(frames)
    for frame in frames[1:]:
        found = robot_in(robot.transform_at(EPOCH + frame.t + 0.5), frame.pose)
        assert found == pytest.approx((1, 2, 0.5), abs=0.01)

    rig.call(Empty, "request_nomotion_update")
    rig.call(Empty, "reinitialize_global_localization")
    robot.play(drive.between(1, 1.9))
    robot.assert_on_track(robot.pose_after(drive.between(1.9, 12)))
    stamps = [messages.seconds(each.transforms[0].header.stamp) for each in robot.transforms]
    assert not [t for t in stamps if 1 <= t - 0.5 - EPOCH < 2], "sent without a heading"


def test_a_lifecycle_manager_can_run_it_and_an_early_initialpose_is_kept(rig, drive, true_map):
    amcl = rig.start("tracker", *AS_AMCL, map_file=true_map, autostart=False)
    change = [Parameter("max_particles", value=700).to_parameter_msg()]
    assert rig.call(SetParameters, "amcl/set_parameters", parameters=change).results[0].successful
    own = rig.call(GetParameters, "amcl/get_parameters", names=["particles"])
    assert own.values[0].integer_value == 700
    assert rig.change_state("amcl", "configure")

    # As Nav2's simple commander sends it: without a stamp or a covariance.
    publisher = rig.node.create_publisher(PoseWithCovarianceStamped, "initialpose", 10)
    rig.wait("a listener", publisher.get_subscription_count)
    message = PoseWithCovarianceStamped(header=messages.header_at(0, "map"))
    message.pose.pose = messages.pose_message((3.0, -1.0, 2.0))
    publisher.publish(message)
    publisher.publish(PoseWithCovarianceStamped(header=messages.header_at(0, "odom")))
    wait_for_log(rig, amcl, "initialpose: refused")
    assert rig.change_state("amcl", "activate")
    robot = Robot(rig, drive, "amcl", pose="amcl_pose")
    pose = robot.pose_after(parked(drive, 0))
    assert (pose.x, pose.y, pose.yaw) == pytest.approx((3, -1, 2), abs=0.01)

    robot.give(KnownPose(1, "r", (0.0, 1.0, 0.0), -1.0, 0.5, 0.26))  # RViz's spread
    pose = robot.pose_after(parked(drive, 1))
    assert (pose.x, pose.y, pose.yaw) == pytest.approx((0, 1, -1), abs=0.01)
    assert pose.covariance[0, 0] == pytest.approx(0.25, rel=0.1)
