import math
from dataclasses import replace

import numpy as np
import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.core.measurements import Odometry, Range, Run, Tdoa
from wsn_localization.nodes.playback import (
    cast_of,
    choose_robot,
    frames_of,
    frames_without_odometry,
    part_of,
    seen_from_start,
    true_pose_at,
)
from wsn_localization.simulation.scenario import Robot, Tag, load_scenario
from wsn_localization.simulation.simulator import simulate

RUN = Run(
    odometry=[Odometry(1, "a", 1, 0), Odometry(1, "b", 9, 9), Odometry(2, "a", 0, 0, vy=2)],
    ranges=[
        Range(t, observer, "A", 3) for t, observer in [(0.5, "a"), (2, "a"), (2, "b"), (3, "a")]
    ],
)


def test_frames_hold_one_robots_poses_and_all_its_ranges():
    frames = frames_of(RUN, "a", (5, -3, math.pi / 2))
    assert [frame.t for frame in frames] == [1, 2, 3]
    np.testing.assert_allclose([frame.pose[:2] for frame in frames], [(5, -3), (5, -2), (3, -2)])
    assert [[each.t for each in frame.ranges] for frame in frames] == [[0.5], [2], [3]]


def test_time_differences_are_framed_with_and_without_odometry():
    tdoa = [Tdoa(t, tag, "A", "B", 1) for t, tag in [(1.5, "a"), (1.5, "b"), (4, "a")]]
    frames = frames_of(replace(RUN, tdoa=tdoa), "a")
    assert [(frame.t, frame.tdoa) for frame in frames] == [(1, []), (2, tdoa[:1]), (4, tdoa[2:])]
    frames = frames_without_odometry(Run(tdoa=tdoa), 5)
    assert [(each.t, each.tdoa) for each in frames if each.tdoa] == [(1.5, tdoa[:2]), (4, tdoa[2:])]
    assert (frames[-1].t, frames[-1].pose) == (5, None)


def test_one_robot_with_odometry_is_played_or_else_every_tag():
    flying = replace(load_scenario("tags"), duration=12)
    assert list(cast_of(flying)) == ["drone1", "drone2", "badge"]
    mixed = replace(flying, robots=(Robot("r", tags=(Tag("front"),)),))
    played = part_of(simulate(mixed), cast_of(mixed))
    assert {each.tag for each in played.run.tdoa} == {"front"} and list(played.truth) == ["r"]
    played = part_of(simulate(mixed), cast_of(mixed, "drone2"))
    assert played.run.odometry == []
    assert true_pose_at(played.truth["drone2"], 9.95) is None
    assert true_pose_at(played.truth["drone2"], 10).z == played.truth["drone2"].poses[0, 2]
    with pytest.raises(InputError, match="no robot or tag 'x', only r, drone1"):
        cast_of(mixed, "x")


def test_a_missing_robot_is_named():
    assert choose_robot(RUN) == "a"
    with pytest.raises(InputError, match="robot 'c'"):
        choose_robot(RUN, "c")


def test_the_truth_from_the_start_begins_at_the_origin_and_keeps_its_distances():
    simulation = simulate(load_scenario("demo"), 0)
    robot = choose_robot(simulation.run)
    moved = seen_from_start(simulation, robot)
    assert moved.truth[robot].poses[0] == pytest.approx([0, 0, 0, 0])

    def distances(of):
        beacons = np.array([each.position for each in of.beacon_map.beacons.values()])
        return np.linalg.norm(of.truth[robot].poses[:, None, :3] - beacons, axis=2)

    np.testing.assert_allclose(distances(moved), distances(simulation))


def test_what_the_arrays_measure_of_a_robot_is_played_with_it_and_turns_with_the_map():
    made = simulate(replace(load_scenario("ble_arrays"), duration=2))
    part = seen_from_start(part_of(made, {"r1": ["r1"]}), "r1")
    frames = frames_of(part.run, "r1")
    for kind in ("bearings", "rssi"):
        played = [each for frame in frames for each in getattr(frame, kind)]
        assert played
        assert played == [each for each in getattr(made.run, kind) if each.target == "r1"]
    assert part.beacon_map.beacons["A"].yaw == pytest.approx(0.6 - 0.3)
