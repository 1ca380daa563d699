"""Picks the topics of a bag to read. Where that would be a guess, it names the deciding setting."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase

from wsn_localization.core.errors import InputError
from wsn_localization.formats.bags.bag import Bag
from wsn_localization.formats.drivers.adapter import TopicChoice
from wsn_localization.formats.drivers.driver import Driver, driver_for, short_type

ODOMETRY = "nav_msgs/msg/Odometry"
STAMPED_ESTIMATE = "geometry_msgs/msg/PoseWithCovarianceStamped"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
TREES = (TRANSFORMS, "tf/msg/tfMessage")

_TRUTH = re.compile(
    r"truth|mocap|vicon|vive|vrpn|optitrack|qualisys|(?<![a-z])(gt|true)(?![a-z])", re.IGNORECASE
)


def looks_like_truth(topic: str) -> bool:
    return bool(_TRUTH.search(topic))


def namespace_of(topic: str) -> str:
    return topic.rpartition("/")[0]


def undecided(bag: Bag, doubt: str, topics: Collection[str], setting: str) -> InputError:
    example = f"--set {setting}={min(topics)}"
    return bag.error(f"{doubt}: {bag.listed(topics)}; choose with {setting}, as in {example}")


def radio_topics(
    bag: Bag, drivers: Sequence[Driver], choices: Sequence[TopicChoice]
) -> dict[str, tuple[Driver, TopicChoice | None]]:
    known = {name: d for name, each in bag.topics.items() if (d := driver_for(each.type, drivers))}
    radios = {name: driver for name, driver in sorted(known.items()) if driver.quantities}
    if choices:
        return _chosen_radios(bag, radios, choices)
    radios = {name: d for name, d in radios.items() if not d.last_resort} or radios
    if not radios:
        raise bag.error(
            f"has no topic of a known radio, only {bag.listed()}; describe the radio's message "
            "type in a file, and name that in the setting driver_file"
        )
    for quantity in {each for driver in radios.values() for each in driver.quantities}:
        rivals = {name: d for name, d in radios.items() if quantity in d.quantities}
        # Topics of a type that is not for radios alone must differ by their ids only.
        kinds = {(d.name, d.last_resort and _without_ids(name)) for name, d in rivals.items()}
        if len(kinds) > 1:
            raise undecided(bag, "several topics could be the radio", rivals, "radio_topics")
    return {name: (driver, None) for name, driver in radios.items()}


def _chosen_radios(
    bag: Bag, radios: dict[str, Driver], choices: Sequence[TopicChoice]
) -> dict[str, tuple[Driver, TopicChoice | None]]:
    chosen: dict[str, tuple[Driver, TopicChoice | None]] = {}
    for choice in choices:
        named = [name for name in bag.topics if choice.names(name)]
        if not named:
            raise bag.error(f"radio_topics: has no topic {choice.pattern}, only {bag.listed()}")
        if radios.keys().isdisjoint(named):
            kind = short_type(bag.topics[named[0]].type)
            raise bag.error(f"{named[0]}: no driver reads {kind}; describe it in a driver_file")
        chosen |= {name: (radios[name], choice) for name in named if name in radios}
    return chosen


def _without_ids(topic: str) -> str:
    return re.sub(r"[^/]*\d[^/]*", "#", topic)


def anchor_topics(bag: Bag, drivers: Sequence[Driver], surveys: bool) -> dict[str, Driver]:
    """Those that only give positions. A true map is among them with `surveys` alone."""
    known = {name: driver_for(topic.type, drivers) for name, topic in sorted(bag.topics.items())}
    return {
        name: driver
        for name, driver in known.items()
        if driver and not driver.quantities and (surveys or not looks_like_truth(name))
    }


def odometry_topics(bag: Bag, entries: Sequence[str]) -> dict[str, str]:
    """Each topic, with its robot's name if the setting gives one."""
    found = [name for name, topic in sorted(bag.topics.items()) if topic.type == ODOMETRY]
    if entries := [each for each in entries if each]:
        wanted = [each for each in entries if each.lower() != "none"]
        return named_topics(bag, wanted, found, "odom_topics", "odometry")
    found = [name for name in found if not looks_like_truth(name)]
    found = [name for name in found if name.endswith("/odom")] or found
    namespaces = {namespace_of(name) for name in found}
    nested = any(name.startswith(f"{each}/") for each in namespaces for name in namespaces)
    is_fleet = not nested and len({name.rpartition("/")[2] for name in found}) == 1
    if len(found) > 1 and not is_fleet:
        raise undecided(bag, "several topics could be the odometry", found, "odom_topics")
    return dict.fromkeys(found, "")


def named_topics(
    bag: Bag, entries: Sequence[str], fitting: Collection[str], setting: str, what: str
) -> dict[str, str]:
    """The topics that entries of the form `topic` or `topic=robot` name, each with its robot."""
    chosen: dict[str, str] = {}
    for entry in entries:
        pattern, _, robot = map(str.strip, entry.partition("="))
        absolute = pattern if pattern[:1] in "/*" else f"/{pattern}"
        named = [name for name in fitting if fnmatchcase(name, absolute)]
        if not named:
            others = f"only on {bag.listed(fitting)}" if fitting else "nor anywhere else"
            raise bag.error(f"{setting}: has no {what} on {pattern}, {others}")
        chosen |= dict.fromkeys(named, robot)
    return chosen


def robot_names(topics: Collection[str]) -> dict[str, str]:
    """For each topic, the first part of its namespace that no other has, or else ""."""
    parts = {name: namespace_of(name).split("/")[1:] for name in topics}
    names = {}
    for name, own in parts.items():
        others = {part for other in parts if other != name for part in parts[other]}
        names[name] = next((part for part in own if part not in others), "_".join(own))
    return names
