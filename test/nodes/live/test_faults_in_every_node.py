"""Faults of the field, one after the other, in each node that localizes a robot."""

import math
from dataclasses import replace

import pytest
from crew import RATE, Crew
from watching import EPOCH, wait_for_log

from wsn_localization.core.geometry import compose, invert
from wsn_localization.core.measurements import KnownPose, Range
from wsn_localization.nodes import messages
from wsn_localization.simulation.scenario import Carry, load_scenario

DEMO = load_scenario("demo")
SITE = replace(
    DEMO,
    beacons=tuple(replace(each, silent=()) for each in DEMO.beacons),
    robots=(replace(DEMO.robots[0], pauses=(), carried=(Carry(14.0, (2.0, 6.0, -1.0)),)),),
    walls=(),
    duration=40,
)


class Lone(Crew):
    """One robot, whose node goes by `report` in the diagnostics."""

    def __init__(self, rig, node):
        super().__init__(rig, SITE)
        self.report = f"{node} r1" if node in ("fleet", "peer") else node
        given = {"prior_map_file" if node == "calibrator" else "map_file": self.map_file}
        if node == "fleet":
            self.node = rig.start(node, members=["r1"], silence_timeout=0.5, **given)
        else:
            self.node = rig.start_for("r1", node, silence_timeout=0.5, **given)
        self.join("r1", node if node == "fleet" else f"r1/{node}", (), report=self.report)

    def change(self, start, end, how):
        frames = self.frames["r1"]
        span = slice(round(start * RATE), round(end * RATE))
        frames[span] = map(how, frames[span])

    def assert_counted(self, cause, least=1):
        key = f"dropped: {cause}"
        self.rig.wait(key, lambda: int(self.rig.status(self.report, key) or 0) >= least)


def send_bad_odometry(player, frame):
    """The second is sound, but for a covariance that no filter could use."""
    for pose, variance in (((1e256, 0, 0), 0.0), (frame.pose, 1.7e308), (frame.pose, -1.0)):
        header = messages.header_at(frame.t + EPOCH + 0.01 + 0.01 * (variance < 0), "odom")
        message = messages.odometry_message(header, "base_link", pose, (math.nan, 0, 0))
        message.pose.covariance[:] = message.twist.covariance[:] = variance
        if variance < 0:
            message.pose.pose.orientation.z = message.pose.pose.orientation.w = 0.0
        player.odometry.publish(message)


@pytest.mark.parametrize("node", ["tracker", "calibrator", "fleet", "peer"])
def test_a_node_outlives_a_bad_day(rig, node):
    lone = Lone(rig, node)
    player, frames = lone.players["r1"], lone.frames["r1"]
    wait_for_log(rig, lone.node, "r1/ranges: silent")
    player.connect(("odom", "ranges"))

    codes = (-4500, -0.05, 0, 655.35, 65535, math.inf, math.nan)
    frames[100].ranges.extend(Range(frames[100].t, "r1", "A", code) for code in codes)
    stale = frames[120].ranges
    lone.change(6.05, 7, lambda each: replace(each, ranges=[replace(r, t=each.t) for r in stale]))
    frames[150].ranges.append(Range(frames[150].t - 1.5, "r1", "B", 3.0))
    origin = invert(frames[8 * RATE].pose)
    lone.change(8, 40, lambda each: replace(each, pose=compose(origin, each.pose)))
    lone.play(10)
    send_bad_odometry(player, frames[lone.tick - 1])
    player.give(KnownPose(lone.t, "r1", (math.nan, 0, 0), 0))
    wait_for_log(rig, lone.node, "initialpose: refused")
    lone.play(3)
    lone.assert_on_track("r1")
    lone.assert_transform_gives_the_pose("r1")
    for cause, least in {"invalid range": 5, "beyond max_range": 2, "repeated": 19}.items():
        lone.assert_counted(cause, least)
    lone.assert_counted("odometry jump")
    lone.assert_counted("invalid odometry", 2)

    lone.play(9)  # it is carried off meanwhile
    lone.assert_on_track("r1")

    # The clock jumps back, with a message still in flight.
    in_flight, lone.tick = frames[lone.tick], 0
    lone.play(0.15)
    player.play([in_flight])
    lone.play(5.5)
    rig.wait("poses of the replay", lambda: not lone.has_pose("r1", 7))
    lone.assert_on_track("r1")
    assert all(messages.is_finite(messages.estimate_from(each)) for each in lone.poses["r1"])
