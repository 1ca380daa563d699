"""Turns a robot's odometry and range messages into measurements, on the odometry's clock."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from nav_msgs.msg import Odometry as OdometryMessage

from wsn_localization.core.measurements import Measurement, Odometry, Range
from wsn_localization.core.node_settings import LocalizerSettings
from wsn_localization.msg import RangeArray
from wsn_localization.nodes.messages import sample_from, seconds
from wsn_localization.nodes.odometry import OdometryConverter, Step
from wsn_localization.nodes.range_queue import RangeQueue

_CLOCK_TOLERANCE = 1.0  # s beyond the late window, from which a stamp is off the clock
_YOUNG_CLOCK = 1.0  # s; a simulated clock starts at 0, so that stamp is true for a while


@dataclass(frozen=True)
class Host:
    """What the inputs need of their node. Topics are the names after remapping."""

    odometry_topic: str
    range_topic: str
    now: Callable[[], float]
    drop: Callable[[str], None]
    warn: Callable[[str, str], None]  # a kind of warning, and its text


class Inputs:
    def __init__(self, host: Host, options: LocalizerSettings, late_window: float) -> None:
        self.robot = options.robot_id or "robot"
        self._host = host
        self._options = options
        tolerance = late_window + _CLOCK_TOLERANCE
        self._ranges = RangeQueue(host.drop, self._warn_of_clock, tolerance)
        self._odometry = OdometryConverter(
            host.drop,
            from_twist=options.odometry_source == "twist",
            max_speed=options.max_speed,
            clock_jump=tolerance,
        )
        self._odometry_lead = 0.0  # of its clock over the node's

    def add_ranges(self, message: RangeArray) -> None:
        arrival = self._host.now() + self._odometry_lead
        shared = seconds(message.header.stamp)
        for reading in message.ranges:
            if not reading.target_id:
                self._host.drop("range without an id")
                continue
            t = arrival
            if self._options.range_stamps == "message":
                stamp = seconds(reading.stamp) or shared
                t = self._stamped(stamp, arrival, self._host.range_topic)
            observer = reading.observer_id or message.header.frame_id or self.robot
            self._ranges.add(Range(t, observer, reading.target_id, reading.range))

    def has_ranges_past(self, t: float) -> bool:
        return self._ranges.reaches_past(t)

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
        yield from self._ranges.release(step.since, step.sample.t, time.monotonic())

    def _stamped(self, stamp: float, arrival: float, topic: str) -> float:
        if stamp or arrival < _YOUNG_CLOCK:
            return stamp
        self._host.warn(f"{topic} stamps", f"{topic}: stamps are 0; using the time of arrival")
        return arrival

    def _check_frame(self, setting: str, frame: str) -> None:
        expected, topic = getattr(self._options, setting), self._host.odometry_topic
        if frame and frame.lstrip("/") != expected:
            self._host.warn(setting, f"{topic}: names {frame!r}, but {setting} is {expected!r}")

    def _warn_of_clock(self, offset: float) -> None:
        side = "ahead of" if offset > 0 else "behind"
        self._host.warn(
            "range clock",
            f"{self._host.range_topic}: stamps are {abs(offset):.1f} s {side} those of "
            f"{self._host.odometry_topic}, so its readings are dropped; synchronize the clocks, "
            "or set range_stamps to arrival",
        )
