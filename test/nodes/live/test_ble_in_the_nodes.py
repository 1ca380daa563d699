import math
from dataclasses import replace

import pytest
from watching import Robot

from wsn_localization.core.settings import Settings
from wsn_localization.estimators.tracker import Tracker
from wsn_localization.formats.map_file import write_map
from wsn_localization.nodes.playback import frames_of
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import simulate


def test_the_tracker_takes_what_fixed_arrays_hear_and_see_as_it_would_offline(rig):
    made = simulate(replace(load_scenario("ble_arrays"), tags=(), duration=15))
    write_map(rig.folder / "room.yaml", made.beacon_map)
    rig.start("tracker", map_file="room.yaml", motion="odometry")
    frames = frames_of(made.run, "r1", beacons=made.beacon_map.beacons)
    pose = Robot(rig, None, "tracker").pose_after(frames)

    offline = Tracker(made.beacon_map, Settings(motion="odometry"))
    for measurement in made.run.measurements():
        offline.add(measurement)
    expected, found = offline.estimate(15), (pose.x, pose.y, pose.yaw)
    assert found == pytest.approx((expected.x, expected.y, expected.yaw), abs=0.01)
    assert math.dist(found[:2], made.truth["r1"].poses[-1, :2]) < 0.4

    used = offline.health().used
    assert used > max(len(made.run.rssi), len(made.run.bearings)), "one kind was passed over"
    rig.wait("the same count", lambda: rig.status("tracker", "used") == str(used))
