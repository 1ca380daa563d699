from dataclasses import replace

import pytest
from watching import Robot

from wsn_localization.core.settings import Settings
from wsn_localization.estimators.tracker import Tracker
from wsn_localization.formats.map_file import write_map
from wsn_localization.nodes.playback import frames_of
from wsn_localization.simulation.scenario import BearingSpec, RadioSpec, load_scenario
from wsn_localization.simulation.simulator import simulate


def test_the_tracker_finds_its_robot_by_bearings_alone_as_it_would_offline(rig):
    camera = {"bearings": BearingSpec(), "radio": RadioSpec(loss=1), "duration": 12}
    made = simulate(replace(load_scenario("demo"), **camera))
    write_map(rig.folder / "room.yaml", made.beacon_map)
    rig.start("tracker", map_file="room.yaml")
    pose = Robot(rig, None, "tracker").pose_after(frames_of(made.run, "r1"))

    offline = Tracker(made.beacon_map, Settings(motion="odometry"))
    for measurement in made.run.measurements():
        offline.add(measurement)
    expected, found = offline.estimate(12), (pose.x, pose.y, pose.yaw)
    assert found == pytest.approx((expected.x, expected.y, expected.yaw), abs=0.01)
    assert found == pytest.approx(made.truth["r1"].poses[-1, [0, 1, 3]], abs=0.3)
