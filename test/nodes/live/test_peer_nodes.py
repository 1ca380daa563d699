import math
from dataclasses import replace

import pytest
from crew import Crew, without_odometry
from rosgraph_msgs.msg import Clock
from watching import EPOCH, wait_for_log

import wsn_localization.msg as msg
from wsn_localization.core.measurements import Belief, Range
from wsn_localization.nodes.belief_messages import belief_message
from wsn_localization.nodes.managed import SENSOR
from wsn_localization.nodes.messages import stamp_at

ROBOTS = ["r1", "r2", "r3", "r4"]


@pytest.mark.parametrize(("beliefs_to", "victim"), [("all", "r4"), ("neighbours", "r1")])
def test_a_deaf_robot_is_localized_by_its_peers_and_one_of_them_restarts(rig, beliefs_to, victim):
    crew = Crew(rig)
    beacons = crew.made.beacon_map.beacons
    assert not [r for r in crew.made.run.ranges if r.observer == "r4" and r.target in beacons]

    def start(name):
        return rig.start_for(name, "peer", map_file=crew.map_file, beliefs_to=beliefs_to)

    peers = {name: start(name) for name in ROBOTS}
    for name in ROBOTS:
        crew.join(name, f"{name}/peer")
    crew.play_until(lambda: all(crew.transforms.values()))
    crew.play(8)
    crew.assert_on_track(*ROBOTS)
    for name in ROBOTS:
        crew.assert_transform_gives_the_pose(name)
    rig.wait("the verdict", lambda: rig.status("peer r4", "localizable") == "unique")

    rig.kill(peers[victim])
    del crew.players[victim]
    before = {name: len(crew.poses[name]) for name in crew.players}
    crew.play(8)
    crew.assert_on_track(*crew.players)
    assert all(len(crew.poses[name]) - count > 140 for name, count in before.items())

    start(victim)
    crew.join(victim, f"{victim}/peer")
    crew.play_until(lambda: crew.transforms[victim])
    crew.play(8)
    crew.assert_on_track(*ROBOTS)
    crew.assert_transform_gives_the_pose(victim)


def test_malformed_beliefs_are_counted_and_tracking_goes_on(rig):
    crew = Crew(rig)
    peer = rig.start_for(
        "r1", "peer", map_file=crew.map_file, silence_timeout=3600, beliefs_to="all"
    )
    beliefs = rig.node.create_publisher(msg.Belief, "beliefs", 100)
    crew.join("r1", "r1/peer")
    crew.play(5)

    def knock():
        beliefs.publish(belief_message(replace(good, robot="far", readings=()), "map"))
        return rig.received("peer r1", "beliefs")

    t, spread = EPOCH + 5, tuple(0.01 * (index % 5 == 0) for index in range(16))
    good = Belief(t, "r2", (9, 3, 0), 0, spread, readings=(Range(t, "r2", "r1", 6),))
    rig.wait("a belief to arrive", knock)
    crew.play(0.5)
    for change in [
        {"robot": ""},
        {"position": (math.nan, 0, 0)},
        {"covariance": tuple(-each for each in spread)},
        {"velocity": (math.inf, 0, 0)},
        {"readings": (Range(t, "r2", "r1", -4500),)},
        {"t": t + 3600, "readings": ()},
    ]:
        beliefs.publish(belief_message(replace(good, **change), "map"))
    beliefs.publish(belief_message(good, "hall"))
    wait_for_log(rig, peer, "beliefs: 'r2' is in the frame 'hall', not 'map'")
    causes = {"invalid belief": "5", "belief off the clock": "1", "belief in another frame": "1"}
    for cause, count in causes.items():
        rig.wait(cause, lambda c=cause, n=count: rig.status("peer r1", f"dropped: {c}") == n)
    crew.play(3)
    crew.assert_on_track("r1")


def test_a_peer_without_odometry_follows_the_clock_and_tells_where_it_is(rig):
    crew = Crew(rig, without_odometry("r1"))
    settings = {"motion": "velocity", "height": 0, "use_sim_time": True, "beliefs_to": "all"}
    rig.start_for("r1", "peer", map_file=crew.map_file, **settings)
    clock = rig.node.create_publisher(Clock, "clock", 10)
    beliefs = []
    rig.node.create_subscription(msg.Belief, "beliefs", lambda each: beliefs.append(each), SENSOR)
    crew.join("r1", "r1/peer", ["ranges", "bearings"], delay=0.0)

    def tell_the_time():
        clock.publish(Clock(clock=stamp_at(crew.t)))

    crew.play_until(lambda: crew.has_pose("r1", since=5) and beliefs, tell_the_time)
    crew.assert_on_track("r1")
    rig.wait("a belief with a pose", lambda: beliefs[-1].hops == 0)
    assert beliefs[-1].robot_id == "r1" and not crew.transforms["r1"]


def test_a_peer_says_when_no_reading_bears_its_id(rig):
    crew = Crew(rig)
    peer = rig.start_for("r1", "peer", map_file=crew.map_file, silence_timeout=0.1)
    crew.join("r1", "r1/peer")
    crew.players["r1"].play([replace(crew.frames["r1"][0], ranges=[Range(0, "uwb", "A", 3)])])
    wait_for_log(rig, peer, "r1/ranges: no reading names 'r1'; set robot_id or tags")
