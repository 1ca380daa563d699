"""A run as the messages that its robots would have sent, for a bag or for the `player` node."""

from __future__ import annotations

import heapq
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.geometry import ORIGIN, arc, compose
from wsn_localization.core.measurements import KnownPose, Odometry, Run, Tdoa
from wsn_localization.core.node_settings import NodeSettings, can_name_a_namespace
from wsn_localization.core.settings import DEFAULTS, Settings
from wsn_localization.formats.bags import composing
from wsn_localization.formats.bags.composing import OURS, Fields, Message, header, pose, xyz
from wsn_localization.formats.bags.topics import ODOMETRY, STAMPED_ESTIMATE, TRANSFORMS

_FRAMES = NodeSettings()
_LONGEST_STEP = 0.25  # s between poses, so that no turn can be taken for the short way round
_LONGEST_FILLED = 60.0  # s


def _ends(reading: Any) -> Fields:
    return {"observer_id": reading.observer, "target_id": reading.target}


def _difference(each: Tdoa) -> Fields:
    ids = {"tag_id": each.tag, "beacon_id": each.beacon, "reference_id": each.reference}
    return ids | {"difference": each.difference}


def _bearing(each: Any) -> Fields:
    elevation = [] if each.elevation is None else [each.elevation]
    return _ends(each) | {"azimuth": each.azimuth, "elevation": elevation}


# By topic: the type, its list of readings, and the fields of one.
_RADIOS: dict[str, tuple[str, str, Callable[[Any], Fields]]] = {
    "ranges": ("RangeArray", "ranges", lambda each: _ends(each) | {"range": each.distance}),
    "tdoa": ("TdoaArray", "differences", _difference),
    "bearings": ("BearingArray", "bearings", _bearing),
    "rssi": ("RssiArray", "readings", lambda each: _ends(each) | {"rssi": each.strength}),
}


def prefixes(robots: Collection[str]) -> dict[str, str]:
    """What goes before each robot's topics: nothing for a lone one, and else its namespace."""
    if len(robots) == 1:
        return dict.fromkeys(robots, "")
    found: dict[str, str] = {}
    for robot in sorted(robots, key=lambda name: (not can_name_a_namespace(name), name)):
        plain = re.sub(r"[\W_]+", "_", f"robot_{robot}", flags=re.ASCII).rstrip("_")
        name = robot if can_name_a_namespace(robot) else plain
        found[robot] = f"{name}/" if f"{name}/" not in found.values() else f"{name}_{len(found)}/"
    return found


def in_time_order(streams: Sequence[Iterator[Message]]) -> Iterator[Message]:
    return heapq.merge(*streams, key=attrgetter("t"))


def run_messages(
    run: Run, settings: Settings = DEFAULTS, frames: NodeSettings = _FRAMES
) -> Iterator[Message]:
    """In time order. Topics are relative, and a reading goes before odometry of the same time."""
    records: dict[str, list[Odometry]] = defaultdict(list)
    for each in sorted(run.odometry, key=attrgetter("t")):
        records[each.robot].append(each)
    places, carriers = prefixes(records), settings.carriers()
    everything = run.measurements()
    streams = [_mounts(settings, places, everything[0].t, frames)] if everything else []
    streams += [_start(each, places.get(each.robot, ""), frames) for each in run.starts]
    for name in _RADIOS:
        by_place = defaultdict(list)
        for reading in sorted(getattr(run, name), key=attrgetter("t")):
            tag = reading.tag if isinstance(reading, Tdoa) else reading.observer
            by_place[places.get(carriers.get(tag, tag), "")].append(reading)
        streams += [_readings(place, name, own) for place, own in by_place.items()]
    for robot, own in records.items():
        streams.append(_odometry(own, everything[-1].t, places[robot], frames))
    return in_time_order(streams)


def _readings(prefix: str, name: str, readings: Sequence[Any]) -> Iterator[Message]:
    kind, field, fields_of = _RADIOS[name]
    for t, together in itertools.groupby(readings, attrgetter("t")):
        fields = {"header": header(t, ""), field: list(map(fields_of, together))}
        yield Message(t, prefix + name, OURS + kind, fields)


def _odometry(
    records: Sequence[Odometry], end: float, prefix: str, frames: NodeSettings
) -> Iterator[Message]:
    """The pose starts at the origin. A last message closes the last record."""
    at, odom, base = ORIGIN, frames.odom_frame_id, frames.base_frame_id
    last = records[-1].t
    usual = (last - records[0].t) / max(len(records) - 1, 1) or _LONGEST_STEP
    times = [*(each.t for each in records), end if last < end < last + 1 else last + usual]
    for record, (since, until) in zip(records, itertools.pairwise(times), strict=True):
        rates = (record.v, record.vy, record.omega)
        usable = abs(sum(rates)) < float("inf")
        steps = int(min(until - since, _LONGEST_FILLED) / _LONGEST_STEP) + 1
        twist = {"linear": xyz(record.v, record.vy, 0), "angular": xyz(0, 0, record.omega)}
        for step in range((steps + (record is records[-1])) * (until > since)):
            t, place = since + (until - since) * step / steps, (at[0], at[1], 0.0, at[2])
            fields = {"header": header(t, odom), "child_frame_id": base}
            fields |= {"pose": {"pose": pose(*place)}, "twist": {"twist": twist}}
            yield Message(t, f"{prefix}odom", ODOMETRY, fields)
            if frames.tf_broadcast:
                moved = {"transforms": [composing.transform(t, odom, base, place)]}
                yield Message(t, f"{prefix}tf", TRANSFORMS, moved)
            if usable:
                at = compose(at, arc(*(rate * (until - since) / steps for rate in rates)))


def _mounts(
    settings: Settings, places: Mapping[str, str], t: float, frames: NodeSettings
) -> Iterator[Message]:
    for robot, prefix in places.items():
        arms = {
            tag: each.lever_arm for tag, each in settings.mounts().items() if each.robot == robot
        }
        base = frames.base_frame_id
        known = [composing.transform(t, base, tag, (*arm, 0.0)) for tag, arm in arms.items() if arm]
        if known:
            yield Message(t, f"{prefix}tf_static", TRANSFORMS, {"transforms": known}, latched=True)


def _start(start: KnownPose, prefix: str, frames: NodeSettings) -> Iterator[Message]:
    covariance = [0.0] * 36
    covariance[0] = covariance[7] = start.position_sigma**2
    covariance[35] = start.yaw_sigma**2
    given = {"pose": pose(*start.position, start.yaw), "covariance": covariance}
    fields = {"header": header(start.t, frames.global_frame_id), "pose": given}
    yield Message(start.t, f"{prefix}initialpose", STAMPED_ESTIMATE, fields)


def truth_messages(paths: Mapping[str, Trajectory], frame: str) -> Iterator[Message]:
    def of(prefix: str, path: Trajectory) -> Iterator[Message]:
        for t, place in zip(path.t.tolist(), path.poses.tolist(), strict=True):
            fields = {"header": header(t, frame), "pose": pose(*place)}
            yield Message(t, f"{prefix}true_pose", "geometry_msgs/msg/PoseStamped", fields)

    return in_time_order([of(prefix, paths[robot]) for robot, prefix in prefixes(paths).items()])


def map_message(beacon_map: BeaconMap, t: float, topic: str, frame: str) -> Message:
    """With what a survey says: where each located beacon is, and where it faces."""
    beacons = [
        {"id": name, "position": xyz(*each.position), "yaw": [] if each.yaw is None else [each.yaw]}
        for name, each in beacon_map.located().items()
    ]
    fields = {"header": header(t, frame), "origin": beacon_map.origin, "beacons": beacons}
    return Message(t, topic, f"{OURS}BeaconMap", fields, latched=True)
