"""map.yaml: the whole beacon map, versioned and fit for editing by hand."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from wsn_localization.core.beacon_map import Beacon, BeaconMap, PathLoss, Radio, Status
from wsn_localization.core.errors import InputError
from wsn_localization.core.geometry import Vector
from wsn_localization.core.limits import FARTHEST, MOST_BEACONS
from wsn_localization.formats.beacon_table import format_beacon_table, read_beacon_table
from wsn_localization.formats.text_file import PathLike, write_texts
from wsn_localization.formats.yaml_file import Entry, quoted, read_yaml

VERSION = 1

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_WORLD_SUFFIXES = (".sdf", ".world")
_MAP_KEYS = ("version", "frame", "origin", "radio", "path_loss", "beacons")
_BEACON_KEYS = (
    *("id", "position", "sigma", "correlation", "relative_sigma"),
    *("status", "hold", "mirror", "yaw", "power"),
)
_RADIO_KEYS = (
    *("range_scale", "range_scale_sigma", "range_offset", "range_offset_sigma"),
    *("range_noise", "link_noise"),
)
_PATH_LOSS_KEYS = ("exponent", "exponent_sigma", "shadowing")
_PREAMBLE = """\
# A beacon map of wsn_localization, in metres and radians. A beacon needs only an id and a position.
# Only `located` beacons are used for tracking. `hold: true` keeps one in place when calibrating.
"""


def read_map(path: PathLike) -> BeaconMap:
    """A map.yaml, a beacons.csv, or the beacons of a Gazebo world."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name the map.yaml or beacons.csv in it")
    if path.suffix.lower() in _TABLE_SUFFIXES:
        return read_beacon_table(path)
    if path.suffix.lower() in _WORLD_SUFFIXES:
        from wsn_localization.formats.sdf_world import read_world  # scipy.spatial is slow to load

        return read_world(path).beacon_map
    document = read_yaml(path)
    document.require_version(VERSION, "map")
    entries = _stated(document.mapping(_MAP_KEYS, required=["beacons"]))
    beacons: dict[str, Beacon] = {}
    listed = entries["beacons"].items() if "beacons" in entries else []
    if len(listed) > MOST_BEACONS:
        raise entries["beacons"].error(f"has {len(listed)} beacons; the limit is {MOST_BEACONS}")
    for entry in listed:
        beacon = _read_beacon(entry)
        if beacon.id in beacons:
            raise entry.error(f"beacon {beacon.id!r} appears twice")
        beacons[beacon.id] = beacon
    return BeaconMap(
        beacons,
        frame=entries["frame"].text() if "frame" in entries else "map",
        origin=entries["origin"].text() if "origin" in entries else "",
        radio=_read_radio(entries["radio"]) if "radio" in entries else None,
        path_loss=_read_path_loss(entries["path_loss"]) if "path_loss" in entries else None,
    )


def _stated(entries: dict[str, Entry]) -> dict[str, Entry]:
    return {key: entry for key, entry in entries.items() if not entry.is_null}


def _read_beacon(beacon: Entry) -> Beacon:
    given = beacon.mapping(_BEACON_KEYS, required=["id", "position"])
    if not given["id"].text():
        raise given["id"].error("is empty")
    entries = _stated(given)
    status = _read_status(entries["status"]) if "status" in entries else Status.LOCATED
    correlation = entries["correlation"].number() if "correlation" in entries else 0.0
    if abs(correlation) > 1:
        raise entries["correlation"].error(f"{correlation:g} is outside -1 to 1")
    return Beacon(
        given["id"].text(),
        _read_vector(given["position"], finite=status is not Status.UNPLACED),
        sigma=_read_sigmas(entries["sigma"]) if "sigma" in entries else None,
        correlation=correlation,
        relative_sigma=_spread(entries["relative_sigma"]) if "relative_sigma" in entries else None,
        status=status,
        hold="hold" in entries and entries["hold"].flag(),
        mirror=_read_vector(entries["mirror"]) if "mirror" in entries else None,
        yaw=entries["yaw"].number() if "yaw" in entries else None,
        power=entries["power"].number() if "power" in entries else None,
    )


def _read_status(entry: Entry) -> Status:
    try:
        return Status(entry.text().lower())
    except ValueError:
        known = ", ".join(status.value for status in Status)
        raise entry.error(f"{entry.text()!r} is not one of {known}") from None


def _read_vector(entry: Entry, finite: bool = True) -> Vector:
    x, y, z = (item.number(finite) for item in entry.items(3))
    if finite and abs(largest := max(x, y, z, key=abs)) > FARTHEST:
        raise entry.error(f"{largest:g} is beyond the limit of {FARTHEST:g} m")
    return (x, y, z)


def _read_sigmas(entry: Entry) -> Vector:
    x, y, z = map(_spread, entry.items(3) if entry.is_list else [entry] * 3)
    return (x, y, z)


def _spread(entry: Entry) -> float:
    value = entry.number(finite=False)
    if not value >= 0:
        raise entry.error(f"{entry.text()} is not zero or more")
    return value


def _read_radio(radio: Entry) -> Radio:
    entries = radio.mapping(_RADIO_KEYS, required=_RADIO_KEYS)
    values = {key: entry.number() for key, entry in entries.items()}
    for key, value in values.items():
        if value < 0 and key != "range_offset":
            raise entries[key].error(f"{value:g} is negative")
    if values["range_scale"] == 0:
        raise entries["range_scale"].error("must be above zero")
    return Radio(**values)


def _read_path_loss(path_loss: Entry) -> PathLoss:
    entries = path_loss.mapping(_PATH_LOSS_KEYS, required=_PATH_LOSS_KEYS)
    values = {key: entry.number() for key, entry in entries.items()}
    for key, value in values.items():
        if value < 0:
            raise entries[key].error(f"{value:g} is negative")
    if values["exponent"] == 0:
        raise entries["exponent"].error("must be above zero")
    return PathLoss(**values)


def write_map(path: PathLike, beacon_map: BeaconMap) -> None:
    """Replace the file atomically: a kill or a full disk leaves the earlier one."""
    path = Path(path)
    if path.suffix.lower() in _WORLD_SUFFIXES:
        raise InputError(f"{path}: a map is not stored as SDF; name a .yaml, and see `wsn sdf`")
    as_table = path.suffix.lower() in _TABLE_SUFFIXES
    write_texts({path: format_beacon_table(beacon_map) if as_table else format_map(beacon_map)})


def format_map(beacon_map: BeaconMap) -> str:
    lines = [
        f"version: {VERSION}",
        f"frame: {quoted(beacon_map.frame)}",
        f"origin: {quoted(beacon_map.origin)}",
    ]
    if beacon_map.radio:
        lines.append("radio:")
        lines += [f"  {key}: {_number(getattr(beacon_map.radio, key))}" for key in _RADIO_KEYS]
    if path_loss := beacon_map.path_loss:
        lines.append("path_loss:")
        lines += [f"  {key}: {_number(getattr(path_loss, key))}" for key in _PATH_LOSS_KEYS]
    lines.append("beacons:" if beacon_map.beacons else "beacons: []")
    for beacon in beacon_map.beacons.values():
        lines.append(f"  - id: {quoted(beacon.id)}")
        lines += [f"    {key}: {text}" for key, text in _beacon_values(beacon).items()]
    return _PREAMBLE + "\n".join(lines) + "\n"


def _beacon_values(beacon: Beacon) -> dict[str, str]:
    values = {"position": _vector(beacon.position), "status": beacon.status.value}
    if beacon.sigma is not None:
        values["sigma"] = _vector(beacon.sigma)
    if beacon.correlation:
        values["correlation"] = _number(beacon.correlation)
    if beacon.relative_sigma is not None:
        values["relative_sigma"] = _number(beacon.relative_sigma)
    if beacon.mirror is not None:
        values["mirror"] = _vector(beacon.mirror)
    if beacon.yaw is not None:
        values["yaw"] = _number(beacon.yaw)
    if beacon.power is not None:
        values["power"] = _number(beacon.power)
    if beacon.hold:
        values["hold"] = "true"
    return values


def _vector(vector: Vector) -> str:
    return f"[{', '.join(map(_number, vector))}]"


def _number(value: float) -> str:
    if not math.isfinite(value):
        return str(float(value)).replace("inf", ".inf").replace("nan", ".nan")
    # Without an exponent, which YAML 1.1 readers can take for text.
    return np.format_float_positional(float(value), precision=7, trim="0")
