"""The `player` node: plays any bag that `wsn` reads as this package's topics, with `/clock`."""

from __future__ import annotations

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
from wsn_localization.nodes.managed import LATCHED, run_node
from wsn_localization.nodes.messages import message_class, stamp_at
from wsn_localization.nodes.namespaces import id_of
from wsn_localization.nodes.playing import PlayingNode
from wsn_localization.nodes.radio_messages import RADIOS

_DEPTH = 1000


class PlayerNode(PlayingNode):
    def __init__(self) -> None:
        super().__init__("player", PlayerSettings, "the bag is over")
        self._outputs: dict[str, Publisher] = {}
        self._messages: Iterator[Message] = iter(())
        self._next: Message | None = None
        self._t = 0.0
        self._clocks = self.create_publisher(Clock, "/clock", 10)

    @property
    def options(self) -> PlayerSettings:
        return self.parameters[PlayerSettings]

    def configure(self) -> None:
        super().configure()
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
            self._outputs[topic] = self.create_publisher(
                message_class(sample.type), topic, LATCHED if sample.latched else _DEPTH
            )
            if sample.latched:
                self._outputs[topic].publish(serialized(sample))
        self._messages = (each for each in run_messages(*played) if not each.latched)
        self._next = next(self._messages)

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

    def is_heard(self) -> bool:
        self._clocks.publish(Clock(clock=stamp_at(self._t)))
        radios = [each for topic, each in self._outputs.items() if id_of(topic) in RADIOS]
        wanted = self.options.wait_for_subscribers
        unheard = [each.topic_name for each in radios if each.get_subscription_count() < wanted]
        if unheard:
            text = f"waiting for a node that listens to {', '.join(unheard)}"
            self.get_logger().info(text, throttle_duration_sec=10.0, skip_first=True)
        return not unheard

    def has_more(self) -> bool:
        return self._next is not None

    def play(self, elapsed: float) -> None:
        self._t += elapsed * self.options.speed
        self._clocks.publish(Clock(clock=stamp_at(self._t)))
        while self._next is not None and self._next.t <= self._t:
            self._outputs[self._next.topic].publish(serialized(self._next))
            self._next = next(self._messages, None)


def main() -> int:
    return run_node(PlayerNode)
