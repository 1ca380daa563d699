"""The `simulator` node: plays the sensors of simulated robots or tags, and their truth."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import MarkerArray

import wsn_localization.msg as msg
from wsn_localization.core.errors import InputError
from wsn_localization.core.feeder_settings import SimulatorSettings
from wsn_localization.nodes import messages, playback
from wsn_localization.nodes.frame import Frame
from wsn_localization.nodes.managed import LATCHED, run_node
from wsn_localization.nodes.markers import map_markers
from wsn_localization.nodes.playing import PlayingNode
from wsn_localization.nodes.simulated_sensors import SimulatedSensors
from wsn_localization.simulation.scenario import Scenario, load_scenario
from wsn_localization.simulation.simulator import Simulation, simulate


class SimulatorNode(PlayingNode):
    def __init__(self) -> None:
        super().__init__("simulator", SimulatorSettings, "the drive is over")
        self._frames: deque[tuple[Frame, SimulatedSensors]] = deque()
        self._played: list[SimulatedSensors] = []
        self._t = 0.0
        self._delay = 0.0  # from the scenario's time to the stamps

        self._true_map = self.create_publisher(msg.BeaconMap, "true_beacon_map", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "true_beacon_markers", LATCHED)
        self._clocks = None

    @property
    def options(self) -> SimulatorSettings:
        return self.parameters[SimulatorSettings]

    def configure(self) -> None:
        super().configure()
        options = self.options
        scenario = load_scenario(options.scenario)
        parts = self._parts(scenario, simulate(scenario, options.seed))
        frames = []
        for member, part in parts.items():
            self._played.append(SimulatedSensors(self, part, options, member))
            frames += [(frame, self._played[-1]) for frame in self._frames_of(scenario, part)]
        self._frames = deque(sorted(frames, key=lambda each: each[0].t))
        self._t = self._frames[0][0].t

        true_map = replace(next(iter(parts.values())).beacon_map, frame=options.global_frame_id)
        self._true_map.publish(messages.map_message(true_map, self.now()))
        self._markers.publish(map_markers(true_map))
        if options.publish_clock and self._clocks is None:
            self._clocks = self.create_publisher(Clock, "/clock", 10)

    def cleanup(self) -> None:
        for played in self._played:
            played.close()
        self._frames, self._played = deque(), []

    def _parts(self, scenario: Scenario, simulation: Simulation) -> dict[str | None, Simulation]:
        """What is played in each member's namespace, or under None in the node's own."""
        options = self.options
        casts: dict[str | None, dict[str, list[str]]]
        if options.all_members:
            members = playback.members_in_namespaces(scenario, options.scenario)
            casts = {name: {name: tags} for name, tags in members.items()}
        else:
            casts = {None: playback.cast_of(scenario, options.robot_id)}
        parts = {
            member: playback.part_of(simulation, cast, site=member is None)
            for member, cast in casts.items()
        }
        if not any(part.run.measurements() for part in parts.values()):
            names = ", ".join(name for cast in casts.values() for name in cast)
            raise InputError(f"{options.scenario}: nothing is measured by {names}")
        own = parts.get(None)
        if own and own.run.odometry and options.truth_origin == "start":
            parts[None] = playback.seen_from_start(own, playback.choose_robot(own.run))
        return parts

    def _frames_of(self, scenario: Scenario, part: Simulation) -> list[Frame]:
        run = part.run
        if run.odometry:
            return playback.frames_of(run, playback.choose_robot(run), self.options.odom_start)
        end = scenario.duration or max((each.t for each in run.measurements()), default=0.0)
        return playback.frames_without_odometry(run, end)

    def is_heard(self) -> bool:
        sensors = (sensor for played in self._played for sensor in played.sensors)
        listeners = min(each.get_subscription_count() for each in sensors)
        return listeners >= self.options.wait_for_subscribers

    def begin(self) -> None:
        self._delay = 0.0 if self.options.publish_clock else self.now() - self._t
        self.get_logger().info(f"driving for {self._frames[-1][0].t - self._t:.0f} simulated s")

    def has_more(self) -> bool:
        return bool(self._frames)

    def play(self, elapsed: float) -> None:
        options, delay, told = self.options, self._delay, None
        self._t += elapsed * options.speed
        while self._frames and self._frames[0][0].t <= self._t:
            frame, sensors = self._frames.popleft()
            if options.publish_clock and self._clocks is not None and frame.t != told:
                self._clocks.publish(Clock(clock=messages.stamp_at(frame.t + delay)))
                told = frame.t
            sensors.play(frame, delay, options.tf_broadcast)


def main() -> int:
    return run_node(SimulatorNode)
