"""The `adapter` node: turns radio drivers' own messages into those that the other nodes take."""

from __future__ import annotations

import traceback
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

import wsn_localization.msg as msg
from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Health
from wsn_localization.core.feeder_settings import AdapterSettings
from wsn_localization.core.measurements import READING_NAMES, Reading
from wsn_localization.formats.bags.streams import Link, link_of
from wsn_localization.formats.drivers.adapter import Adapter, TopicChoice, anchor_map
from wsn_localization.formats.drivers.driver import Driver, driver_for, load_drivers, short_type
from wsn_localization.nodes import messages
from wsn_localization.nodes.diagnostics import Diagnostics, status_message
from wsn_localization.nodes.managed import LATCHED, SENSOR, ManagedNode, run_node
from wsn_localization.nodes.namespaces import id_of
from wsn_localization.nodes.radio_messages import RADIOS

_SEARCH_PERIOD = 0.25  # s
_PATIENCE = 5.0  # s, before it says that it finds nothing
_LATEST = 2**31  # s that a stamp can hold


class AdapterNode(ManagedNode):
    def __init__(self) -> None:
        super().__init__("adapter", [AdapterSettings])
        self._outputs = {
            k: self.create_publisher(radio.kind, k, 100) for k, radio in RADIOS.items()
        }
        self._statuses = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._maps: Any = None
        self._listening: list[Any] = []
        self._drivers: list[Driver] = []
        self._choices: list[TopicChoice] = []
        self.cleanup()
        self.every(_SEARCH_PERIOD, self._search)
        self.every(1.0, self._report)

    @property
    def options(self) -> AdapterSettings:
        return self.parameters[AdapterSettings]

    def configure(self) -> None:
        self._drivers = load_drivers(self.options.driver_file)
        self._choices = TopicChoice.parse(self.options.radio_topics)
        if self.options.publish_map:
            self._maps = self.create_publisher(msg.BeaconMap, "beacon_map", LATCHED)

    def activate(self) -> None:
        self._diagnostics.restart()

    def cleanup(self) -> None:
        for subscription in self._listening:
            self.destroy_subscription(subscription)
        if self._maps is not None:
            self.destroy_publisher(self._maps)
        self._maps, self._listening = None, []
        self._adapters: dict[str, Adapter] = {}
        self._sources: dict[Link, str] = {}
        self._health, self._warnings = Health("adapting"), list[str]()
        self._diagnostics = Diagnostics("", [], self._log)
        self._last_seen: BeaconMap | None = None
        self._published: BeaconMap | None = None

    def _log(self, text: str) -> None:
        self._warnings.append(text)
        self.get_logger().warning(text)

    def _drop(self, cause: str) -> None:
        self._health.dropped[cause] += 1

    def _search(self) -> None:
        """A subscription needs the type, which is known only once somebody publishes it."""
        if not self.active:
            return
        namespace = self.get_namespace().rstrip("/")
        for topic, (kind, *_) in sorted(self.get_topic_names_and_types()):
            if topic in self._adapters or kind.startswith("wsn_localization/"):
                continue
            driver = driver_for(kind, self._drivers)
            choice = next((each for each in self._choices if each.names(topic, namespace)), None)
            if driver is None:
                if choice and choice.pattern.endswith(id_of(topic)):
                    cause = f"no driver reads {short_type(kind)}; describe it in a driver_file"
                    self._diagnostics.warn(topic, f"{topic}: {cause}")
            elif choice or (topic.startswith(f"{namespace}/") and self._picks(topic, driver)):
                self._listen(topic, kind, driver, choice)

    def _picks(self, topic: str, driver: Driver) -> bool:
        if not driver.quantities:
            return self.options.publish_map
        if self._choices or driver.last_resort:
            return False
        for other, adapter in self._adapters.items():
            same = set(driver.quantities) & set(adapter.driver.quantities)
            if same and adapter.driver.name != driver.name:
                self._warn_of_rival(topic, other)
                return False
        return True

    def _warn_of_rival(self, topic: str, other: str) -> None:
        text = f"{topic}: is left out, since {other} is read; choose with radio_topics"
        self._diagnostics.warn(topic, text)

    def _listen(self, topic: str, kind: str, driver: Driver, choice: TopicChoice | None) -> None:
        try:
            message_class = messages.message_class(kind)
        except (ImportError, AttributeError):
            cause = f"{short_type(kind)} is not installed here; source the driver's workspace"
            self._diagnostics.warn(topic, f"{topic}: {cause}")
            return
        observer = self.options.robot_id or id_of(self.get_namespace()) or "robot"
        self._adapters[topic] = Adapter(driver, topic, observer, self._drop, choice)
        self._listening.append(
            self.create_subscription(message_class, topic, lambda m: self._take(topic, m), SENSOR)
        )
        self.get_logger().info(f"{topic}: reading it as {driver.name}")

    def _take(self, topic: str, message: Any) -> None:
        if not self.active:
            return
        adapter, now = self._adapters[topic], self.now()
        try:
            readings = adapter.read(message, now, self.options.range_stamps == "message")
            self._publish([each for each in readings if self._passes(topic, each)], adapter, now)
        except Exception as error:
            self._drop("unreadable message")
            text = str(error) if isinstance(error, InputError) else traceback.format_exc()
            self._diagnostics.warn(f"{topic} content", text)

    def _passes(self, topic: str, reading: Reading) -> bool:
        """A raw and a filtered topic would count each reading twice."""
        if not 0 <= reading.t < _LATEST:
            self._drop("invalid time")
            return False
        first = topic if self._choices else self._sources.setdefault(link_of(reading), topic)
        if first != topic:
            self._drop("also on another topic")
            self._warn_of_rival(topic, first)
        return first == topic

    def _publish(self, readings: list[Reading], adapter: Adapter, now: float) -> None:
        """The frame is kept, since /tf_static may say where the tag is by it."""
        for kind, name in READING_NAMES.items():
            if own := [each for each in readings if isinstance(each, kind)]:
                header = messages.header_at(now, adapter.frame)
                self._outputs[name].publish(RADIOS[name].write(header, own, 0.0))
                self._health.used += len(own)

    def _report(self) -> None:
        if not self.active:
            return
        self._offer_map()
        troubles = []
        if not any(each.driver.quantities for each in self._adapters.values()):
            wanted = ", ".join(each.pattern for each in self._choices)
            troubles = [f"nobody publishes {wanted or 'a type that a driver is known for'}"]
            if self._diagnostics.has_run_for(_PATIENCE):
                self._diagnostics.warn("nothing", f"{troubles[0]}; see radio_topics, driver_file")
        details = {f"reads: {topic}": each.driver.name for topic, each in self._adapters.items()}
        title = f"{self.get_name()}: drivers"
        status = status_message(title, self._health, troubles, details, self._warnings)
        status.level = DiagnosticStatus.WARN if troubles else DiagnosticStatus.OK
        status.hardware_id = self.options.robot_id or self.get_namespace()
        header = messages.header_at(self.now(), "")
        self._statuses.publish(DiagnosticArray(header=header, status=[status]))

    def _offer_map(self) -> None:
        """Once it has stopped changing, since each new map restarts a tracker."""
        if self._maps is None:
            return
        before, self._last_seen = self._last_seen, anchor_map(self._adapters.values())
        if before is not None and self._last_seen == before != self._published:
            message = messages.map_message(before, self.now())
            message.header.frame_id = self.options.global_frame_id
            self._maps.publish(message)
            self._published = before


def main() -> int:
    return run_node(AdapterNode)
