"""Faults of the field, one after the other, in each node that localizes a robot."""

import math
from dataclasses import replace

import numpy as np
import pytest
from crew import RATE, Crew
from std_srvs.srv import Trigger
from watching import EPOCH, wait_for_log

from wsn_localization.core.geometry import compose, invert
from wsn_localization.core.measurements import KnownPose, Range
from wsn_localization.formats.map_file import read_map, write_map
from wsn_localization.nodes import messages
from wsn_localization.simulation.scenario import BeaconSpec, Carry, load_scenario

DEMO = load_scenario("demo")
SITE = replace(
    DEMO,
    beacons=tuple(replace(each, silent=()) for each in DEMO.beacons),
    robots=(replace(DEMO.robots[0], pauses=(), carried=(Carry(14.0, (2.0, 6.0, -1.0)),)),),
    walls=(),
    duration=40,
)


IN_A_MAP = ["tracker", "fleet", "peer"]


def site(duration, radio=None, beacons=SITE.beacons, **robot):
    robots = (replace(SITE.robots[0], **{"carried": ()} | robot),)
    radio = replace(SITE.radio, **radio or {})
    return replace(SITE, beacons=beacons, robots=robots, radio=radio, duration=duration)


def connected(rig, node, *args, topics=("odom", "ranges"), **places):
    lone = Lone(rig, node, *args, **places)
    lone.players["r1"].connect(topics)
    return lone


class Lone(Crew):
    """One robot, whose node goes by `report` in the diagnostics."""

    def __init__(self, rig, node, site=SITE, **places):
        super().__init__(rig, site)
        stated = self.made.beacon_map
        wrong = {k: replace(stated.beacons[k], position=place) for k, place in places.items()}
        write_map(self.map_file, replace(stated, beacons=stated.beacons | wrong))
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

    def lengthen(self, start, end, by):
        """`by` gives the metres that a range gains."""

        def longer(frame):
            ranges = [replace(each, distance=each.distance + by(each)) for each in frame.ranges]
            return replace(frame, ranges=ranges)

        self.change(start, end, longer)

    def skim(self, duration, every=5):
        """As `play`, but with several frames to a message until the last half second."""
        player, frames = self.players["r1"], self.frames["r1"]
        for _ in range(round((duration - 0.5) * RATE) // every):
            spell = frames[self.tick : self.tick + every]
            ranges = [each for frame in spell for each in frame.ranges]
            tdoa = [each for frame in spell for each in frame.tdoa]
            player.play([replace(spell[-1], ranges=ranges, tdoa=tdoa)])
            self.tick += every
        self.play(0.5)

    def sigma(self):
        self.rig.wait("the pose", lambda: self.has_pose("r1", self.t - 0.5))
        return math.sqrt(np.trace(self.latest().covariance[:2, :2]))

    def latest(self):
        return messages.estimate_from(self.poses["r1"][-1])

    def saved_map_error(self):
        """Of the worst beacon, in the plane."""
        assert self.rig.call(Trigger, "r1/calibrator/save_map").success
        saved, true = read_map(self.rig.folder / "map.yaml"), self.made.beacon_map.beacons
        return max(math.dist(saved.beacons[k].position[:2], true[k].position[:2]) for k in true)

    def assert_counted(self, cause, least=1):
        key = f"dropped: {cause}"
        self.rig.wait(key, lambda: int(self.rig.status(self.report, key) or 0) >= least)


def with_a_bad_radio_and_a_long_stop(rig, node):
    route = {"start": (8.8, 6.8, 3 * math.pi), "waypoints": DEMO.robots[0].waypoints[3:]}
    route |= {"carried": (Carry(42.0, (8.0, 4.0, 2.0)),), "pauses": ((80, 999),)}
    lone, rng = connected(rig, node, site(385, {"rate": 12}, **route)), np.random.default_rng(0)
    lone.lengthen(0, 80, lambda _: rng.choice([0, 0.5, 4, 20], p=[0.91, 0.03, 0.03, 0.03]))
    lone.lengthen(10, 40, lambda each: each.target == "C")
    lone.change(40, 70, lambda each: replace(each, ranges=[]))
    lone.change(82, 385, lambda each: replace(each, ranges=each.ranges * (each.t % 1 < 0.2)))
    return lone


def send_bad_odometry(player, frame):
    """The second is sound, but for a covariance that no filter could use."""
    for pose, variance in (((1e256, 0, 0), 0.0), (frame.pose, 1.7e308), (frame.pose, -1.0)):
        header = messages.header_at(frame.t + EPOCH + 0.01 + 0.01 * (variance < 0), "odom")
        message = messages.odometry_message(header, "base_link", pose, (math.nan, 0, 0))
        message.pose.covariance[:] = message.twist.covariance[:] = variance
        if variance < 0:
            message.pose.pose.orientation.z = message.pose.pose.orientation.w = 0.0
        player.odometry.publish(message)


@pytest.mark.parametrize("node", [*IN_A_MAP, "calibrator"])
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


@pytest.mark.parametrize("node", IN_A_MAP)
def test_a_node_outlives_a_bad_radio_and_a_long_stop(rig, node):
    lone = with_a_bad_radio_and_a_long_stop(rig, node)
    for _ in range(4):
        lone.skim(10)
        lone.assert_on_track("r1")

    before = lone.sigma()
    lone.skim(29.5, every=10)
    assert lone.sigma() > 1.5 * before
    lone.skim(12.5)
    lone.assert_on_track("r1")

    stopped = lone.latest()
    lone.skim(300.5, every=20)
    lone.assert_on_track("r1")
    parked, true = lone.latest(), lone.true_pose("r1", lone.t)
    assert math.dist((parked.x, parked.y), (stopped.x, stopped.y)) < 0.25
    assert math.dist((parked.x, parked.y), (true.x, true.y)) < 3 * lone.sigma()


@pytest.mark.parametrize("node", IN_A_MAP)
def test_swapped_and_moved_beacons_are_named_and_tracking_goes_on(rig, node):
    a, b = (each.position for each in SITE.beacons[:2])
    lone = connected(rig, node, site(40, {"rate": 24}), A=b, B=a)
    lone.lengthen(18, 40, lambda each: -1.5 * (each.target == "E"))
    lone.skim(18)
    wait_for_log(rig, lone.node, "beacon 'A' and beacon 'B' read as if they had changed places")
    lone.assert_on_track("r1")
    lone.skim(18)
    wait_for_log(rig, lone.node, "beacon 'E' read -1.")
    lone.assert_on_track("r1")


@pytest.mark.parametrize(
    ("node", "scale", "unit"),
    [("tracker", 100, "centimetres"), ("fleet", 1000, "millimetres"), ("peer", 100, "centimetres")],
)
def test_another_unit_is_named_and_gives_no_pose(rig, node, scale, unit):
    lone = connected(rig, node, site(8))
    lone.lengthen(0, 8, lambda each: (scale - 1) * each.distance)
    lone.skim(6)
    wait_for_log(rig, lone.node, unit)
    assert not lone.poses["r1"]


def test_a_straight_drive_along_a_line_of_beacons_is_not_guessed(rig):
    line = tuple(BeaconSpec(name, (3.0 * k, 0.0, 2.0)) for k, name in enumerate("ABCDE"))
    route = {"start": (1.0, 2.0, 0.0), "waypoints": ((9.0, 2.0),)}
    lone = connected(rig, "tracker", site(8, {"outliers": 0.0}, line, **route))
    lone.skim(6)
    wait_for_log(rig, lone.node, "mirror image")
    assert not lone.poses["r1"]


def test_the_reference_of_the_time_differences_may_fall_silent(rig):
    first, *others = SITE.beacons
    radio = {"measures": "tdoa", "mode": "frame", "rate": 5}
    scenario = site(18, radio, (replace(first, silent=((8, 99),)), *others))
    lone = connected(rig, "tracker", scenario, topics=("odom", "tdoa"))
    lone.skim(8)
    before = lone.sigma()
    lone.skim(9)
    lone.assert_on_track("r1")
    assert lone.sigma() < 1.5 * before


def test_ten_thousand_exact_ranges_leave_the_covariance_positive(rig):
    exact = {"noise": 1e-6, "link_noise": 0.0, "outliers": 0.0, "loss": 0.0}
    lone = connected(rig, "tracker", site(11, {"rate": 1000, **exact}))
    lone.skim(10.5)
    lone.assert_on_track("r1")
    assert np.linalg.eigvalsh(lone.latest().covariance).min() > 0


def test_the_calibrator_maps_through_a_bad_radio_and_a_long_stop(rig):
    """Its map is judged, since its pose moves whenever a solve happens to end."""
    lone = with_a_bad_radio_and_a_long_stop(rig, "calibrator")
    lone.skim(82)
    lone.skim(300.5, every=20)
    assert lone.saved_map_error() < 0.3
    lone.play(1)
    lone.assert_on_track("r1")


def test_the_calibrator_names_swapped_beacons_and_places_them_anew(rig):
    a, b = (each.position for each in SITE.beacons[:2])
    lone = connected(rig, "calibrator", site(60, {"rate": 24}), A=b, B=a)
    lone.skim(58)
    assert lone.saved_map_error() < 0.3
    for name in "AB":
        wait_for_log(rig, lone.node, f"beacon '{name}'")


def test_the_calibrator_names_another_unit_and_saves_nothing(rig):
    lone = connected(rig, "calibrator", site(20))
    lone.lengthen(0, 20, lambda each: 999 * each.distance)
    lone.skim(18)
    wait_for_log(rig, lone.node, "millimetres")
    assert not rig.call(Trigger, "r1/calibrator/save_map").success


@pytest.mark.parametrize("node", IN_A_MAP)
def test_a_robot_that_is_carried_twenty_metres_is_found_again(rig, node):
    hall = tuple(replace(b, position=(3 * b.position[0], *b.position[1:])) for b in SITE.beacons)
    route = {"start": (2.0, 2.0, 0.0), "waypoints": ((8.0, 2.0), (8.0, 6.0), (2.0, 6.0))}
    route["carried"] = (Carry(10.0, (27.0, 5.0, 2.0)),)
    lone = connected(rig, node, site(22, {"rate": 24}, hall, **route))
    lone.skim(9)
    lone.assert_on_track("r1")
    before = lone.latest()
    lone.skim(10)
    lone.assert_on_track("r1")
    assert abs(lone.latest().x - before.x) > 15
