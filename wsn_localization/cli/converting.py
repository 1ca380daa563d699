"""`wsn convert`: between bags, run folders and TUM files."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator, Mapping
from pathlib import Path

from wsn_localization.cli.sources import read_settings
from wsn_localization.cli.summary import describe_topics, warned
from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.settings import Settings
from wsn_localization.core.source_settings import BagSettings
from wsn_localization.formats import results, run_folder
from wsn_localization.formats.bags import poses, run_messages
from wsn_localization.formats.bags.bag import Bag, is_bag
from wsn_localization.formats.bags.composing import Message
from wsn_localization.formats.bags.recording import (
    Recording,
    anchors_of,
    read_recording,
    recording_of,
)
from wsn_localization.formats.bags.result_messages import result_messages
from wsn_localization.formats.bags.writing import write_bag
from wsn_localization.formats.map_file import read_map
from wsn_localization.formats.run_folder import find_file
from wsn_localization.formats.text_file import write_texts
from wsn_localization.formats.tum import format_tum, is_export
from wsn_localization.formats.yaml_file import quoted

_CONFIG = "tags.yaml"
_FLAG = "--truth-topic"

Paths = dict[str, Trajectory]


def convert(arguments: Namespace) -> str:
    source, out = arguments.source, arguments.out
    settings, options = read_settings(arguments, "tracker")
    from_bag = is_bag(source)
    to = arguments.to or ("tum" if out.suffix.lower() == ".tum" else "run" if from_bag else "mcap")
    if not from_bag and (to == "run" or arguments.truth_topic):
        raise InputError(f"{source}: is no bag, which {'--to run' if to == 'run' else _FLAG} needs")
    if to != "tum" and out.suffix.lower() == ".bag":
        raise InputError(f"{out}: ROS 1 bags are not written; name a folder")
    is_result = not from_bag and (source / results.TRAJECTORY).exists()
    if to == "tum":
        return _write_tum(out, _paths_in(arguments, options, is_result))
    if to == "run" and (run_folder.holds_a_run(out) or _has_side_files(out)):
        raise InputError(f"{out}: holds a run or a survey already; write to another folder")
    if is_result and not run_folder.holds_a_run(source):
        return _write_bag(out, result_messages(results.read_result(source).result), to)
    read = _from_bag if from_bag else _from_folder
    recording, truth, survey = read(arguments, settings, options)
    if to == "run":
        done = _write_run(out, recording, truth, survey)
    else:
        done = _write_bag(out, _messages(recording, truth, survey), to)
    dropped = ", ".join(f"{count} {cause}" for cause, count in recording.dropped.most_common())
    blocks = [describe_topics(recording.topics), dropped and f"Left out: {dropped}."]
    return "\n\n".join(filter(None, [*blocks, warned(recording.warnings), done]))


def _has_side_files(folder: Path) -> bool:
    return any(find_file(folder, name) for name in (run_folder.SURVEY, run_folder.START, _CONFIG))


def _from_bag(
    arguments: Namespace, settings: Settings, options: BagSettings
) -> tuple[Recording, Paths, BeaconMap | None]:
    with Bag(arguments.source, options.message_folders) as bag:
        named = arguments.truth_topic
        chosen = poses.pose_topics(bag, named, _FLAG) if named else poses.likely_truth(bag)
        survey = anchors_of(bag, options)
        recording = recording_of(bag, settings, options, survey.beacons if survey else ())
        truth = poses.read_paths(bag, chosen) if chosen else {}
    robots = recording.robots(survey.beacons if survey else ())
    if len(truth) == len(robots) == 1 and not any("=" in entry for entry in named):
        truth = dict(zip(robots, truth.values(), strict=True))
    elif not named and len(truth) > 1 and truth.keys().isdisjoint(robots):
        recording.warnings.append(
            f"the truth is of {', '.join(truth)}, but the robots are {', '.join(robots)}; to match "
            f"them, write {_FLAG} {min(chosen)}={min(robots)}"
        )
    recording.topics |= dict.fromkeys(chosen, "the truth")
    recording.warnings += filter(None, [recording.doubt])
    return recording, truth, survey


def _from_folder(
    arguments: Namespace, settings: Settings, options: BagSettings
) -> tuple[Recording, Paths, BeaconMap | None]:
    recording = read_recording(arguments.source, settings, options)
    truth, survey = (find_file(arguments.source, n) for n in (run_folder.TRUTH, run_folder.SURVEY))
    paths = run_folder.read_truth(truth) if truth else {}
    return recording, paths, read_map(survey) if survey else None


def _messages(recording: Recording, truth: Paths, survey: BeaconMap | None) -> Iterator[Message]:
    streams = [run_messages.run_messages(recording.run, recording.settings)]
    streams.append(run_messages.truth_messages(truth, "map"))
    first = recording.run.measurements()[:1]
    if not first:
        raise InputError(f"{recording.run.name}: has no measurements")
    if survey is not None:
        streams.append(
            iter([run_messages.map_message(survey, first[0].t, "true_beacon_map", "map")])
        )
    return run_messages.in_time_order(streams)


def _write_run(out: Path, recording: Recording, truth: Paths, survey: BeaconMap | None) -> str:
    run_folder.write_run(out, recording.run, truth, survey)
    if not (tags := recording.settings.tags):
        return f"Wrote the run to {out}"
    write_texts({out / _CONFIG: f"tags: [{', '.join(map(quoted, tags))}]\n"})
    return f"Wrote the run to {out}. Give its jobs --config {out / _CONFIG}, which has the tags."


def _write_bag(out: Path, messages: Iterator[Message], storage: str) -> str:
    counts = write_bag(out, messages, storage)
    topics = ", ".join(f"{topic} ({count})" for topic, count in sorted(counts.items())[:20])
    return f"Wrote the bag {out}: {topics}{' and more' * (len(counts) > 20)}"


def _paths_in(arguments: Namespace, options: BagSettings, is_result: bool) -> Paths:
    """A result's own paths, or else the true ones."""
    source = arguments.source
    if is_result:
        return results.read_trajectories(source / results.TRAJECTORY)
    if is_bag(source):
        with Bag(source, options.message_folders) as bag:
            return poses.read_paths(bag, poses.pose_topics(bag, arguments.truth_topic, _FLAG))
    return run_folder.read_truth(source / run_folder.TRUTH if source.is_dir() else source)


def _write_tum(out: Path, paths: Mapping[str, Trajectory]) -> str:
    """One file holds one path, so each of several gets its robot's name."""
    if not paths:
        raise InputError(f"{out}: there is no path to write")
    files = {
        out.with_name(".".join(filter(None, [out.stem, prefix[:-1]])) + out.suffix): paths[robot]
        for robot, prefix in run_messages.prefixes(paths).items()
    }
    for path in files:
        if path.is_file() and not is_export(path):
            raise InputError(f"{path}: exists, and is not from an earlier export; name another")
    write_texts({path: format_tum(each) for path, each in files.items()})
    return f"Wrote {', '.join(map(str, files))}"
