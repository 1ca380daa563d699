import math
from dataclasses import replace

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from std_srvs.srv import Trigger
from watching import Robot, wait_for_log

from wsn_localization.core.measurements import Tdoa
from wsn_localization.estimators.jobs import track
from wsn_localization.formats.map_file import read_map, write_map
from wsn_localization.nodes.messages import estimate_from, seconds
from wsn_localization.nodes.playback import frames_of
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import simulate


@pytest.fixture
def true_map(tmp_path, tdoa_drive):
    write_map(tmp_path / "true.yaml", tdoa_drive.beacon_map)
    return str(tmp_path / "true.yaml")


def test_the_simulated_robot_is_tracked_from_odometry_and_time_differences(rig):
    poses = rig.record(PoseWithCovarianceStamped, "pose", latched=True)
    truth = rig.record(PoseStamped, "true_pose")
    tracker = rig.start("tracker", "beacon_map:=true_beacon_map", use_sim_time=True)
    simulator = rig.start(
        "simulator", scenario="tdoa", speed=8, publish_clock=True, autostart=False
    )
    assert rig.change_state("simulator", "configure")
    wait_for_log(rig, tracker, "tracking in a map of 6 beacons")
    assert rig.change_state("simulator", "activate")
    # Past the stretch in which the reference is silent.
    rig.wait("50 s of poses", lambda: poses and seconds(poses[-1].header.stamp) > 50)
    assert simulator.stop() == 0

    true = {seconds(each.header.stamp): each.pose.position for each in truth}
    found = [each for each in map(estimate_from, poses) if each.t > 10 and each.t in true]
    errors = [math.dist((each.x, each.y), (true[each.t].x, true[each.t].y)) for each in found]
    assert len(errors) > 400 and np.sqrt(np.mean(np.square(errors))) < 0.2
    assert rig.received("tracker", "ranges") == 0 < rig.received("tracker", "tdoa")


def test_differences_in_seconds_are_used_and_bad_ones_are_counted(rig, tdoa_drive, true_map):
    tracker = rig.start("tracker", map_file=true_map, propagation_speed=343)
    robot = Robot(rig, tdoa_drive, "tracker")
    frames = [
        replace(each, tdoa=[replace(d, tag="", difference=d.difference / 343) for d in each.tdoa])
        for each in tdoa_drive.between(0, 12)
    ]
    t = frames[100].t
    frames[100].tdoa.extend(Tdoa(t, "", "B", "A", each) for each in (math.nan, math.inf, 65535))
    frames[100].tdoa.extend([Tdoa(t, "", "B", "", 0.001), Tdoa(t, "", "0090", "A", 0.001)])
    robot.assert_on_track(robot.pose_after(frames))
    wait_for_log(rig, tracker, "0090")
    rig.wait("the count", lambda: rig.status("tracker", "dropped: time difference without an id"))
    counts = rig.statuses["tracker"].items()
    assert sum(int(n) for key, n in counts if "dropped" in key and "odometry" not in key) == 5


def test_ranges_mixed_with_differences_give_the_offline_pose(rig, tdoa_drive, true_map):
    scenario = load_scenario("tdoa")
    run = simulate(
        replace(scenario, duration=10, radio=replace(scenario.radio, measures="both"))
    ).run
    rig.start("tracker", map_file=true_map)
    robot = Robot(rig, tdoa_drive, "tracker")
    pose = robot.pose_after(frames_of(run, "r1", (5, -3, 1)))
    offline = track(run, read_map(true_map)).trajectories["r1"]
    assert (pose.x, pose.y, pose.z, pose.yaw) == pytest.approx(offline.poses[-1], abs=1e-4)


def test_the_particles_are_published_to_a_subscriber(rig, tdoa_drive, true_map):
    rig.start("tracker", map_file=true_map, method="pf")
    robot = Robot(rig, tdoa_drive, "tracker")
    pose = robot.pose_after(tdoa_drive.between(0, 12))
    robot.assert_on_track(pose)

    clouds = rig.record(PoseArray, "particles")

    def nudge():  # a cloud is sent once, perhaps before this subscriber is fully discovered
        return clouds or robot.play([next(frames)])

    frames = iter(tdoa_drive.between(12, 80))
    cloud = rig.wait("a cloud", nudge)[0]
    x, y, _ = tdoa_drive.true_pose(seconds(cloud.header.stamp) - robot.delay)
    places = np.array([(each.position.x, each.position.y) for each in cloud.poses])
    assert cloud.header.frame_id == "map" and 50 < len(places) <= 500
    assert math.dist(np.median(places, axis=0), (x, y)) < 0.4 and places.std(axis=0).min() > 0


def test_the_calibrator_refines_a_rough_map_from_time_differences(rig, tdoa_drive):
    true = tdoa_drive.beacon_map.beacons
    rough = {name: replace(beacon, hold=True) for name, beacon in true.items()}
    x, y, z = true["E"].position
    rough["E"] = replace(true["E"], position=(x + 0.4, y - 0.4, z))
    write_map(rig.folder / "rough.yaml", replace(tdoa_drive.beacon_map, beacons=rough))
    rig.start("calibrator", prior_map_file="rough.yaml")
    robot = Robot(rig, tdoa_drive, "calibrator")
    robot.assert_on_track(robot.pose_after(tdoa_drive.between(0, 60)))
    assert rig.call(Trigger, "calibrator/save_map").success
    assert math.dist(read_map(rig.folder / "map.yaml").beacons["E"].position[:2], (x, y)) < 0.2
