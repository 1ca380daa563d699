"""The `simulator` node: plays the sensors of a simulated robot or of tags, and their truth."""

from __future__ import annotations

import time
from collections import deque
from dataclasses import replace

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.publisher import Publisher
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

import wsn_localization.msg as msg
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.node_settings import SimulatorSettings
from wsn_localization.nodes import messages, playback
from wsn_localization.nodes.managed import LATCHED, ManagedNode, run_node
from wsn_localization.nodes.markers import map_markers
from wsn_localization.nodes.playback import Frame
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import simulate

_TICK = 0.01  # s
# A process that was held up loses this much time at most, instead of flooding its listeners.
_LONGEST_TICK = 0.1  # s
# Listeners need a moment to discover the publishers, and to take the last messages.
_GRACE = 1.0  # s


class SimulatorNode(ManagedNode):
    def __init__(self) -> None:
        super().__init__("simulator", [SimulatorSettings])
        self._frames: deque[Frame] = deque()
        self._true_paths: dict[str, Trajectory] = {}
        self._sensors: list[Publisher] = []  # those that this scenario has
        self._t = 0.0
        self._delay: float | None = None  # from the scenario's time to the stamps
        self._idle = 0.0  # s of wall time, before the drive and after it
        self._ticked = time.monotonic()

        self._odometry = self.create_publisher(Odometry, "odom", 100)
        self._ranges = self.create_publisher(msg.RangeArray, "ranges", 100)
        self._tdoa = self.create_publisher(msg.TdoaArray, "tdoa", 100)
        self._transforms = self.create_publisher(TFMessage, "/tf", 100)
        self._truth = self.create_publisher(PoseStamped, "true_pose", 100)
        self._true_tags = self.create_publisher(msg.TagPoseArray, "true_tag_poses", 100)
        self._true_map = self.create_publisher(msg.BeaconMap, "true_beacon_map", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "true_beacon_markers", LATCHED)
        self._clocks = None
        self.every(_TICK, self._tick)

    @property
    def options(self) -> SimulatorSettings:
        return self.parameters[SimulatorSettings]

    def configure(self) -> None:
        options = self.options
        scenario = load_scenario(options.scenario)
        cast = playback.cast_of(scenario, options.robot_id)
        simulation = playback.part_of(simulate(scenario, options.seed), cast)
        run = simulation.run
        sensors = (self._odometry, self._ranges, self._tdoa)
        records = (run.odometry, run.ranges, run.tdoa)
        self._sensors = [sensor for sensor, own in zip(sensors, records, strict=True) if own]
        if not self._sensors:
            raise InputError(f"{options.scenario}: nothing is measured by {', '.join(cast)}")
        if run.odometry:
            robot = playback.choose_robot(run)
            self._frames = deque(playback.frames_of(run, robot, options.odom_start))
            if options.truth_origin == "start":
                simulation = playback.seen_from_start(simulation, robot)
        else:
            end = scenario.duration or run.measurements()[-1].t
            self._frames = deque(playback.frames_without_odometry(run, end))
        self._true_paths = simulation.truth
        self._t, self._delay, self._idle = self._frames[0].t, None, 0.0

        true_map = replace(simulation.beacon_map, frame=options.global_frame_id)
        self._true_map.publish(messages.map_message(true_map, self.now()))
        self._markers.publish(map_markers(true_map))
        if options.publish_clock and self._clocks is None:
            self._clocks = self.create_publisher(Clock, "/clock", 10)

    def _tick(self) -> None:
        before, self._ticked = self._ticked, time.monotonic()
        elapsed = min(self._ticked - before, _LONGEST_TICK)
        if not self.active:
            return
        if self._delay is None:
            self._wait_for_listeners(elapsed)
        elif self._frames:
            self._t += elapsed * self.options.speed
            while self._frames and self._frames[0].t <= self._t:
                self._play(self._frames.popleft(), self._delay)
        else:
            self._idle += elapsed
            if self._idle > _GRACE:
                self.get_logger().info("the drive is over")
                self.finished = True

    def _wait_for_listeners(self, elapsed: float) -> None:
        listeners = min(each.get_subscription_count() for each in self._sensors)
        self._idle = self._idle + elapsed if listeners >= self.options.wait_for_subscribers else 0.0
        if self._idle > _GRACE:
            self._idle = 0.0
            self._delay = 0.0 if self.options.publish_clock else self.now() - self._t
            self.get_logger().info(f"driving for {self._frames[-1].t - self._t:.0f} simulated s")

    def _play(self, frame: Frame, delay: float) -> None:
        options, t = self.options, frame.t + delay
        if options.publish_clock and self._clocks is not None:
            self._clocks.publish(Clock(clock=messages.stamp_at(t)))
        if frame.ranges:
            header = messages.header_at(t, "")
            self._ranges.publish(messages.ranges_message(header, frame.ranges, delay))
        if frame.tdoa:
            self._tdoa.publish(messages.tdoa_message(messages.header_at(t, ""), frame.tdoa, delay))
        if frame.pose is not None:
            header, base = messages.header_at(t, options.odom_frame_id), options.base_frame_id
            self._odometry.publish(messages.odometry_message(header, base, frame.pose, frame.twist))
            if options.tf_broadcast:
                self._transforms.publish(messages.transform_message(header, base, frame.pose))
        self._tell_truth(frame, t)

    def _tell_truth(self, frame: Frame, stamp: float) -> None:
        header = messages.header_at(stamp, self.options.global_frame_id)
        present = [
            messages.tag_message(name, replace(pose, t=stamp), "tracking")
            for name, path in self._true_paths.items()
            if (pose := playback.true_pose_at(path, frame.t))
        ]
        if frame.pose is None:
            self._true_tags.publish(msg.TagPoseArray(header=header, tags=present))
        if present and len(self._true_paths) == 1:
            self._truth.publish(PoseStamped(header=header, pose=present[0].pose.pose))


def main() -> int:
    return run_node(SimulatorNode)
