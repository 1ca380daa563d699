import math

import pytest
from lifecycle_msgs.srv import GetState
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from watching import Robot


def set_parameter(rig, name, value):
    message = Parameter(name, value=value).to_parameter_msg()
    return rig.call(SetParameters, "tracker/set_parameters", parameters=[message]).results[0]


@pytest.mark.parametrize(
    ("node", "parameters", "cause"),
    [
        ("tracker", {"transform_tolerence": 1.0}, "did you mean transform_tolerance"),
        ("tracker", {"map_file": "missing.yaml"}, "missing.yaml"),
        ("calibrator", {"late_window": -1.0}, "late_window"),
        ("simulator", {"scenario": "nowhere"}, "nowhere"),
    ],
)
def test_a_bad_start_gets_one_line_and_a_failing_exit(rig, node, parameters, cause):
    started = rig.start(node, **parameters)
    assert started.process.wait() == 1
    assert len([line for line in started.log().splitlines() if cause in line]) == 1


def test_a_bad_parameter_is_refused_by_name_and_the_old_value_stays(rig, true_map):
    rig.start("tracker", map_file=true_map, transform_tolerance=3)
    wrong = [("transform_tolerance", value) for value in (math.inf, -1.0, "soon", None)]
    for name, value in [*wrong, ("transform_tolerence", 1.0), ("late_window", 2.0)]:
        result = set_parameter(rig, name, value)
        assert not result.successful
        assert name in result.reason
    names = ["transform_tolerance", "late_window", "height"]
    tolerance, window, height = rig.call(
        GetParameters, "tracker/get_parameters", names=names
    ).values
    assert (tolerance.double_value, window.double_value) == (3, 1)
    assert height.type == Parameter.Type.NOT_SET.value


def test_a_manager_can_configure_pause_and_reconfigure_it(rig, drive, true_map):
    rig.start("tracker", autostart=False, map_file="missing.yaml")
    assert not rig.change_state("tracker", "configure")
    assert rig.call(GetState, "tracker/get_state").current_state.label == "unconfigured"
    assert set_parameter(rig, "map_file", true_map).successful
    assert rig.change_state("tracker", "configure", "activate")
    robot = Robot(rig, drive, "tracker")
    robot.pose_after(drive.between(0, 10))

    assert set_parameter(rig, "transform_tolerance", 7).successful
    pose = robot.pose_after(drive.between(10, 11))
    assert robot.transform_at(pose.t + 7)

    assert rig.change_state("tracker", "deactivate")
    published = len(robot.poses)
    robot.play(drive.between(11, 12))
    assert len(robot.poses) == published

    assert rig.change_state("tracker", "cleanup")
    assert set_parameter(rig, "global_frame_id", "hall").successful
    assert rig.change_state("tracker", "configure", "activate")
    robot.assert_on_track(robot.pose_after(drive.between(12, 24)))
    assert robot.poses[-1].header.frame_id == "hall"
