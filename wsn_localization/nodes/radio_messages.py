"""The four kinds of reading as ROS topics, and their messages in both directions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from std_msgs.msg import Header

import wsn_localization.msg as msg
from wsn_localization.core.measurements import Bearing, Range, Reading, Rssi, Tdoa
from wsn_localization.nodes.frame import Frame
from wsn_localization.nodes.messages import header_at, stamp_at


def ranges_message(header: Header, ranges: Iterable[Range], delay: float = 0.0) -> msg.RangeArray:
    readings = [
        msg.Range(
            stamp=stamp_at(each.t + delay),
            observer_id=each.observer,
            target_id=each.target,
            range=float(each.distance),
        )
        for each in ranges
    ]
    return msg.RangeArray(header=header, ranges=readings)


def tdoa_message(header: Header, tdoa: Iterable[Tdoa], delay: float = 0.0) -> msg.TdoaArray:
    readings = [
        msg.Tdoa(
            stamp=stamp_at(each.t + delay),
            tag_id=each.tag,
            beacon_id=each.beacon,
            reference_id=each.reference,
            difference=float(each.difference),
        )
        for each in tdoa
    ]
    return msg.TdoaArray(header=header, differences=readings)


def bearings_message(
    header: Header, bearings: Iterable[Bearing], delay: float = 0.0
) -> msg.BearingArray:
    readings = [
        msg.Bearing(
            stamp=stamp_at(each.t + delay),
            observer_id=each.observer,
            target_id=each.target,
            azimuth=float(each.azimuth),
            elevation=[] if each.elevation is None else [float(each.elevation)],
        )
        for each in bearings
    ]
    return msg.BearingArray(header=header, bearings=readings)


def rssi_message(header: Header, strengths: Iterable[Rssi], delay: float = 0.0) -> msg.RssiArray:
    readings = [
        msg.Rssi(
            stamp=stamp_at(each.t + delay),
            observer_id=each.observer,
            target_id=each.target,
            rssi=float(each.strength),
        )
        for each in strengths
    ]
    return msg.RssiArray(header=header, readings=readings)


def range_from(each: msg.Range, t: float, observer: str) -> Range:
    return Range(t, each.observer_id or observer, each.target_id, each.range)


def tdoa_from(each: msg.Tdoa, t: float, tag: str) -> Tdoa:
    return Tdoa(t, each.tag_id or tag, each.beacon_id, each.reference_id, each.difference)


def bearing_from(each: msg.Bearing, t: float, observer: str) -> Bearing:
    elevation = next(iter(each.elevation), None)
    return Bearing(t, each.observer_id or observer, each.target_id, each.azimuth, elevation)


def rssi_from(each: msg.Rssi, t: float, observer: str) -> Rssi:
    return Rssi(t, each.observer_id or observer, each.target_id, each.rssi)


@dataclass(frozen=True)
class RadioTopic:
    """A message of this `kind` lists its readings in `field`, and each of them needs the `ids`.

    `read` takes one of them, its time, and who measured if it does not say.
    """

    kind: type
    field: str
    noun: str
    read: Callable[[Any, float, str], Reading]
    write: Callable[[Header, Any, float], Any]
    ids: tuple[str, ...] = ("target_id",)


# By the topic's name, which is also that of the readings in a `Frame` and in a `Run`.
RADIOS = {
    "ranges": RadioTopic(msg.RangeArray, "ranges", "range", range_from, ranges_message),
    "tdoa": RadioTopic(
        msg.TdoaArray,
        "differences",
        "time difference",
        tdoa_from,
        tdoa_message,
        ("beacon_id", "reference_id"),
    ),
    "bearings": RadioTopic(msg.BearingArray, "bearings", "bearing", bearing_from, bearings_message),
    "rssi": RadioTopic(msg.RssiArray, "readings", "signal strength", rssi_from, rssi_message),
}


def radio_messages(frame: Frame, delay: float) -> dict[str, Any]:
    """By topic, a message for each kind of reading that the frame holds."""
    header = header_at(frame.t + delay, "")
    return {
        name: radio.write(header, readings, delay)
        for name, radio in RADIOS.items()
        if (readings := getattr(frame, name))
    }
