import math
import os
import resource
import signal
from contextlib import contextmanager

from lifecycle_msgs.srv import GetState
from std_srvs.srv import Trigger
from watching import Robot, wait_for_log

from wsn_localization.formats.map_file import read_map
from wsn_localization.msg import BeaconMap
from wsn_localization.nodes.messages import seconds


@contextmanager
def worker_frozen(node):
    """Stops the node's process group, and lets only the node itself go on."""
    os.killpg(node.process.pid, signal.SIGSTOP)
    node.process.send_signal(signal.SIGCONT)
    try:
        yield
    finally:
        os.killpg(node.process.pid, signal.SIGCONT)


def test_the_tracker_takes_over_from_the_calibrator(rig, drive):
    maps = rig.record(BeaconMap, "beacon_map", latched=True)
    calibrator = rig.start("calibrator", transform_tolerance=0)
    # Its later stamps tell its transforms from the calibrator's.
    tracker = rig.start("tracker", transform_tolerance=60)
    robot = Robot(rig, drive, "calibrator", "tracker")
    robot.pose_after(drive.between(0, 70))
    rig.wait("a provisional map", lambda: maps and len(maps[-1].beacons) == 6)
    assert all(each.provisional for each in maps)
    assert rig.status("tracker", "state") == "standing by"

    # Poses go on while the service waits for its solve.
    frames, published = drive.between(70, 80), len(robot.poses)
    with worker_frozen(calibrator):
        saving = rig.request(Trigger, "calibrator/save_map")
        handed = robot.pose_after(frames)
        assert not saving.done()
    assert len(robot.poses) - published == len(frames)
    rig.wait("the map to be saved", saving.done)
    assert saving.result().success, saving.result().message

    assert rig.call(Trigger, "calibrator/finish").success
    assert rig.call(GetState, "calibrator/get_state").current_state.label == "inactive"
    saved = read_map(rig.folder / "map.yaml").located()
    for name, beacon in drive.beacon_map.beacons.items():
        assert math.dist(saved[name].position[:2], beacon.position[:2]) < 0.4

    # It needs neither a range nor a move to go on from the calibrator's pose.
    wait_for_log(rig, tracker, "tracking in a map of 6 beacons")
    robot.settle()
    first = robot.pose_after(drive.between(80, 80.2))
    assert robot.transform_at(first.t + 60)
    robot.assert_on_track(first)
    last = robot.pose_after(drive.between(80.2, 90))
    robot.assert_on_track(last)

    robot.transform_at(last.t + 60)
    stamps = [seconds(each.transforms[0].header.stamp) for each in robot.transforms]
    assert stamps == sorted(set(stamps))
    assert not [t for t in stamps if handed.t < t <= handed.t + 60]


def test_a_failed_save_leaves_the_earlier_map_and_calibration_goes_on(rig, drive):
    earlier = rig.folder / "maps" / "hall.yaml"
    earlier.parent.mkdir()
    earlier.write_text("the earlier map")
    calibrator = rig.start("calibrator", map_file=str(earlier))
    wait_for_log(rig, calibrator, "so calibration starts afresh")
    robot = Robot(rig, drive, "calibrator")
    robot.play(drive.between(0, 1.5))
    refused = rig.call(Trigger, "calibrator/finish")
    assert (refused.success, refused.message.partition(":")[0]) == (False, "nothing saved")
    assert earlier.read_text() == "the earlier map"

    robot.pose_after(drive.between(1.5, 45))
    earlier.unlink()
    earlier.mkdir()
    refused = rig.call(Trigger, "calibrator/finish")
    assert not refused.success
    assert str(earlier) in refused.message
    robot.pose_after(drive.between(45, 46))

    assert rig.call(Trigger, "calibrator/reset").success
    pose = robot.pose_after(drive.between(46, 46.2))
    assert math.hypot(pose.x, pose.y) < 0.2


def test_a_prior_map_fixes_the_frame(rig, drive, true_map):
    rig.start("calibrator", prior_map_file=true_map)
    robot = Robot(rig, drive, "calibrator")
    robot.assert_on_track(robot.pose_after(drive.between(25, 45)))


def test_a_full_disk_leaves_the_earlier_map(rig, drive, true_map):
    calibrator = rig.start("calibrator", prior_map_file=true_map)
    Robot(rig, drive, "calibrator").pose_after(drive.between(25, 37))
    assert rig.call(Trigger, "calibrator/save_map").success
    earlier = (rig.folder / "map.yaml").read_bytes()

    usual = resource.prlimit(calibrator.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(calibrator.process.pid, resource.RLIMIT_FSIZE, (len(earlier) // 2, usual[1]))
    refused = rig.call(Trigger, "calibrator/save_map")
    resource.prlimit(calibrator.process.pid, resource.RLIMIT_FSIZE, usual)
    assert not refused.success and "map.yaml" in refused.message
    assert (rig.folder / "map.yaml").read_bytes() == earlier
    assert rig.call(Trigger, "calibrator/save_map").success
