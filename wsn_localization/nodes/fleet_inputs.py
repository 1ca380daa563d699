"""What the fleet node takes from one namespace: a member's sensors, or those that all share."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from wsn_localization.core.measurements import Measurement, Reading
from wsn_localization.core.node_settings import LocalizerSettings
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.tag_clock import TagClock
from wsn_localization.formats.odometry_stream import Sample
from wsn_localization.nodes.diagnostics import Diagnostics
from wsn_localization.nodes.estimating import EstimatingNode
from wsn_localization.nodes.inputs import Host, Inputs
from wsn_localization.nodes.managed import SENSOR
from wsn_localization.nodes.polling import polled_subscription, waiting_messages
from wsn_localization.nodes.radio_messages import RADIOS
from wsn_localization.nodes.sequencer import Sequencer

_LASTING = 20  # refusals that show another clock rather than a stray stamp


class Arrival(NamedTuple):
    """A measurement, or an odometry message that is owed a pose, and where it came from."""

    source: FleetInputs
    topic: str
    content: Measurement | Sample


class FleetInputs:
    """The radio topics under `prefix`. Their messages wait until `poll` is called.

    `robot` is taken to have measured what names no observer.
    """

    def __init__(
        self,
        node: EstimatingNode,
        prefix: str,
        robot: str,
        options: LocalizerSettings,
        sequencer: Sequencer[Arrival],
        log: Callable[[str], None],
    ) -> None:
        self.dropped: Counter[str] = Counter()
        self.heard = time.monotonic()
        self.diagnostics = Diagnostics("", [], log)
        self._node, self._prefix, self._sequencer = node, prefix, sequencer
        self._subscriptions: list[tuple[Any, Callable[..., None]]] = []
        self._off_clock: Counter[str] = Counter()

        odometry = node.resolve_topic_name(f"{prefix}odom")
        radios = {name: node.resolve_topic_name(prefix + name) for name in RADIOS}
        self.host = Host(odometry, radios, node.now, self.drop, self.diagnostics.warn)
        late_window = node.parameters[Settings].late_window
        self._inputs = Inputs(self.host, options, late_window, robot)
        # It only keeps wild stamps from moving the fleet's clock. The sequencer counts them.
        self._radio_clock = TagClock(late_window, lambda _: None)
        for name, topic in radios.items():
            self._listen(RADIOS[name].kind, name, partial(self._on_readings, name), SENSOR)
            self.diagnostics.watch(topic)

    def poll(self, wall: float) -> None:
        """While the node is not active, the messages are thrown away."""
        for subscription, callback in self._subscriptions:
            for message in waiting_messages(subscription):
                self.heard = wall
                callback(message, wall)

    def close(self) -> None:
        for subscription, _ in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def drop(self, cause: str) -> None:
        self.dropped[cause] += 1

    def refuse(self, topic: str, offset: float) -> None:
        """Counts what the sequencer found to be off the fleet's clock."""
        self.drop("off the fleet's clock")
        self._off_clock[topic] += 1
        if self._off_clock[topic] >= _LASTING and math.isfinite(offset):
            side = "ahead of" if offset > 0 else "behind"
            text = f"{topic}: stamps are {abs(offset):.1f} s {side} the fleet's, and are dropped"
            self.diagnostics.warn(f"{topic} clock", f"{text}; synchronize the clocks")

    def _listen(self, kind: type, name: str, callback: Callable[..., None], qos: Any) -> None:
        subscription = polled_subscription(self._node, kind, self._prefix + name, qos)
        self._subscriptions.append((subscription, self._node.guarded(callback)))

    def _on_readings(self, name: str, message: Any, wall: float) -> None:
        topic = self.host.radios[name]
        self.diagnostics.heard(topic)
        self._take(topic, self._inputs.readings_from(name, message), wall)

    def _take(self, topic: str, readings: Sequence[Reading], wall: float) -> None:
        for reading in readings:
            self._sequencer.add(reading.t, Arrival(self, topic, reading), wall)
        if readings and not self._has_odometry(wall) and self._radio_clock.add(readings, wall)[0]:
            self._sequencer.reach(self._prefix, self._radio_clock.t, wall, steady=False)

    def _has_odometry(self, wall: float) -> bool:
        return False
