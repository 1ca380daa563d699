import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from wsn_localization.core.errors import SettingError
from wsn_localization.core.geometry import wrap
from wsn_localization.simulation.scenario import (
    BeaconSpec,
    BearingSpec,
    FreeTag,
    RadioSpec,
    Robot,
    Scenario,
    Tag,
    Wall,
    fleet_of,
    load_scenario,
)
from wsn_localization.simulation.simulator import simulate

EXACT = RadioSpec(noise=0, mode="frame", rate=10)
# Parked at the corners of a 3-4-5 triangle. `a` faces north.
YARD = Scenario(
    beacons=(BeaconSpec("N", (0, 9, 2)), BeaconSpec("S", (0, -9, 2), silent=((0, 10),))),
    robots=(Robot("a", (0, 0, math.pi / 2)), Robot("b", (3, 0, 0), has_odometry=False)),
    tags=(FreeTag("c", ((0, 4, 0),)),),
    radio=EXACT,
    peer_radio=EXACT,
    bearings=BearingSpec(noise=0),
    duration=20,
)


def run_of(**changes):
    return simulate(replace(YARD, **changes)).run


def links(readings):
    return Counter(each.observer + each.target for each in readings)


def between_members(run):
    return [each for each in run.ranges if each.target.islower()]


def test_every_member_ranges_to_every_other():
    heard = {(each.observer + each.target, each.distance) for each in between_members(run_of())}
    assert heard == {("ab", 3), ("ba", 3), ("ac", 4), ("ca", 4), ("bc", 5), ("cb", 5)}


def test_a_sequential_radio_shares_its_polls_among_those_in_reach():
    run = run_of(peer_radio=replace(EXACT, mode="sequential", reach=4.5))
    assert links(between_members(run)) == {"ab": 100, "ac": 100, "ba": 200, "ca": 200}


def test_a_wall_between_members_delays_and_loses_ranges_and_loses_bearings():
    run = run_of(walls=(Wall((1, -0.5), (1, 0.5), delay=0.4, loss=0.5),))
    through = [each.distance - 3 for each in run.ranges if each.observer + each.target == "ab"]
    assert 75 < len(through) < 125 and np.mean(through) == pytest.approx(0.4, abs=0.06)
    seen = links(run.bearings)
    assert 35 < seen["ab"] < 65 and seen["ac"] == 100


def test_a_link_has_one_slow_error_for_both_directions():
    run = run_of(peer_radio=replace(EXACT, link_noise=0.2, link_time=3), duration=300)
    series = {
        link: [each.distance for each in run.ranges if each.observer + each.target == link]
        for link in ("ab", "ba", "ac")
    }
    _, same, other = np.corrcoef(list(series.values()))[0]
    assert same > 0.95 and abs(other) < 0.3
    assert np.std(series["ab"]) == pytest.approx(0.2, rel=0.25)


def test_bearings_are_counter_clockwise_from_the_heading_and_only_robots_take_them():
    seen = {each.observer + each.target: each.azimuth for each in run_of().bearings}
    assert {link[0] for link in seen} == {"a", "b"}
    expected = {"ab": -math.pi / 2, "ac": 0, "aN": 0, "bc": math.atan2(4, -3)}
    assert {link: seen[link] for link in expected} == pytest.approx(expected)
    assert min(each.t for each in run_of().bearings if each.target == "S") >= 10


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({"field_of_view": 1.0}, {"ac", "aN"}),
        ({"reach": 4.5}, {"ab", "ac", "ba"}),
        ({"of": "beacons"}, {"aN", "aS", "bN", "bS"}),
        ({"of": "members"}, {"ab", "ac", "ba", "bc"}),
    ],
)
def test_what_is_out_of_view_is_not_seen(limits, expected):
    assert set(links(run_of(bearings=BearingSpec(**limits)).bearings)) == expected


def test_bearings_have_their_noise_loss_and_outliers():
    run = run_of(bearings=BearingSpec(rate=200, noise=0.05, loss=0.25, outliers=0.1))
    errors = wrap(np.array([b.azimuth for b in run.bearings if b.observer + b.target == "ac"]))
    assert len(errors) == pytest.approx(3000, rel=0.05)
    assert np.mean(np.abs(errors) > 0.2) == pytest.approx(0.094, abs=0.02)
    assert errors[np.abs(errors) < 0.2].std() == pytest.approx(0.05, rel=0.1)


def test_a_robots_tags_are_ranged_where_they_sit_and_not_by_each_other():
    tags = (Tag("f", (1, 0, 0)), Tag("r", (-1, 0, 0)))
    run = run_of(robots=(YARD.robots[0], replace(YARD.robots[1], tags=tags)), tags=())
    heard = {(each.observer + each.target, each.distance) for each in between_members(run)}
    assert heard == {("af", 4), ("fa", 4), ("ar", 2), ("ra", 2)}


def test_a_member_hears_only_its_beacons():
    a, b = YARD.robots
    run = run_of(robots=(replace(a, hears=("S",)), replace(b, hears=())))
    assert {link for link in links(run.ranges + run.bearings) if not link.islower()} == {
        "aS",
        "cN",
        "cS",
    }
    with pytest.raises(SettingError, match="a hears 'W', which is no beacon"):
        replace(YARD, robots=(replace(a, hears=("W",)),))


def test_a_robot_that_is_switched_off_is_neither_heard_nor_true():
    late = Robot("a", waypoints=((20, 0),), present=((4, 8),), known_start=True)
    made = simulate(replace(YARD, robots=(late, YARD.robots[1])))
    run, truth = made.run, made.truth["a"]
    readings = [each for each in run.ranges + run.bearings if "a" in (each.observer, each.target)]
    for times in ([each.t for each in readings], [each.t for each in run.odometry], truth.t):
        assert 4 <= min(times) < 4.1 and 7.9 < max(times) < 8
    assert run.odometry[-1].v == 0 < run.odometry[-2].v
    assert (run.starts[0].t, run.starts[0].position) == (4, pytest.approx((2, 0, 0)))


def test_measuring_each_other_leaves_the_other_sensors_as_they_were():
    together = replace(load_scenario("fleet"), duration=5)
    run, alone = (simulate(s).run for s in (together, replace(together, peer_radio=None)))
    assert (run.odometry, run.bearings) == (alone.odometry, alone.bearings)
    assert [each for each in run.ranges if each.target.isupper()] == alone.ranges
    assert {each.observer for each in alone.ranges} == {"r1", "r2", "r3"}


@pytest.mark.parametrize("count", [2, 5, 8, 64])
def test_a_fleet_of_any_size_gives_each_robot_the_same_to_hear(count):
    scenario = replace(load_scenario(f"fleet:{count}"), duration=4)
    assert scenario.robots == fleet_of(count).robots and len(scenario.robots) == count
    ranges = simulate(scenario).run.ranges
    for number in range(1, count + 1):
        targets = [each.target for each in ranges if each.observer == f"r{number}"]
        assert sum(target.startswith("r") for target in targets) >= 15
        beacons = {target for target in targets if target.startswith("B")}
        assert len(beacons) >= 4 if number % 4 else not beacons
