import math

import numpy as np
import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.core.measurements import Odometry, Range, Run
from wsn_localization.nodes.playback import choose_robot, frames_of, seen_from_start
from wsn_localization.simulation.scenario import load_scenario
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
