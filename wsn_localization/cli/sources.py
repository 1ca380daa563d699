"""What a job is given: its settings, its run as a folder or a bag, and its map or poses."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Collection
from pathlib import Path

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.declaration import require_known
from wsn_localization.core.errors import InputError, SettingError
from wsn_localization.core.estimates import Result, Trajectory
from wsn_localization.core.settings import Settings
from wsn_localization.core.source_settings import BagSettings
from wsn_localization.formats.bags import carriers, poses
from wsn_localization.formats.bags.bag import Bag, is_bag
from wsn_localization.formats.bags.recording import Recording, anchors_of, read_recording
from wsn_localization.formats.bags.streams import links_of
from wsn_localization.formats.config import read_bag_config, read_config
from wsn_localization.formats.map_file import read_map
from wsn_localization.formats.pose_table import read_poses
from wsn_localization.formats.tum import is_tum, read_tum


def read_settings(arguments: Namespace, node: str | None) -> tuple[Settings, BagSettings]:
    """The defaults, then the node's config, then `--set`, then the settings' own flags."""
    settings, options = Settings(), BagSettings()
    if arguments.config and node:
        settings = read_config(arguments.config, node)
        # Only then, since another package's `player` or `adapter` may share the file.
        if _is_given_a_bag(arguments):
            options = read_bag_config(arguments.config, node)
    values = {}
    for assignment in arguments.set:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise SettingError(f"--set {assignment}: needs the form name=value")
        require_known(name.strip(), settings.declarations() | options.declarations())
        values[name.strip()] = value.strip()
    for name in ("method", "height", "bounds", "seed"):
        if getattr(arguments, name, None) is not None:
            values[name] = getattr(arguments, name)
    for_bags = {name: values.pop(name) for name in options.declarations() if name in values}
    return settings.changed(values), options.changed(for_bags)


def _is_given_a_bag(arguments: Namespace) -> bool:
    paths = (getattr(arguments, name, None) for name in ("run", "source", "map", "poses"))
    return any(map(is_bag, filter(None, paths)))


def cooperating_node(arguments: Namespace) -> str:
    """A config is read as the node would that runs this method."""
    return "peer" if read_settings(arguments, None)[0].method == "distributed" else "fleet"


def read_source(arguments: Namespace, node: str) -> tuple[Recording, BeaconMap | None]:
    settings, options = read_settings(arguments, node)
    beacon_map = _read_map(arguments.map, options) if arguments.map else None
    beacons = beacon_map.beacons if beacon_map else ()
    return _read_run(arguments.run, settings, options, beacons), beacon_map


def read_source_in_map(arguments: Namespace, node: str) -> tuple[Recording, BeaconMap]:
    """Without `--map`, the map is where the bag's messages say that the anchors are."""
    source, given = read_source(arguments, node)
    if (beacon_map := given or source.anchors) is None:
        raise InputError(f"{arguments.run}: says nothing of where the beacons are; give --map")
    return source, beacon_map


def read_source_and_poses(arguments: Namespace) -> tuple[Recording, dict[str, Trajectory]]:
    """A topic or a TUM file names no robot, so a lone path is that of the run's lone robot."""
    settings, options = read_settings(arguments, "finder")
    path, warnings = arguments.poses, []
    if is_bag(path):
        with Bag(path, options.message_folders) as bag:
            chosen = poses.pose_topics(bag, arguments.poses_topic, "--poses-topic")
            paths, warnings = poses.read_paths(bag, chosen), bag.warnings
        named = any("=" in entry for entry in arguments.poses_topic)
    elif arguments.poses_topic:
        raise InputError(f"{path}: is no bag, which --poses-topic needs")
    elif is_tum(path):
        paths, named = {path.stem: read_tum(path)}, False
    else:
        paths, named = read_poses(path), not is_bag(arguments.run)
    source = _read_run(arguments.run, settings, options, ())
    source.warnings += [text for text in warnings if text not in source.warnings]
    if len(paths) == 1 and not named:
        paths = {_lone_robot(source, *paths): each for each in paths.values()}
    return source, paths


def _lone_robot(source: Recording, otherwise: str) -> str:
    run, carried = source.run, source.settings.carriers()
    links = links_of(run)
    if any(otherwise in (carried.get(a, a), carried.get(b, b)) for _, a, b in links):
        return otherwise
    robots = set(carried.values())
    tag = carriers.lone_tag(links, ())
    return carried.get(tag, tag) if tag else robots.pop() if len(robots) == 1 else otherwise


def _read_run(
    path: Path, settings: Settings, options: BagSettings, beacons: Collection[str]
) -> Recording:
    source = read_recording(path, settings, options, beacons)
    if source.doubt:
        raise InputError(source.doubt)
    return source


def _read_map(path: Path, options: BagSettings) -> BeaconMap:
    if not is_bag(path):
        return read_map(path)
    with Bag(path, options.message_folders) as bag:
        if (anchors := anchors_of(bag, options)) is None:
            raise bag.error("its messages do not say where the anchors are")
        return anchors


def add_notes(result: Result, source: Recording) -> None:
    """What reading the bag dropped and warned of goes with the first robot."""
    for health in list(result.health.values())[:1]:
        health.dropped += source.dropped
        health.warnings[:0] = source.warnings
