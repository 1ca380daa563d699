"""A bag as a run."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import InputError
from wsn_localization.core.measurements import READING_NAMES, Run
from wsn_localization.core.settings import DEFAULTS, Mount, Settings
from wsn_localization.core.source_settings import BagSettings
from wsn_localization.formats.bags import carriers, topics
from wsn_localization.formats.bags.bag import Bag, is_bag
from wsn_localization.formats.bags.clocks import reconcile
from wsn_localization.formats.bags.streams import OdometryStream, RadioStream, links_of
from wsn_localization.formats.drivers.adapter import Adapter, TopicChoice, anchor_map
from wsn_localization.formats.drivers.driver import Driver, driver_for, load_drivers
from wsn_localization.formats.message_fields import known_pose_from
from wsn_localization.formats.run_folder import read_run
from wsn_localization.formats.static_mounts import unstated
from wsn_localization.formats.text_file import PathLike

UNNAMED = "robot"

_OPTIONS = BagSettings()
_STATIC = dict.fromkeys(topics.TREES, "/tf_static")
_START = {topics.STAMPED_ESTIMATE: "/initialpose"}


@dataclass
class Recording:
    """A run, and what else its bag had to say.

    `settings` are those given, with the tags and lever arms that the bag adds. `anchors` are the
    positions in its messages. `topics` says in words what was read from each. `doubt` is why a job
    cannot tell whose the readings are.
    """

    run: Run
    settings: Settings = DEFAULTS
    anchors: BeaconMap | None = None
    topics: dict[str, str] = field(default_factory=dict)
    dropped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    doubt: str | None = None

    def robots(self, beacons: Collection[str]) -> list[str]:
        """Those with odometry, or without any the tags."""
        run = self.run
        links = links_of(run)
        lone = carriers.lone_tag(links, beacons)
        tags = {lone} if lone else {other if tag in beacons else tag for _, tag, other in links}
        return sorted({each.robot for each in run.odometry} or tags)


def read_recording(
    path: PathLike,
    settings: Settings = DEFAULTS,
    options: BagSettings = _OPTIONS,
    beacons: Collection[str] = (),
) -> Recording:
    """A bag or a run folder, never its truth. The ids of `beacons` tell them from the tags."""
    if not is_bag(path):
        return Recording(read_run(path), settings)
    with Bag(path, options.message_folders) as bag:
        return recording_of(bag, settings, options, beacons)


def recording_of(
    bag: Bag, settings: Settings, options: BagSettings, beacons: Collection[str] = ()
) -> Recording:
    return _Reader(bag, settings, options).read(beacons)


def anchors_of(bag: Bag, options: BagSettings, only_true: bool = False) -> BeaconMap | None:
    """The positions in any of its messages, a simulator's true map included."""
    drivers = load_drivers(options.driver_file)
    surveys = topics.anchor_topics(bag, drivers, surveys=True)
    chosen = {name: each for name, each in surveys.items() if topics.looks_like_truth(name)}
    if not chosen and not only_true:
        known = {name: driver_for(each.type, drivers) for name, each in bag.topics.items()}
        chosen = {name: each for name, each in known.items() if each and "position" in each.fields}
    adapters = {name: Adapter(each, name, UNNAMED, lambda _: None) for name, each in chosen.items()}
    for name, arrival, message in bag.messages(adapters):
        if message is not None:
            adapters[name].read(message, arrival)
    return anchor_map(adapters.values())


class _Reader:
    def __init__(self, bag: Bag, settings: Settings, options: BagSettings) -> None:
        self._bag, self._options = bag, options
        self._found = Recording(Run(str(bag.path)), settings)
        drivers = load_drivers(options.driver_file)
        radios = topics.radio_topics(bag, drivers, TopicChoice.parse(options.radio_topics))
        self._robots = self._odometry_streams()
        self._radios = [self._radio_stream(name, radios) for name in radios]
        self._streams: list[OdometryStream | RadioStream] = [*self._robots, *self._radios]
        self._surveys = {
            name: Adapter(driver, name, UNNAMED, self._drop)
            for name, driver in topics.anchor_topics(bag, drivers, surveys=False).items()
        }
        self._transforms: dict[str, dict[str, Any]] = {k: {} for k in self._named(_STATIC)}
        self._starts: dict[str, tuple[float, Any]] = {}

    def read(self, beacons: Collection[str]) -> Recording:
        found = self._found
        self._take_messages()
        if not any(each.links for each in self._radios):
            causes = ", ".join(f"{count} {cause}" for cause, count in found.dropped.most_common())
            names = ", ".join(each.topic for each in self._radios)
            raise self._bag.error(f"{names}: no message has a reading ({causes or 'all empty'})")
        if not any(self._options.radio_topics):
            self._require_no_echo()
        found.warnings += self._bag.warnings
        found.anchors = anchor_map([*self._surveys.values(), *(r.adapter for r in self._radios)])
        self._find_tags({*beacons, *(found.anchors.beacons if found.anchors else ())})
        reconcile([each.timing for each in self._streams], found.warnings.append)
        self._fill_run()
        return found

    def _drop(self, cause: str) -> None:
        self._found.dropped[cause] += 1

    def _named(self, endings: dict[str, str]) -> list[str]:
        known = self._bag.topics.items()
        return [k for k, each in known if each.type in endings and k.endswith(endings[each.type])]

    def _odometry_streams(self) -> list[OdometryStream]:
        chosen = topics.odometry_topics(self._bag, self._options.odom_topics)
        names = topics.robot_names(chosen)
        stated = set(self._found.settings.carriers().values())
        if len(chosen) == len(stated) == 1:
            names = dict.fromkeys(chosen, stated.pop())
        streams = [OdometryStream(k, given or names[k] or UNNAMED) for k, given in chosen.items()]
        if len({each.robot for each in streams}) < len(streams):
            cause = "two topics would be the same robot's; name each robot, as in topic=robot"
            raise self._bag.error(f"odom_topics: {cause}")
        return streams

    def _radio_stream(
        self, topic: str, radios: dict[str, tuple[Driver, TopicChoice | None]]
    ) -> RadioStream:
        """What names no observer is the robot's in whose namespace it lies."""
        (driver, choice), robots = radios[topic], self._robots
        owners = [each.robot for each in robots if carriers.lives_with(topic, each, robots)]
        alike = [name for name in radios if radios[name][0] is driver]
        if len(robots) == 1:
            owners = [robots[0].robot]
        elif len({name.split("/")[1] for name in alike}) > 1 and not driver.topic_patterns:
            owners.append(topics.robot_names(alike)[topic])
        adapter = Adapter(driver, topic, next(filter(None, owners), UNNAMED), self._drop, choice)
        return RadioStream(topic, adapter, self._options.range_stamps == "message")

    def _take_messages(self) -> None:
        streams = {each.topic: each for each in self._streams}
        names = [*streams, *self._surveys, *self._transforms, *self._named(_START)]
        for name, arrival, message in self._bag.messages(names):
            try:
                if message is None:
                    self._drop("unreadable message")
                elif name in streams:
                    streams[name].add(message, arrival)
                elif name in self._surveys:
                    self._surveys[name].read(message, arrival)
                elif name in self._transforms:
                    self._transforms[name] |= {t.child_frame_id: t for t in message.transforms}
                else:
                    self._starts.setdefault(name, (arrival, message))
            except InputError as error:
                raise self._bag.error(str(error)) from None

    def _require_no_echo(self) -> None:
        """A raw and a filtered topic would count each reading twice."""
        for pair in itertools.combinations(self._radios, 2):
            if pair[0].links & pair[1].links:
                doubt, names = "two topics measure the same link", [each.topic for each in pair]
                raise topics.undecided(self._bag, doubt, names, "radio_topics")

    def _find_tags(self, beacons: set[str]) -> None:
        found, robots, radios = self._found, self._robots, self._radios
        links = {link for each in radios for link in each.links}
        if len(robots) == 1 and robots[0].robot == UNNAMED and not found.settings.tags:
            robots[0].robot = carriers.lone_tag(links, beacons) or UNNAMED
        transforms = {name: each.values() for name, each in self._transforms.items()}
        mounts = carriers.carried_tags(robots, radios, beacons)
        mounts |= carriers.mounted_tags(robots, radios, transforms, beacons)
        found.settings = _with_mounts(found.settings, mounts)
        for tag, mount in found.settings.mounts().items():
            if mount.lever_arm and tag in mounts and mount.lever_arm == mounts[tag].lever_arm:
                place = f"{tag} at {', '.join(f'{value:.3f}' for value in mount.lever_arm)}"
                before = found.topics.get("/tf_static")
                found.topics["/tf_static"] = f"{before}; {place}" if before else place
        carried = {*found.settings.carriers(), *(each.robot for each in robots)}
        if len(robots) > 1 and not any(carried.intersection(link) for link in links):
            tags = ", ".join(sorted({tag for _, tag, _ in links})[:5])
            doubt = f"nothing says which robot carries {tags}, so name it in the setting tags, or "
            names = [each.topic for each in robots]
            found.doubt = str(topics.undecided(self._bag, f"{doubt}keep one", names, "odom_topics"))

    def _fill_run(self) -> None:
        run, told = self._found.run, {}
        for radio in self._radios:
            readings = radio.readings()
            for each in readings:
                getattr(run, READING_NAMES[type(each)]).append(each)
            told[radio.topic] = f"{len(readings)} readings, as {radio.adapter.driver.name}"
        for robot in self._robots:
            speeds = robot.speeds(self._options, self._drop)
            run.odometry += speeds
            told[robot.topic] = f"{len(speeds)} odometry records of {robot.robot}"
            if speeds and (topic := self._add_start(robot, speeds[0].t)):
                told[topic] = f"the start pose of {robot.robot}"
        for name in ("odometry", *READING_NAMES.values()):
            getattr(run, name).sort(key=attrgetter("t"))
        self._found.topics = told | self._found.topics

    def _add_start(self, robot: OdometryStream, t: float) -> str | None:
        """A pose that was given before the robot's odometry began, and its topic."""
        for topic, (arrival, message) in self._starts.items():
            if carriers.lives_with(topic, robot, self._robots):
                if arrival > robot.timing.arrivals[0]:
                    continue
                try:
                    self._found.run.starts.append(
                        replace(known_pose_from(message, robot.robot), t=t)
                    )
                    return topic
                except InputError:
                    self._drop("invalid initialpose")
        return None


def _with_mounts(settings: Settings, mounts: dict[str, Mount]) -> Settings:
    """What the settings state of a tag outranks the bag."""
    stated, added = settings.carriers(), []
    learnable: Sequence[str] = unstated(settings, mounts)
    for tag, mount in mounts.items():
        robot = stated.get(tag, mount.robot)
        if "=" in tag or "@" in robot or robot != mount.robot:
            continue
        arm = mount.lever_arm if tag in learnable else None
        if arm is None and tag not in stated:
            arm = settings.lever_arm
        if arm is not None:
            added.append(f"{tag}={robot}@{','.join(map(repr, arm))}")
        elif tag not in stated and tag != robot:
            added.append(f"{tag}={robot}")
    return settings.changed({"tags": [*settings.tags, *added]})
