"""What the tests of the peer and the fleet node share: a simulated fleet, played in step."""

import math
from dataclasses import replace

from geometry_msgs.msg import PoseWithCovarianceStamped
from tf2_msgs.msg import TFMessage
from watching import EPOCH, is_at

from wsn_localization.core.geometry import compose, wrap
from wsn_localization.formats.map_file import write_map
from wsn_localization.formats.odometry_stream import yaw_of
from wsn_localization.nodes import playback
from wsn_localization.nodes.harness.player import Player
from wsn_localization.nodes.messages import estimate_from, seconds
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import simulate

FLEET = load_scenario("fleet")
RATE = 20  # frames a second, with odometry or without


class Crew:
    """Time moves on only as fast as the nodes answer, so a busy machine changes nothing."""

    def __init__(self, rig, scenario=FLEET):
        self.rig, self.made, self.tick = rig, simulate(scenario), 0
        self.map_file = str(rig.folder / "hall.yaml")
        write_map(self.map_file, self.made.beacon_map)
        self.players, self.poses, self.transforms, self.frames = {}, {}, {}, {}
        for name, tags in playback.members_of(scenario).items():
            run = playback.part_of(self.made, {name: tags}).run
            if run.odometry:
                self.frames[name] = playback.frames_of(run, name, (5.0, -3.0, math.pi / 2))
            else:
                self.frames[name] = playback.frames_without_odometry(run, scenario.duration)

    @property
    def t(self):
        """Of the frames that were sent last."""
        return (self.tick - 1) / RATE

    def join(self, name, node, topics=("odom", "ranges", "bearings"), tf=None, delay=EPOCH, **more):
        self.poses[name] = self.rig.record(PoseWithCovarianceStamped, f"{name}/pose", latched=True)
        self.transforms[name] = self.rig.record(TFMessage, tf or f"{name}/tf")
        self.players[name] = Player(self.rig, node, delay=delay, member=name, **more)
        self.players[name].connect(topics)

    def play(self, duration, also=lambda: None):
        for _ in range(round(duration * RATE)):
            for name, player in self.players.items():
                player.send(self.frames[name][self.tick])
            self.tick += 1
            also()
            for player in {each.nodes: each for each in self.players.values()}.values():
                player.settle()

    def play_until(self, condition, also=lambda: None):
        """Discovery takes wall time, for which the rest of the scenario is the allowance."""
        while not condition():
            assert self.t < self.made.truth["r1"].t[-1] - 20, "the scenario is nearly over"
            self.play(0.5, also)

    def has_pose(self, name, since=0.0):
        poses, delay = self.poses[name], self.players[name].delay
        return bool(poses) and seconds(poses[-1].header.stamp) - delay >= since

    def assert_on_track(self, *names):
        for name in names:
            self.rig.wait(f"the pose of {name}", lambda n=name: self.has_pose(n, self.t - 0.5))
            pose = estimate_from(self.poses[name][-1])
            true = self.true_pose(name, pose.t - self.players[name].delay)
            assert math.dist((pose.x, pose.y), (true.x, true.y)) < 0.4, name
            if self.frames[name][0].pose:
                assert abs(wrap(pose.yaw - true.yaw)) < 0.2, name

    def true_pose(self, name, t):
        return playback.true_pose_at(self.made.truth[name], round(t * RATE) / RATE)

    def assert_transform_gives_the_pose(self, name, child="odom"):
        pose = estimate_from(self.poses[name][-1])

        def find():
            stamped = (each for message in self.transforms[name] for each in message.transforms)
            own = (each for each in stamped if each.child_frame_id == child)
            return next((each for each in own if is_at(each, pose.t + 1)), None)

        stamped = self.rig.wait(f"map to odom of {name}", find)
        shift, turn = stamped.transform.translation, stamped.transform.rotation
        correction = (shift.x, shift.y, yaw_of((turn.x, turn.y, turn.z, turn.w)))
        odometry = self.frames[name][round((pose.t - self.players[name].delay) * RATE)].pose
        x, y, yaw = compose(correction, odometry)
        assert stamped.header.frame_id == "map"
        assert math.dist((x, y), (pose.x, pose.y)) + abs(wrap(yaw - pose.yaw)) < 1e-6


def without_odometry(name):
    robots = (replace(each, has_odometry=each.id != name) for each in FLEET.robots)
    return replace(FLEET, robots=tuple(robots))
