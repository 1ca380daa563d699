"""Peers on a network that loses, delays, repeats and lies."""

import math
from dataclasses import replace

import numpy as np
import pytest
from fleet_site import FLEET, fleet, inside, played, rmse, together

from wsn_localization.api import Belief, Peer, Range, Settings, load_scenario, simulate
from wsn_localization.estimators.network import Network

ALL_HEAR = {"r3": {"hears": None}}


def network(made, deliver=None):
    """`deliver` turns a belief and its listeners into those that are really sent."""
    made_for = list(made.truth)
    team = Network(made.beacon_map, Settings(), made_for, made_for)
    if deliver:
        send = team.send
        team.send = lambda *message: [send(*each) for each in deliver(*message)]
    return team


def test_with_three_in_ten_messages_lost_the_ellipses_hold_what_they_promise():
    made = [simulate(replace(load_scenario("rough_fleet"), duration=60), seed) for seed in range(4)]
    runs = [together(each, "distributed", message_loss=0.3) for each in made]
    assert 0.90 <= np.mean([inside(each, 6) for each in runs]) <= 0.99
    assert max(rmse(each, 6) for each in runs) < 0.15


def test_talk_in_loops_does_not_make_up_for_silent_beacons():
    beacons = tuple(replace(each, silent=((10, 99),)) for each in FLEET.beacons)
    made = fleet(duration=70, scenario={"beacons": beacons})
    tracks, best_possible = together(made, "distributed"), together(made, "joint")
    for name, track in tracks.items():
        assert track.during(65).sigmas.mean() > best_possible[name].during(65).sigmas.mean()
    assert inside(tracks, 10) > 0.9


def test_a_chain_of_robots_without_beacons_is_localized_hop_by_hop():
    made = fleet(duration=30, r2={"hears": ()}, r3={"hears": ()})
    chain = [{"r1", "r2"}, {"r2", "r3"}, {"r3", "r4"}]

    def kept(readings):
        return [r for r in readings if r.target.isupper() or {r.observer, r.target} in chain]

    made = replace(
        made, run=replace(made.run, ranges=kept(made.run.ranges), bearings=kept(made.run.bearings))
    )
    team = network(made)
    tracks = played(made, team)
    assert [team.peers[name].belief(31).hops for name in made.truth] == [0, 1, 2, 3]
    assert tracks["r4"].during(22).rmse() < 0.6
    assert inside(tracks, 22) > 0.85


def test_repeated_and_overtaken_beliefs_change_nothing():
    made, last = fleet(duration=12), {}

    def again(belief, listeners):
        older, last[belief.robot] = last.get(belief.robot, belief), belief
        return [(belief, listeners), (belief, listeners), (older, listeners)]

    once, often = played(made, network(made)), played(made, network(made, again))
    assert often["r4"].during(6).sigmas.mean() == pytest.approx(
        once["r4"].during(6).sigmas.mean(), rel=0.03
    )


def test_beliefs_may_come_half_a_second_late():
    made, under_way = fleet(), []

    def slowly(belief, listeners):
        under_way.append((belief, listeners))
        return [under_way.pop(0) for each, _ in list(under_way) if each.t < belief.t - 0.4]

    tracks = played(made, network(made, slowly))
    assert rmse(tracks, 8) < 0.13
    assert inside(tracks, 8) > 0.85


def test_a_split_network_carries_on_and_heals():
    made = fleet(duration=40)

    def split(belief, listeners):
        side = {"r1", "r2"} if belief.robot in ("r1", "r2") else {"r3", "r4"}
        return [(belief, [each for each in listeners if each in side or not 10 < belief.t < 28])]

    tracks = played(made, network(made, split))
    assert inside(tracks, 10) > 0.88
    assert tracks["r4"].during(27, 28).sigmas.min() > tracks["r4"].during(38).sigmas.max()
    assert rmse(tracks, 32) < 0.12


@pytest.mark.parametrize("name", ["r1", "r4"])
def test_a_restarted_peer_is_back_in_seconds_and_the_rest_carry_on(name):
    made = fleet()
    team = network(made)

    def restart(t):
        if math.isclose(t, 12.0):
            team.peers[name].__init__(made.beacon_map, Settings(motion="odometry"), name)

    tracks = played(made, team, restart)
    assert np.diff(tracks[name].t).max() < 3
    assert tracks.pop(name).during(17).errors.max() < 0.3
    assert max(each.during(8).errors.max() for each in tracks.values()) < 0.3


@pytest.mark.parametrize("off", [1.0, 5.0])
@pytest.mark.parametrize("since", [0, 10])
def test_a_peer_that_is_confidently_wrong_drags_nobody_off(off, since):
    made = fleet(duration=30, **ALL_HEAR)

    def lying(belief, listeners):
        if belief.robot == "r2" and belief.t >= since:
            x, y, z = belief.position
            sure = tuple((1e-4 * np.eye(4)).flat)
            belief = replace(belief, position=(x + 0.8 * off, y - 0.6 * off, z), covariance=sure)
        return [(belief, listeners)]

    tracks = played(made, network(made, lying))
    assert max(tracks[name].during(8).errors.max() for name in ("r1", "r3")) < 0.3
    assert tracks["r4"].during(12).rmse() < 0.25


GOOD = Belief(1.0, "r2", (1.0, 2.0, 0.0), 0.0, tuple(np.eye(4).flat))


@pytest.mark.parametrize(
    "fault",
    [
        {"position": (math.nan, 0.0, 0.0)},
        {"covariance": (1.0,) * 15},
        {"covariance": tuple((-np.eye(4)).flat)},
        {"velocity": (1e9, 0.0, 0.0)},
        {"robot": "A"},
        {"hops": -1},
        {"readings": (Range(1.0, "r2", "r1", math.inf),)},
        {"readings": (Range(1.0, "somebody else", "r1", 2.0),)},
    ],
)
def test_a_malformed_belief_is_counted(fault):
    peer = Peer(fleet(duration=1).beacon_map, robot="r1")
    peer.add(GOOD)
    peer.add(replace(GOOD, **fault))
    assert peer.health().dropped == {"invalid belief": 1}


def test_a_peer_on_another_clock_is_named():
    peer = Peer(fleet(duration=1).beacon_map, robot="r1")
    peer.estimate(100.0)
    for _ in range(30):
        peer.add(GOOD)
    assert "'r2' are stamped -99.0 s off" in peer.health().warnings[0]
