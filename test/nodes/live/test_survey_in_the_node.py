"""The calibrator without odometry: a tag's walk, and beacons that range to each other."""

import itertools
import math

import pytest
from std_srvs.srv import Trigger
from watching import EPOCH, Robot, wait_for_log

from wsn_localization.core.measurements import Range
from wsn_localization.formats.map_file import read_map
from wsn_localization.formats.odometry_stream import STILL
from wsn_localization.msg import BeaconMap
from wsn_localization.nodes.frame import Frame
from wsn_localization.nodes.harness.player import Player
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import simulate


def places(beacon_map):
    return {name: beacon.position for name, beacon in beacon_map.located().items()}


def spans(positions):
    pairs = itertools.combinations(sorted(positions), 2)
    return {(a, b): math.dist(positions[a][:2], positions[b][:2]) for a, b in pairs}


def between(positions, t):
    pairs = itertools.combinations(positions, 2)
    ranges = [Range(t, a, b, math.dist(positions[a], positions[b])) for a, b in pairs]
    return Frame(t, None, STILL, ranges)


def test_a_walk_is_surveyed_and_the_tracker_takes_over(rig):
    made = simulate(load_scenario("walk"))
    ranges = made.run.ranges
    batches = [ranges[first : first + 60] for first in range(0, len(ranges), 60)]
    frames = [Frame(batch[-1].t, None, STILL, batch) for batch in batches]
    maps = rig.record(BeaconMap, "beacon_map", latched=True)
    calibrator, tracker = rig.start("calibrator"), rig.start("tracker")
    player = Player(rig, "calibrator", delay=EPOCH)
    player.connect(["ranges"])

    refused = rig.call(Trigger, "calibrator/save_map")
    assert not refused.success
    player.play(frames)
    rig.wait("a provisional map", lambda: maps and len(maps[-1].beacons) == 6)
    assert maps[-1].provisional
    wait_for_log(rig, calibrator, "surveyed without odometry")
    rig.wait("the state", lambda: rig.status("calibrator", "state") == "surveying")

    finished = rig.call(Trigger, "calibrator/finish")
    assert finished.success, finished.message
    assert "mirror image" in finished.message
    saved = read_map(rig.folder / "map.yaml")
    assert saved.may_be_mirrored
    assert spans(places(saved)) == pytest.approx(spans(places(made.beacon_map)), abs=0.2)
    wait_for_log(rig, tracker, "tracking in a map of 6 beacons")


def test_beacons_survey_themselves_and_a_reset_forgets_it(rig, drive):
    true = {name: (x, y, 2.5) for name, (x, y, _) in places(drive.beacon_map).items()}
    rig.start("calibrator", method="survey")
    player = Player(rig, "calibrator", delay=EPOCH)
    player.connect(["ranges"])
    player.play([between(true, 0.0)])
    saved = rig.call(Trigger, "calibrator/save_map")
    assert saved.success, saved.message
    assert spans(places(read_map(rig.folder / "map.yaml"))) == pytest.approx(spans(true), abs=0.01)

    assert rig.call(Trigger, "calibrator/reset").success
    assert "no usable range" in rig.call(Trigger, "calibrator/save_map").message


def test_the_simulator_plays_what_beacons_measure_of_each_other(rig):
    rig.start("calibrator", method="survey")
    simulator = rig.start("simulator", scenario="anchors", speed=20.0, wait_for_subscribers=1)
    rig.wait("their ranges", lambda: int(rig.status("calibrator", "used") or 0) > 0)
    rig.wait("the simulator to end", lambda: simulator.process.poll() == 0)


def test_ranges_between_beacons_add_one_that_the_robot_never_heard(rig, drive):
    true = places(drive.beacon_map)
    true["far"] = (14.0, 3.0, next(iter(true.values()))[2])
    rig.start("calibrator", robot_id="r1")
    robot = Robot(rig, drive, "calibrator")
    robot.play([*drive.between(0, 30), between(true, 30.0)])
    robot.pose_after(drive.between(30, 50))
    saved = rig.call(Trigger, "calibrator/save_map")
    assert saved.success, saved.message
    found = read_map(rig.folder / "map.yaml")
    assert not found.may_be_mirrored
    assert math.dist(found.located()["far"].position[:2], true["far"][:2]) < 1.0
