import math
from dataclasses import replace

import numpy as np
import pytest
from crew import Crew, without_odometry
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from watching import EPOCH, wait_for_log

from wsn_localization.core.measurements import KnownPose, Range
from wsn_localization.msg import TagPoseArray
from wsn_localization.nodes.harness.player import Player
from wsn_localization.nodes.messages import seconds
from wsn_localization.simulation.scenario import FreeTag

ROBOTS = ["r1", "r2", "r3", "r4"]
BADGE = FreeTag("0090", ((4, 4, 0), (10, 4, 0), (10, 7, 0), (4, 4, 0)), laps=4)


def test_members_with_and_without_odometry_are_found_join_and_leave(rig):
    crew = Crew(rig, replace(without_odometry("r2"), tags=(BADGE,)))
    fleet = rig.start("fleet", map_file=crew.map_file, height=0, member_timeout=5)
    lists = rig.record(TagPoseArray, "tag_poses", latched=True)
    crew.join("r1", "fleet")
    crew.join("r2", "fleet", ["ranges", "bearings"])
    crew.join("r3", "fleet")
    # Its id can name no namespace, so it is heard on the node's own topic.
    crew.players["0090"] = Player(rig, "fleet", delay=EPOCH)
    crew.players["0090"].connect(["ranges"])
    crew.play(15)
    crew.assert_on_track("r1", "r2", "r3")
    rig.wait("the tags", lambda: lists and {tag.id for tag in lists[-1].tags} == {"r2", "0090"})
    (badge,) = (tag for tag in lists[-1].tags if tag.id == "0090")
    true, place = crew.true_pose("0090", seconds(badge.stamp) - EPOCH), badge.pose.pose.position
    assert math.dist((place.x, place.y), (true.x, true.y)) < 0.4

    crew.join("r4", "fleet")
    crew.play(15)
    crew.assert_on_track(*ROBOTS)
    for name in ("r1", "r3", "r4"):
        crew.assert_transform_gives_the_pose(name)
    for name in ("r4", "0090"):
        rig.wait(name, lambda n=name: rig.status(f"fleet {n}", "localizable") == "unique")

    gone = crew.players.pop("r3")
    for publisher in (gone.odometry, gone.ranges, gone.tdoa, gone.bearings, gone.rssi):
        rig.node.destroy_publisher(publisher)
    crew.play(8)
    wait_for_log(rig, fleet, "'r3' has left")
    crew.assert_on_track("r1", "r2", "r4")
    crew.join("r3", "fleet")
    crew.play(15)
    crew.assert_on_track(*ROBOTS)


def test_a_wrong_clock_and_wrong_ids_harm_nobody_else_and_a_replay_starts_anew(rig):
    crew = Crew(rig)
    fleet = rig.start("fleet", map_file=crew.map_file, members=ROBOTS[:3], shared_tf=True)
    for name, delay in (("r1", EPOCH), ("r2", EPOCH), ("r3", EPOCH - 100)):
        crew.join(name, "fleet", tf="tf", delay=delay)
    crew.frames["r1"][100].ranges.append(Range(5, "uwb_link", "A", 3))
    crew.frames["r1"][110].ranges.append(Range(1e8, "r1", "A", 3))
    crew.play(15)
    crew.assert_on_track("r1", "r2")
    crew.assert_transform_gives_the_pose("r2", child="r2/odom")
    wait_for_log(rig, fleet, "s behind the fleet's, and are dropped")
    wait_for_log(rig, fleet, "r1/ranges: readings that do not name 'r1' are dropped")
    assert "r3/odom: stamps are" in fleet.log()

    del crew.players["r3"]
    crew.tick = 0
    crew.play(10)
    rig.wait("poses of the replay", lambda: not any(crew.has_pose(n, 11) for n in crew.players))
    crew.assert_on_track("r1", "r2")


def test_it_takes_an_initial_pose_resets_and_goes_through_its_lifecycle(rig):
    crew = Crew(rig)
    rig.start("fleet", map_file=crew.map_file, members=["r4"])
    crew.join("r4", "fleet")
    crew.play(1)
    assert not crew.poses["r4"]  # it hears no beacon, and is alone

    true = crew.true_pose("r4", crew.t)
    crew.players["r4"].give(KnownPose(crew.t, "r4", (true.x, true.y, 0), true.yaw))
    crew.play_until(lambda: crew.poses["r4"])
    crew.assert_on_track("r4")
    assert rig.call(Trigger, "fleet/reset").success
    rig.wait("the reset", lambda: rig.status("fleet r4", "state") == "waiting")

    assert rig.change_state("fleet", "deactivate", "cleanup")
    rig.wait("no topics", lambda: not crew.players["r4"].odometry.get_subscription_count())
    assert rig.change_state("fleet", "configure", "activate")
    rig.wait("the topics", crew.players["r4"].odometry.get_subscription_count)


@pytest.mark.parametrize("node", ["fleet", "peer"])
def test_the_simulator_plays_a_whole_fleet_to_them(rig, node):
    scenario = rig.folder / "pair.yaml"
    scenario.write_text(PAIR)
    found = {n: rig.record(PoseWithCovarianceStamped, f"{n}/pose", latched=True) for n in "ab"}
    true = {name: rig.record(PoseStamped, f"{name}/true_pose") for name in "ab"}
    transforms = rig.record(TFMessage, "b/tf")
    true_map = f"beacon_map:={rig.namespace}/true_beacon_map"
    nodes = [rig.start_for(name, node, true_map) for name in ("ab" if node == "peer" else [""])]
    settings = {"all_members": True, "speed": 3, "wait_for_subscribers": 1, "autostart": False}
    simulator = rig.start("simulator", scenario=str(scenario), **settings)
    assert rig.change_state("simulator", "configure")
    for each in nodes:
        wait_for_log(rig, each, "tracking in a map of 4 beacons")
    assert rig.change_state("simulator", "activate")
    rig.wait("the end", lambda: simulator.process.poll() == 0)

    for name in "ab":
        last = true[name][-1]
        rig.wait("the last pose", lambda n=name, t=last: found[n] and gap(found[n][-1], t) < 1)
        places = (found[name][-1].pose.pose.position, last.pose.position)
        assert np.hypot(places[0].x - places[1].x, places[0].y - places[1].y) < 0.5
    frames = {(t.header.frame_id, t.child_frame_id) for m in transforms for t in m.transforms}
    assert frames == {("map", "odom"), ("odom", "base_link")}


def gap(first, second):
    return abs(seconds(first.header.stamp) - seconds(second.header.stamp))


PAIR = """\
version: 1
duration: 24
beacons:
  - {id: A, position: [0, 0, 2]}
  - {id: B, position: [6, 0, 1]}
  - {id: C, position: [6, 5, 2]}
  - {id: D, position: [0, 5, 1]}
robots:
  - {id: a, start: [1, 1, 0], waypoints: [[4, 1], [4, 2], [1, 2]]}
  - {id: b, start: [5, 4, 3], waypoints: [[2, 4], [2, 3], [5, 3]]}
peer_radio: {rate: 5}
bearings: {of: members, rate: 2}
"""
