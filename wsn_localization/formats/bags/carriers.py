"""Works out from a bag which robot carries which tag, and where."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from wsn_localization.core.measurements import Tdoa
from wsn_localization.core.settings import Mount
from wsn_localization.formats.bags.streams import Link, OdometryStream, RadioStream
from wsn_localization.formats.bags.topics import namespace_of
from wsn_localization.formats.static_mounts import StaticMounts


def lives_with(topic: str, robot: OdometryStream, robots: Sequence[OdometryStream]) -> bool:
    """Whether the topic lies in a namespace that is this robot's alone."""
    parts = namespace_of(robot.topic).split("/")
    for depth in range(1, len(parts) + 1):
        prefix = "/".join(parts[:depth]) + "/"
        if not any(each.topic.startswith(prefix) for each in robots if each is not robot):
            return topic.startswith(prefix)
    return False


def lone_tag(links: Collection[Link], beacons: Collection[str]) -> str | None:
    """The radio that takes part in every link. Of two, the one that measures."""
    ends = [{tag} if kind is Tdoa else {tag, other} for kind, tag, other in links]
    common = set.intersection(*ends).difference(beacons) if ends else set()
    return min(common & {tag for _, tag, _ in links} or common, default=None)


def carried_tags(
    robots: Sequence[OdometryStream], radios: Sequence[RadioStream], beacons: Collection[str]
) -> dict[str, Mount]:
    """The tags that measure on the topics in each robot's namespace."""
    names = {each.robot for each in robots}
    claims = []
    for robot in robots:
        own = [each for each in radios if lives_with(each.topic, robot, robots)]
        links = {link for each in own for link in each.links}
        if any(robot.robot in link for link in links):
            continue
        lone = lone_tag(links, beacons)
        # Beside a lone robot, several tags may as well be on people.
        tags = {lone} if lone else {tag for _, tag, _ in links if len(robots) > 1}
        claims += [(tag, robot.robot) for tag in sorted(tags.difference(beacons, names))]
    counts = Counter(tag for tag, _ in claims)
    return {tag: Mount(robot) for tag, robot in claims if counts[tag] == 1}


def mounted_tags(
    robots: Sequence[OdometryStream],
    radios: Sequence[RadioStream],
    transforms: Mapping[str, Iterable[Any]],
    beacons: Collection[str],
) -> dict[str, Mount]:
    """The tags whose frames hang on a robot's base. `transforms` are by their topic."""
    found: dict[str, Mount] = {}
    for robot in robots:
        mounts = StaticMounts()
        for topic, stamped in transforms.items():
            if topic == "/tf_static" or lives_with(topic, robot, robots):
                for each in stamped:
                    mounts.add(each)
        base_is_its_own = [each.base for each in robots].count(robot.base) == 1
        for radio in radios:
            if base_is_its_own or lives_with(radio.topic, robot, robots):
                for (frame, _), readings in radio.examples.items():
                    mounts.update(readings, frame, robot.base, None, beacons)
        found |= {tag: Mount(robot.robot, arm) for tag, arm in mounts.arms.items()}
    return found
