import math

import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from wsn_localization.msg import BeaconMap, RangeArray
from wsn_localization.nodes.messages import map_from, sample_from, seconds


def test_it_plays_the_simulation_and_ends_by_itself(rig, drive):
    kinds = {"odom": Odometry, "ranges": RangeArray, "tf": TFMessage, "true_pose": PoseStamped}
    heard = {topic: rig.record(kind, topic) for topic, kind in kinds.items()}
    clock = rig.record(Clock, "clock")
    maps = rig.record(BeaconMap, "true_beacon_map", latched=True)
    start = [5.0, -3.0, math.pi / 2]
    simulator = rig.start(
        "simulator", speed=30, publish_clock=True, odom_start=start, autostart=False
    )
    # The answer also shows that discovery is complete, so the first messages are not missed.
    assert rig.change_state("simulator", "configure", "activate")
    rig.wait("the end", lambda: simulator.process.poll() == 0)
    rig.wait("every topic", lambda: maps and clock and all(heard.values()))

    assert map_from(maps[0]) == drive.beacon_map
    frames = {round(frame.t, 6): frame for frame in drive.frames}

    def frame_of(message):
        return frames[round(seconds(message.header.stamp), 6)]

    assert frame_of(heard["odom"][0]).t == 0
    for message in heard["odom"]:
        assert sample_from(message, 0).pose[:2] == pytest.approx(frame_of(message).pose[:2])
    for message in heard["ranges"]:
        sent = [(each.target, each.distance) for each in frame_of(message).ranges]
        assert [(each.target_id, each.range) for each in message.ranges] == sent
    stamped = heard["tf"][-1].transforms[0]
    assert (stamped.header.frame_id, stamped.child_frame_id) == ("odom", "base_link")
    assert stamped.transform.translation.x == pytest.approx(frame_of(stamped).pose[0])
    truth = heard["true_pose"][-1]
    assert truth.pose.position.y == pytest.approx(drive.true_pose(frame_of(truth).t)[1], abs=0.03)
    assert round(seconds(clock[-1].clock), 6) in frames


def test_without_a_clock_its_stamps_start_from_the_present(rig):
    odometry = rig.record(Odometry, "odom")
    rig.record(RangeArray, "ranges")
    before = rig.node.get_clock().now().nanoseconds / 1e9
    rig.start("simulator", autostart=False, wait_for_subscribers=1)
    assert rig.change_state("simulator", "configure", "activate")
    rig.wait("odometry", lambda: odometry)
    assert (
        before < seconds(odometry[0].header.stamp) <= rig.node.get_clock().now().nanoseconds / 1e9
    )
    assert not rig.node.count_publishers(f"{rig.namespace}/clock")
