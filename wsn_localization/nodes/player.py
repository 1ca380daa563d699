"""The `player` node: plays any bag that `wsn` reads as this package's topics, with `/clock`."""

from __future__ import annotations

import importlib
import time
from collections.abc import Iterator

from rclpy.publisher import Publisher
from rosgraph_msgs.msg import Clock

from wsn_localization.core.errors import InputError, SettingError
from wsn_localization.core.feeder_settings import PlayerSettings
from wsn_localization.core.settings import Settings
from wsn_localization.formats.bags.bag import require_rosbags
from wsn_localization.formats.bags.composing import Message, serialized
from wsn_localization.formats.bags.recording import Recording, read_recording
from wsn_localization.formats.bags.run_messages import map_message, run_messages
from wsn_localization.nodes.managed import LATCHED, ManagedNode, run_node
from wsn_localization.nodes.messages import stamp_at
from wsn_localization.nodes.namespaces import id_of
from wsn_localization.nodes.radio_messages import RADIOS

_TICK = 0.01  # s
# A process that was held up loses this much time at most, instead of flooding its listeners.
_LONGEST_TICK = 0.1  # s
# Listeners need a moment to discover the publishers, and to take the last messages.
_GRACE = 1.0  # s
_DEPTH = 1000


class PlayerNode(ManagedNode):
    def __init__(self) -> None:
        super().__init__("player", [PlayerSettings])
        self._outputs: dict[str, Publisher] = {}
        self._messages: Iterator[Message] = iter(())
        self._next: Message | None = None
        self._t, self._idle, self._playing = 0.0, 0.0, False
        self._ticked = time.monotonic()
        self._clocks = self.create_publisher(Clock, "/clock", 10)
        self.every(_TICK, self._tick)

    @property
    def options(self) -> PlayerSettings:
        return self.parameters[PlayerSettings]

    def configure(self) -> None:
        recording, options = self._read(), self.options
        played = (recording.run, recording.settings, options)
        self._t = next(run_messages(*played)).t
        # A message of each topic, so that all are advertised before anything is played.
        samples = {each.topic: each for each in run_messages(*played)}
        if options.publish_map:
            if recording.anchors is None:
                raise InputError(f"{options.bag}: says nothing of where the beacons are")
            frame = options.global_frame_id
            samples["beacon_map"] = map_message(recording.anchors, self._t, "beacon_map", frame)
        for topic, sample in samples.items():
            package, _, name = sample.type.rpartition("/")
            kind = getattr(importlib.import_module(package.replace("/", ".")), name)
            self._outputs[topic] = self.create_publisher(
                kind, topic, LATCHED if sample.latched else _DEPTH
            )
            if sample.latched:
                self._outputs[topic].publish(serialized(sample))
        self._messages = (each for each in run_messages(*played) if not each.latched)
        self._next, self._idle, self._playing = next(self._messages), 0.0, False

    def cleanup(self) -> None:
        for publisher in self._outputs.values():
            self.destroy_publisher(publisher)
        self._outputs, self._next = {}, None

    def _read(self) -> Recording:
        options = self.options
        if options.bag is None:
            raise SettingError("setting bag: names nothing to play")
        require_rosbags()
        recording = read_recording(options.bag, Settings(), options)
        if not recording.run.measurements():
            raise InputError(f"{options.bag}: has no measurements")
        for topic, content in recording.topics.items():
            self.get_logger().info(f"{topic}: {content}")
        dropped = [f"left out: {count} {cause}" for cause, count in recording.dropped.items()]
        for text in filter(None, [*recording.warnings, recording.doubt, *dropped]):
            self.get_logger().warning(text)
        return recording

    def _tick(self) -> None:
        before, self._ticked = self._ticked, time.monotonic()
        elapsed = min(self._ticked - before, _LONGEST_TICK)
        if not self.active:
            return
        if not self._playing:
            self._clocks.publish(Clock(clock=stamp_at(self._t)))
            self._idle = self._idle + elapsed if self._has_listeners() else 0.0
            if self._idle > _GRACE:
                self._idle, self._playing = 0.0, True
        elif self._next is not None:
            self._t += elapsed * self.options.speed
            self._play_due()
        else:
            self._idle += elapsed
            if self._idle > _GRACE:
                self.get_logger().info("the bag is over")
                self.finished = True

    def _has_listeners(self) -> bool:
        radios = [each for topic, each in self._outputs.items() if id_of(topic) in RADIOS]
        wanted = self.options.wait_for_subscribers
        unheard = [each.topic_name for each in radios if each.get_subscription_count() < wanted]
        if unheard:
            text = f"waiting for a node that listens to {', '.join(unheard)}"
            self.get_logger().info(text, throttle_duration_sec=10.0, skip_first=True)
        return not unheard

    def _play_due(self) -> None:
        self._clocks.publish(Clock(clock=stamp_at(self._t)))
        while self._next is not None and self._next.t <= self._t:
            self._outputs[self._next.topic].publish(serialized(self._next))
            self._next = next(self._messages, None)


def main() -> int:
    return run_node(PlayerNode)
