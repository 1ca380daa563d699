"""Ranges between the robots that make a map."""

from dataclasses import replace

import numpy as np
from calibration_site import calibrated, shape_error
from fleet_hall import EAST, MIDDLE, RADIO, WEST, hall, path_error

from wsn_localization.api import BeaconMap, Range, Settings
from wsn_localization.estimators.drive_log import DriveLog
from wsn_localization.estimators.fleet_tying import tie_fleet
from wsn_localization.estimators.robots import split_by_robot
from wsn_localization.simulation.scenario import Wall
from wsn_localization.solvers.fleet_problem import FleetGuess
from wsn_localization.solvers.peer_factors import PeerFactors


def test_they_hold_a_robot_that_has_lost_its_beacons():
    slipping = replace(EAST, odometry=replace(EAST.odometry, speed_noise=0.1, turn_noise=0.15))
    made = hall(WEST, slipping, MIDDLE, peer_radio=RADIO)
    heard = [
        r for r in made.run.ranges if r.observer != "east" or r.target in made.truth or r.t < 12
    ]
    beacons_only = [each for each in heard if each.target not in made.truth]
    spoilt = [Range(1.0, "west", "east", np.nan), Range(1e4, "west", "east", 3.0)]
    alone, helped = (
        calibrated(replace(made, run=replace(made.run, ranges=ranges)))
        for ranges in (beacons_only, heard + spoilt)
    )
    assert path_error(made, helped, "east") < 0.7 * path_error(made, alone, "east")
    assert helped.health["west"].used > 1.5 * alone.health["west"].used
    assert 2 <= helped.health["west"].dropped["between robots"] < 10


def test_a_wall_between_two_robots_does_not_bend_the_map():
    made = hall(WEST, EAST, peer_radio=RADIO, walls=(Wall((6.1, 2.0), (6.1, 3.5), delay=0.5),))
    assert shape_error(made, calibrated(made).beacon_map) < 0.15


def test_their_jacobian_matches_a_numerical_one():
    made, drives = hall(WEST, EAST, peer_radio=RADIO), {}
    for name, robot in split_by_robot(made.run, Settings(), ()).items():
        log = DriveLog()
        for measurement in robot.measurements:
            log.add(measurement)
        drives[name] = log.drive()
    problem = tie_fleet(drives, BeaconMap(), Settings(), lambda share: None)
    peers = PeerFactors(problem, made.run.ranges, len(problem.guess.values))
    paths = problem.guess.paths
    flat = np.r_[np.vstack(paths).ravel(), problem.guess.values, 1.01, 0.1, 0.98, -0.1]

    def at(vector):
        *parts, values = np.split(vector, np.cumsum([path.size for path in paths]))
        return peers.linearize(FleetGuess([part.reshape(-1, 3) for part in parts], values))

    step = 1e-6 * np.random.default_rng(0).standard_normal(len(flat))
    # The rows leave out how the drift bends the short way from a keyframe to a reading.
    for member in problem.members:
        step[np.vstack(paths).size + member.own[:5]] = 0.0
    linear = at(flat)
    change = (at(flat + step).cost - at(flat - step).cost) / 2
    np.testing.assert_allclose(change, -2 * linear.errors @ (linear.jacobian @ step), rtol=1e-4)
