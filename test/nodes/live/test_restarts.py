import math
from dataclasses import replace

import pytest
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger
from watching import Robot

from wsn_localization.core.geometry import ORIGIN
from wsn_localization.formats.map_file import read_map
from wsn_localization.nodes.messages import estimate_from


def parked(frames, pose):
    return [replace(each, pose=pose) for each in frames]


def set_map_file(rig, path):
    parameter = Parameter("map_file", value=str(path)).to_parameter_msg()
    return rig.call(SetParameters, "calibrator/set_parameters", parameters=[parameter]).results[0]


def test_a_restarted_tracker_is_back_within_two_seconds(rig, drive, true_map):
    pose_file = rig.folder / "pose.yaml"
    pose_file.write_text("pose: [damaged")

    def restart(frames):
        for node in list(rig.processes):
            rig.kill(node)
        rig.start("tracker", map_file=true_map, pose_file=str(pose_file))
        robot = Robot(rig, drive, "tracker")
        pose = robot.pose_after(frames)
        robot.transform_at(pose.t + 1)
        robot.assert_on_track(pose)
        return robot

    robot = restart(drive.between(5, 7))  # driving, and with nothing saved
    assert "pose_file: " in rig.processes[0].log()
    robot.play(drive.between(7, 10))
    rig.wait("the pose to be saved", lambda: "odometry" in pose_file.read_text())

    # The robot is parked at the start, and its odometry has gone on, or begins anew.
    for odometry in (drive.frames[0].pose, ORIGIN):
        robot = restart(parked(drive.between(0, 1.9), odometry))
        assert estimate_from(robot.poses[-1]).covariance[3, 3] < 0.2**2
        saved = f"odometry: [{odometry[0]:.4f}, {odometry[1]:.4f}"
        rig.wait("the pose to be saved", lambda saved=saved: saved in pose_file.read_text())


def test_a_restarted_calibrator_resumes_and_services_write_only_its_map(rig, drive):
    path = rig.folder / "maps" / "hall.yaml"
    first = rig.start("calibrator", map_file=str(path))
    Robot(rig, drive, "calibrator").play(drive.between(0, 50))
    assert rig.call(Trigger, "calibrator/save_map").success
    saved = read_map(path).located()
    rig.kill(first)

    second = rig.start("calibrator", map_file=str(path))
    robot = Robot(rig, drive, "calibrator")
    assert f"resuming from the {len(saved)} beacons" in second.log()
    robot.assert_on_track(robot.pose_after(drive.between(55, 65)))

    # Not even by way of the lifecycle can the network choose another folder.
    assert rig.change_state("calibrator", "deactivate", "cleanup")
    for other in ("other.yaml", "maps/../other.yaml", "maps/deeper/hall.yaml", "maps/start.sh"):
        assert "map_file: must keep the folder" in set_map_file(rig, rig.folder / other).reason
    assert set_map_file(rig, rig.folder / "maps/annex.yaml").successful
    assert set_map_file(rig, path).successful
    assert rig.change_state("calibrator", "configure", "activate")
    robot.play(drive.between(65, 80))
    assert rig.call(Trigger, "calibrator/save_map").success
    assert list(path.parent.iterdir()) == [path] and not (rig.folder / "other.yaml").exists()
    for name, beacon in saved.items():
        assert math.dist(read_map(path).beacons[name].position[:2], beacon.position[:2]) < 0.3

    assert rig.call(Trigger, "calibrator/reset").success
    pose = robot.pose_after(drive.between(80, 80.2))
    assert (pose.x, pose.y) == pytest.approx((0, 0), abs=0.2)
