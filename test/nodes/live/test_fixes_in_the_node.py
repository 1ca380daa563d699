import numpy as np
import pytest
from watching import Robot


def test_the_tracker_runs_on_fixes_and_reports_its_gdop(rig, drive, true_map):
    rig.start("tracker", map_file=true_map, method="gwem")
    robot = Robot(rig, drive, "tracker")
    pose = robot.pose_after(drive.between(0, 12))
    robot.assert_on_track(pose)
    assert robot.transform_at(pose.t + 1)

    heard = "ABCDE"  # F is switched on later
    gaps = np.array([drive.beacon_map.beacons[name].position for name in heard])
    gaps -= pose.x, pose.y, pose.z
    slopes = (gaps / np.linalg.norm(gaps, axis=1, keepdims=True))[:, :2]
    expected = pytest.approx(np.trace(np.linalg.inv(slopes.T @ slopes)) ** 0.5, abs=0.01)
    rig.wait("the GDOP", lambda: float(rig.status("tracker", "gdop") or 0) == expected)
    assert rig.status("tracker", "state") == "tracking"
