"""Foreign message types through the adapter, and a bag through the player, into a tracker."""

import math
from dataclasses import replace

import pytest
from geometry_msgs.msg import Point32, PoseWithCovarianceStamped
from sensor_msgs.msg import ChannelFloat32, PointCloud, Range
from std_msgs.msg import Float32MultiArray, Header

from wsn_localization.api import Beacon, BeaconMap, Settings, read_recording, track, write_map
from wsn_localization.formats.bags.run_messages import run_messages
from wsn_localization.formats.bags.writing import write_bag
from wsn_localization.msg import RangeArray, TagPoseArray
from wsn_localization.nodes.messages import estimate_from, seconds, stamp_at
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import simulate

ANCHORS = {"a0": (0, 0, 0.2), "a1": (6, 0, 2.5), "a2": (6, 5, 0.2), "a3": (0, 5, 2.5)}
TAG = (2.0, 3.0, 1.0)
DRIVERS = """\
version: 1
drivers:
  plain: {types: std_msgs/Float32MultiArray, to: "a{$index}", range: "data[]", unit: cm}
  places: {types: sensor_msgs/PointCloud, to: "a{$index}", position: "points[]"}
  wrong: {types: sensor_msgs/ChannelFloat32, to: a0, rssi: strength}
"""


def wait_for_the_tag(rig, send):
    """`send` is given a little noise, since equal readings count as a stale frame."""
    poses, ticks = rig.record(TagPoseArray, "tag_poses"), iter(range(10**9))
    timer = rig.node.create_timer(0.1, lambda: send(0.003 * math.sin(next(ticks))))
    tag = rig.wait(
        "the tag",
        lambda: next((t for each in poses[-1:] for t in each.tags if t.state == "tracking"), None),
    )
    rig.node.destroy_timer(timer)
    place = tag.pose.pose.position
    assert (place.x, place.y) == pytest.approx(TAG[:2], abs=0.15)
    return tag


def test_a_topic_of_sensor_msgs_range_for_each_anchor_locates_a_tag(rig):
    write_map(rig.folder / "map.yaml", BeaconMap({k: Beacon(k, v) for k, v in ANCHORS.items()}))
    radios = {k: rig.node.create_publisher(Range, f"uwb/{k}/range", 10) for k in ANCHORS}
    sonar = rig.node.create_publisher(Range, "sonar", 10)
    rig.start("adapter", radio_topics=["uwb/*/range"], robot_id="0090")
    rig.start("tracker", map_file="map.yaml", motion="velocity")
    relayed, stamps = rig.record(RangeArray, "ranges"), set()

    def send(noise):
        header = Header(stamp=stamp_at(rig.node.get_clock().now().nanoseconds / 1e9 - 0.05))
        stamps.add(seconds(header.stamp))
        for name, radio in radios.items():
            distance = math.dist(TAG, ANCHORS[name]) + noise
            radio.publish(Range(header=header, range=distance, max_range=30.0))
        radios["a0"].publish(Range(header=header, range=math.inf, max_range=30.0))

    assert wait_for_the_tag(rig, send).id == "0090"
    assert {seconds(each.ranges[0].stamp) for each in relayed} <= stamps
    rig.wait("the count", lambda: rig.status("adapter", "dropped: outside its sensor's limits"))
    assert sonar.get_subscription_count() == 0


def test_types_from_a_driver_file_are_found_and_give_the_map_too(rig):
    (rig.folder / "drivers.yaml").write_text(DRIVERS)
    kinds = {"uwb": Float32MultiArray, "anchors": PointCloud, "other": ChannelFloat32}
    radio, survey, other = (rig.node.create_publisher(v, k, 10) for k, v in kinds.items())
    adapter = rig.start("adapter", driver_file="drivers.yaml", publish_map=True)
    rig.start("tracker", motion="velocity")
    points = [Point32(x=float(x), y=float(y), z=z) for x, y, z in ANCHORS.values()]

    def send(noise):
        distances = [100 * (math.dist(TAG, each) + noise) for each in ANCHORS.values()]
        radio.publish(Float32MultiArray(data=distances))
        survey.publish(PointCloud(points=points))
        other.publish(ChannelFloat32())

    wait_for_the_tag(rig, send)
    assert "has no field strength, only name, values" in adapter.log()


def test_a_bag_is_played_on_its_own_time_and_gives_the_offline_pose(rig):
    made = simulate(replace(load_scenario("demo"), duration=15))
    late = replace(
        made.run,
        starts=[],
        odometry=[replace(each, t=each.t + 1000) for each in made.run.odometry],
        ranges=[replace(each, t=each.t + 1000) for each in made.run.ranges],
    )
    write_bag(rig.folder / "bag", run_messages(late, Settings(tags=["r1=r1@0.1,0,0.2"])))
    write_map(rig.folder / "map.yaml", made.beacon_map)
    poses = rig.record(PoseWithCovarianceStamped, "pose")
    tracker = rig.start("tracker", map_file="map.yaml", use_sim_time=True)
    rig.wait("the tracker", lambda: rig.status("tracker", "state"))
    player = rig.start("player", bag="bag", speed=4.0, wait_for_subscribers=1)
    rig.wait("the end", lambda: poses and seconds(poses[-1].header.stamp) > 1014)
    rig.wait("the player", lambda: player.process.poll() == 0)

    found, recording = estimate_from(poses[-1]), read_recording(rig.folder / "bag")
    path = track(recording.run, made.beacon_map, recording.settings).trajectories["r1"]
    expected = path.poses[abs(path.t - found.t).argmin()]
    assert (found.x, found.y) == pytest.approx(expected[:2], abs=0.05)
    assert "the tag 'r1' is at 0.100, 0.000, 0.200" in tracker.log()


def test_what_is_readable_of_a_cut_bag_without_metadata_is_played(rig):
    made = simulate(replace(load_scenario("demo"), duration=8))
    write_bag(rig.folder / "bag", run_messages(made.run, Settings()))
    (rig.folder / "bag" / "metadata.yaml").unlink()
    (data,) = (rig.folder / "bag").iterdir()
    data.write_bytes(data.read_bytes()[: data.stat().st_size * 3 // 4])
    played = rig.record(RangeArray, "ranges")
    player = rig.start("player", bag="bag", speed=4.0, wait_for_subscribers=1)
    rig.wait("the player", lambda: played and player.process.poll() == 0)
    assert "is cut short or damaged; what is readable is used" in player.log()
