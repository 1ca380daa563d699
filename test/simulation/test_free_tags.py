import math
from dataclasses import replace

import numpy as np
import pytest

from wsn_localization.core.errors import SettingError
from wsn_localization.simulation.flying import Flight
from wsn_localization.simulation.scenario import (
    BeaconSpec,
    FreeTag,
    RadioSpec,
    Robot,
    Scenario,
    load_scenario,
)
from wsn_localization.simulation.simulator import simulate

BEACON = BeaconSpec("A", (0, 0, 2))
DRONE = FreeTag("0090", ((1, 1, 0), (4, 1, 2), (4, 5, 1), (1, 1, 0)), laps=2, speed=1)


def play(*tags, robots=(), duration=None):
    radio = RadioSpec(noise=0)
    return simulate(Scenario((BEACON,), robots, radio=radio, duration=duration, tags=tags))


def test_a_tag_passes_smoothly_through_its_waypoints_from_rest_to_rest():
    made = play(DRONE)
    path = made.truth["0090"].poses
    for waypoint in DRONE.waypoints:
        assert np.linalg.norm(path[:, :3] - waypoint, axis=1).min() < 0.05
    velocity = np.diff(path[:, :3], axis=0) * 20
    assert np.abs(np.diff(velocity, axis=0) * 20).max() < 2
    assert np.abs(velocity[[0, -1]]).max() < 0.05
    assert np.isnan(path[:, 3]).all() and made.run.odometry == []
    places = Flight(DRONE).positions_at(np.array([each.t for each in made.run.ranges]))
    assert [each.distance for each in made.run.ranges] == pytest.approx(
        [math.dist(place, BEACON.position) for place in places]
    )


def test_a_tag_is_heard_and_has_a_truth_only_while_it_is_present():
    made = play(replace(DRONE, present=((2, 4), (7, 8))), duration=10)
    for times in (made.truth["0090"].t, [each.t for each in made.run.ranges]):
        assert len(times) == 60 and set(np.floor(times)) == {2, 3, 7}


def test_a_tag_with_one_waypoint_lies_still_until_the_robot_arrives():
    robot = Robot(waypoints=((3, 0),), has_odometry=False)
    made = play(FreeTag("box", ((1, 2, 3),)), robots=(robot,))
    assert np.allclose(made.truth["box"].poses[:, :3], (1, 2, 3))
    assert made.truth["box"].t[-1] == pytest.approx(made.truth["r1"].t[-1], abs=0.06)
    assert made.run.odometry == [] and {each.observer for each in made.run.ranges} == {"r1", "box"}


def test_an_endless_flight_is_refused():
    with pytest.raises(SettingError, match=r"tag 0090 needs over .* set a duration"):
        play(replace(DRONE, speed=1e-6))


def test_the_built_in_tags_stay_between_the_beacons():
    made = simulate(load_scenario("tags"))
    assert {each.tag for each in made.run.tdoa} == set(made.truth) == {"drone1", "drone2", "badge"}
    places = np.vstack([path.poses[:, :3] for path in made.truth.values()])
    assert (places > 0).all() and (places < (10, 8, 3.5)).all()
