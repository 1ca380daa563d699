"""`wsn evaluate`: one result or several against the truth."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from wsn_localization.cli.summary import describe_comparison, describe_evaluation, wrote
from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Result
from wsn_localization.core.source_settings import BagSettings
from wsn_localization.evaluation import comparison, matching, tables
from wsn_localization.evaluation.comparison import Evaluation, figures
from wsn_localization.evaluation.reference import Reference, read_reference
from wsn_localization.formats import results
from wsn_localization.formats.bags import poses
from wsn_localization.formats.bags.bag import Bag, is_bag
from wsn_localization.formats.bags.recording import anchors_of
from wsn_localization.formats.results import StoredResult
from wsn_localization.formats.run_folder import SURVEY, find_file
from wsn_localization.formats.text_file import write_texts
from wsn_localization.formats.tum import is_tum, read_tum

_FLAG = "--truth-topic"


def evaluate(arguments: Namespace) -> str:
    stored = {name: _read_result(path) for name, path in _named(arguments.result).items()}
    first = next(iter(stored.values())).result
    truth = _read_reference(arguments.truth, arguments.truth_topic, first.trajectories)
    if arguments.warm_up is not None:
        truth = replace(truth, warm_up=arguments.warm_up)
    # One offset for all, or each method's own delay would be fitted away.
    truth = matching.on_clock_of(first, truth, arguments.time_offset)
    evaluations = {}
    for name, each in stored.items():
        try:
            own = matching.with_names_of(each.result, truth)
            evaluations[name] = comparison.evaluate(each, own, arguments.align)
        except InputError as error:
            raise InputError(f"{name}: {error}" if len(stored) > 1 else str(error)) from None
    path = arguments.result[0]
    folder = arguments.out or (path if path.is_dir() else path.parent)
    found = {name: each.result for name, each in stored.items()}
    deliver = _deliver_several if len(stored) > 1 else _deliver_one
    summary, texts = deliver(found, evaluations, not arguments.no_report)
    write_texts({folder / name: text for name, text in texts.items() if text})
    for name, text in texts.items():
        if not text:
            (folder / name).unlink(missing_ok=True)
    return f"{summary}\n\n{wrote(folder, [name for name in texts if texts[name]])}"


def _deliver_one(
    found: dict[str, Result], evaluations: dict[str, Evaluation], draw: bool
) -> tuple[str, dict[str, str]]:
    ((name, evaluation),), report = evaluations.items(), ""
    if draw:
        from wsn_localization.evaluation.report import render_report

        report = render_report(found[name], f"Evaluation of {name}", evaluation)
    texts = {results.EVALUATION: results.format_json(figures(evaluation))}
    return describe_evaluation(evaluation), texts | {results.EVALUATION_REPORT: report}


def _deliver_several(
    found: dict[str, Result], evaluations: dict[str, Evaluation], draw: bool
) -> tuple[str, dict[str, str]]:
    report = ""
    if draw:
        from wsn_localization.evaluation.report import render_comparison

        report = render_comparison(found, evaluations, f"Comparison of {', '.join(found)}")
    stored = {k: {"method": found[k].method, **figures(each)} for k, each in evaluations.items()}
    texts = {results.COMPARISON: results.format_json(stored), results.COMPARISON_REPORT: report}
    return describe_comparison(evaluations, tables.comparison(found, evaluations)), texts


def _named(paths: Sequence[Path]) -> dict[str, Path]:
    """By their last parts, unless two share those."""
    short = {path.resolve().name: path for path in paths}
    return short if len(short) == len(paths) else {str(path): path for path in paths}


def _read_result(path: Path) -> StoredResult:
    if not (path.is_file() and is_tum(path)):
        return results.read_result(path)
    estimate = read_tum(path)
    estimate.covariances[:] = float("nan")
    return StoredResult(Result("unknown", BeaconMap(), {path.stem: estimate}), with_map=False)


def _read_reference(path: Path, entries: list[str], robots: Collection[str]) -> Reference:
    """A survey is the truth of its folder, even if a bag lies beside it."""
    if not entries and path.is_dir() and find_file(path, SURVEY):
        return read_reference(path)
    return read_truth(path, entries, robots)


def read_truth(
    path: Path, entries: list[str], robots: Collection[str], flag: str = _FLAG
) -> Reference:
    if not is_bag(path):
        if entries:
            raise InputError(f"{path}: is no bag, which {flag} needs")
        return read_reference(path)
    with Bag(path) as bag:
        chosen = poses.pose_topics(bag, entries, flag)
        poses.require_a_match(bag, chosen, robots, flag)
        paths = poses.read_paths(bag, chosen)
        # Anchors that a radio reports are its own belief, and no survey.
        survey = anchors_of(bag, BagSettings(), only_true=True) or BeaconMap()
        notes = (f"The truth is {', '.join(chosen)}.", *(f"Warning: {t}." for t in bag.warnings))
    return Reference(paths, survey, notes=notes)
