"""What is kept of one topic while its bag is read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from wsn_localization.core.measurements import Odometry, Reading, Run, Tdoa
from wsn_localization.core.source_settings import SensorSettings
from wsn_localization.formats.bags.clocks import TOLERANCE, Timing
from wsn_localization.formats.drivers.adapter import Adapter
from wsn_localization.formats.message_fields import sample_from, seconds
from wsn_localization.formats.odometry_stream import OdometryConverter, Sample

Link = tuple[type, str, str]  # a kind of reading, who measured, and to what


def link_of(reading: Reading) -> Link:
    if isinstance(reading, Tdoa):
        return Tdoa, reading.tag, reading.beacon
    return type(reading), reading.observer, reading.target


def links_of(run: Run) -> set[Link]:
    kinds = (run.ranges, run.tdoa, run.bearings, run.rssi)
    return {link_of(reading) for readings in kinds for reading in readings}


class RadioStream:
    """`examples` has one message's readings for each frame and first link, to find the tags by."""

    def __init__(self, topic: str, adapter: Adapter, stamped: bool) -> None:
        self.topic, self.adapter = topic, adapter
        self.timing = Timing(topic)
        self.links: set[Link] = set()
        self.examples: dict[tuple[str, Link], list[Reading]] = {}
        self._stamped = stamped
        self._readings: list[Reading] = []

    def add(self, message: Any, arrival: float) -> None:
        if readings := self.adapter.read(message, arrival, self._stamped):
            self._readings += readings
            self.timing.stamps += [each.t for each in readings]
            self.timing.arrivals += [arrival] * len(readings)
            self.links.update(map(link_of, readings))
            self.examples.setdefault((self.adapter.frame, link_of(readings[0])), readings)

    def readings(self) -> list[Reading]:
        """At the times that `timing` has by now."""
        pairs = zip(self._readings, self.timing.stamps, strict=True)
        return [each if each.t == t else replace(each, t=t) for each, t in pairs]


class OdometryStream:
    """`robot` is its name, and `base` its frame."""

    def __init__(self, topic: str, robot: str) -> None:
        self.topic, self.robot, self.base = topic, robot, "base_link"
        self.timing = Timing(topic)
        self._samples: list[Sample] = []

    def add(self, message: Any, arrival: float) -> None:
        self.base = message.child_frame_id.lstrip("/") or self.base
        self._samples.append(sample_from(message, 0.0))
        self.timing.stamps.append(seconds(message.header.stamp) or arrival)
        self.timing.arrivals.append(arrival)

    def speeds(self, options: SensorSettings, drop: Callable[[str], None]) -> list[Odometry]:
        converter = OdometryConverter(
            drop,
            from_twist=options.odometry_source == "twist",
            max_speed=options.max_speed,
            clock_jump=TOLERANCE,
        )
        return [
            Odometry(step.since, self.robot, step.twist[0], step.twist[2], step.twist[1])
            for sample, t in zip(self._samples, self.timing.stamps, strict=True)
            for step in converter.add(replace(sample, t=t))
            if step.twist is not None
        ]
