"""These tests run the installed nodes as processes, and talk to them over DDS."""

import math

import numpy as np
import pytest

from wsn_localization.formats.map_file import write_map
from wsn_localization.nodes.harness.rig import Rig
from wsn_localization.nodes.playback import choose_robot, frames_of, seen_from_start
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import simulate


class Drive:
    """A drive, with the truth seen from its start, and odometry that starts elsewhere."""

    def __init__(self, scenario):
        simulation = simulate(load_scenario(scenario), 0)
        robot = choose_robot(simulation.run)
        simulation = seen_from_start(simulation, robot)
        self.beacon_map, self.truth = simulation.beacon_map, simulation.truth[robot]
        self.frames = frames_of(simulation.run, robot, (5.0, -3.0, math.pi / 2))

    def between(self, start, end):
        return [frame for frame in self.frames if start <= frame.t < end]

    def true_pose(self, t):
        return self.truth.poses[np.abs(self.truth.t - t).argmin(), [0, 1, 3]]


@pytest.fixture(scope="session")
def drive():
    return Drive("demo")


@pytest.fixture(scope="session")
def tdoa_drive():
    return Drive("tdoa")


@pytest.fixture
def rig(tmp_path):
    """Each test also checks that its nodes met no internal error, and ended cleanly on Ctrl-C."""
    with Rig(tmp_path) as rig:
        yield rig
        for node in rig.processes:
            if node.process.poll() is None:
                assert node.stop() == 0, node.log()
            assert "Traceback" not in node.log()


@pytest.fixture
def true_map(tmp_path, drive):
    write_map(tmp_path / "true.yaml", drive.beacon_map)
    return str(tmp_path / "true.yaml")
