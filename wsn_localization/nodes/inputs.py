"""Turns a robot's odometry and radio messages into measurements, on the odometry's clock."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry as OdometryMessage
from std_msgs.msg import Header

from wsn_localization.core.errors import InputError
from wsn_localization.core.measurements import (
    KnownPose,
    Measurement,
    Odometry,
    Reading,
    Tdoa,
)
from wsn_localization.core.node_settings import LocalizerSettings
from wsn_localization.core.settings import Settings
from wsn_localization.formats.odometry_stream import OdometryConverter, Step
from wsn_localization.nodes.messages import known_pose_from, sample_from, seconds
from wsn_localization.nodes.radio_messages import RADIOS
from wsn_localization.nodes.reading_queue import ReadingQueue

CLOCK_TOLERANCE = 1.0  # s beyond the late window, from which a stamp is off the clock
_YOUNG_CLOCK = 1.0  # s; a simulated clock starts at 0, so that stamp is true for a while


@dataclass(frozen=True)
class Host:
    """What the inputs need of their node. Topics are the names after remapping."""

    odometry_topic: str
    radios: Mapping[str, str]  # the topic for each name in `RADIOS`
    now: Callable[[], float]
    drop: Callable[[str], None]
    warn: Callable[[str, str], None]  # a kind of warning, and its text

    @property
    def radio_topics(self) -> tuple[str, ...]:
        return tuple(self.radios.values())


def ids_of(robot: str, settings: Settings) -> set[str]:
    """What readings may call this robot: its own id, and those of its tags."""
    return {robot, *(tag for tag, mount in settings.mounts().items() if mount.robot == robot)}


def involves(reading: Reading, ids: Collection[str]) -> bool:
    if isinstance(reading, Tdoa):
        return reading.tag in ids
    return reading.observer in ids or reading.target in ids


class Inputs:
    def __init__(
        self, host: Host, options: LocalizerSettings, late_window: float, robot: str
    ) -> None:
        self.robot = robot
        self._host = host
        self._options = options
        tolerance = late_window + CLOCK_TOLERANCE
        self._queues = {
            topic: ReadingQueue(host.drop, partial(self._warn_of_clock, topic), tolerance)
            for topic in host.radio_topics
        }
        self._odometry = OdometryConverter(
            host.drop,
            from_twist=options.odometry_source == "twist",
            max_speed=options.max_speed,
            clock_jump=tolerance,
        )
        self._odometry_lead = 0.0  # of its clock over the node's

    def readings_from(self, name: str, message: Any) -> list[Reading]:
        """`name` is the topic's, before any remapping."""
        arrival, header = self._host.now() + self._odometry_lead, message.header
        radio, topic = RADIOS[name], self._host.radios[name]
        readings = []
        for each in getattr(message, radio.field):
            if not all(getattr(each, field) for field in radio.ids):
                self._host.drop(f"{radio.noun} without an id")
                continue
            t = self._measured_at(each.stamp, header, arrival, topic)
            readings.append(radio.read(each, t, header.frame_id or self.robot))
        return readings

    def known_pose_from(
        self, message: PoseWithCovarianceStamped, topic: str, log: Callable[[str], None]
    ) -> KnownPose | None:
        """Someone is waiting for the answer, so `log` is told of every refusal."""
        frame, expected = message.header.frame_id, self._options.global_frame_id
        try:
            if frame.lstrip("/") != expected:
                raise InputError(f"it is in the frame {frame!r}, not {expected!r}")
            return known_pose_from(message, self.robot)
        except InputError as error:
            self._host.drop("invalid initialpose")
            log(f"{topic}: refused: {error}")
            return None

    def hold(self, topic: str, readings: Iterable[Reading]) -> None:
        """Keeps them until the odometry has reached their stamps."""
        for reading in readings:
            self._queues[topic].add(reading)

    def has_readings_past(self, topic: str, t: float) -> bool:
        return self._queues[topic].reaches_past(t)

    def add_odometry(self, message: OdometryMessage) -> list[Step]:
        self._check_frame("odom_frame_id", message.header.frame_id)
        self._check_frame("base_frame_id", message.child_frame_id)
        now = self._host.now()
        t = self._stamped(seconds(message.header.stamp), now, self._host.odometry_topic)
        steps = self._odometry.add(sample_from(message, t))
        if steps:
            self._odometry_lead = t - now
        return steps

    def measurements(self, step: Step) -> Iterator[Measurement]:
        """Everything that this step completes."""
        if step.twist is not None:
            forward, left, turn = step.twist
            yield Odometry(step.since, self.robot, forward, turn, left)
        for queue in self._queues.values():
            yield from queue.release(step.since, step.sample.t, time.monotonic())

    def _measured_at(self, own: Time, header: Header, arrival: float, topic: str) -> float:
        if self._options.range_stamps == "arrival":
            return arrival
        return self._stamped(seconds(own) or seconds(header.stamp), arrival, topic)

    def _stamped(self, stamp: float, arrival: float, topic: str) -> float:
        if stamp or arrival < _YOUNG_CLOCK:
            return stamp
        self._host.warn(f"{topic} stamps", f"{topic}: stamps are 0; using the time of arrival")
        return arrival

    def _check_frame(self, setting: str, frame: str) -> None:
        expected, topic = getattr(self._options, setting), self._host.odometry_topic
        if frame and frame.lstrip("/") != expected:
            self._host.warn(setting, f"{topic}: names {frame!r}, but {setting} is {expected!r}")

    def _warn_of_clock(self, topic: str, offset: float) -> None:
        side = "ahead of" if offset > 0 else "behind"
        self._host.warn(
            f"{topic} clock",
            f"{topic}: stamps are {abs(offset):.1f} s {side} those of "
            f"{self._host.odometry_topic}, so its readings are dropped; synchronize the clocks, "
            "or set range_stamps to arrival",
        )
