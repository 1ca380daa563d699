"""What each command does. Each gives the text to print, and imports only what it needs."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable

from wsn_localization.cli.converting import convert
from wsn_localization.cli.evaluating import evaluate
from wsn_localization.cli.map_commands import align, sdf
from wsn_localization.cli.progress import progress_bar
from wsn_localization.cli.sources import (
    add_notes,
    cooperating_node,
    read_source,
    read_source_and_poses,
    read_source_in_map,
)
from wsn_localization.cli.summary import describe_plan, describe_result, describe_topics, wrote
from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Result
from wsn_localization.formats import results
from wsn_localization.formats.bags.recording import Recording
from wsn_localization.formats.map_file import read_map
from wsn_localization.formats.run_folder import SURVEY, find_file, holds_a_run, write_run
from wsn_localization.formats.text_file import write_texts

_SIMULATED = "simulation.json"  # marks a run that may be replaced, since it can be made again


def calibrate(arguments: Namespace) -> str:
    _check_destination(arguments, with_map=True)
    source, prior_map = read_source(arguments, "calibrator")
    from wsn_localization.estimators import calibration_job

    with progress_bar("Calibrating") as progress:
        result = calibration_job.calibrate(source.run, prior_map, source.settings, progress)
    return _deliver(arguments, source, result, "Calibration", with_map=True)


def track(arguments: Namespace) -> str:
    _check_destination(arguments, with_map=False)
    source, beacon_map = read_source_in_map(arguments, "tracker")
    from wsn_localization.estimators import jobs

    with progress_bar("Tracking") as progress:
        result = jobs.track(source.run, beacon_map, source.settings, progress)
    return _deliver(arguments, source, result, "Tracking", with_map=False)


def cooperate(arguments: Namespace) -> str:
    _check_destination(arguments, with_map=False)
    source, beacon_map = read_source_in_map(arguments, cooperating_node(arguments))
    from wsn_localization.estimators import cooperation_job

    with progress_bar("Cooperating") as progress:
        result = cooperation_job.cooperate(source.run, beacon_map, source.settings, progress)
    return _deliver(arguments, source, result, "Cooperative localization", with_map=False)


def find(arguments: Namespace) -> str:
    inputs = [path for path in (arguments.poses, arguments.config) if path]
    results.check_destination(arguments.out, True, inputs)
    source, poses = read_source_and_poses(arguments)
    from wsn_localization.estimators import find_job

    with progress_bar("Finding") as progress:
        result = find_job.find(source.run, poses, source.settings, progress)
    return _deliver(arguments, source, result, "Nodes", with_map=True)


def _check_destination(arguments: Namespace, with_map: bool) -> None:
    inputs = [path for path in (arguments.map, arguments.config) if path]
    results.check_destination(arguments.out, with_map, inputs)


def _deliver(
    arguments: Namespace, source: Recording, result: Result, job: str, with_map: bool
) -> str:
    add_notes(result, source)
    report = None
    if not arguments.no_report:
        from wsn_localization.evaluation.report import render_report

        report = render_report(result, f"{job} of {arguments.run.resolve().name}")
    results.write_result(arguments.out, result, with_map, report)
    names = [results.MAP, results.BEACONS] if with_map else []
    names += [results.TRAJECTORY, *([results.REPORT] if report else [])]
    blocks = [describe_topics(source.topics), describe_result(result, with_map)]
    return "\n\n".join(filter(None, [*blocks, wrote(arguments.out, names)]))


def plan(arguments: Namespace) -> str:
    from wsn_localization.formats import plan_files
    from wsn_localization.planning import plan_tables
    from wsn_localization.planning.planner import make_plan
    from wsn_localization.planning.site import PlanSettings
    from wsn_localization.planning.walls import read_walls

    given = {name: getattr(arguments, name) for name in PlanSettings.declarations()}
    settings = PlanSettings(**{name: value for name, value in given.items() if value is not None})
    plan_files.check_destination(arguments.out, filter(None, (arguments.map, arguments.walls)))
    beacon_map = read_map(arguments.map) if arguments.map else BeaconMap()
    walls = read_walls(arguments.walls) if arguments.walls else ()
    with progress_bar("Planning") as progress:
        made = make_plan(beacon_map, walls, settings, progress)
    report = None
    if not arguments.no_report:
        from wsn_localization.planning.plan_report import render_plan

        report = render_plan(made)
    names = plan_files.write_plan(arguments.out, made.planned_map, plan_tables.cells(made), report)
    text = describe_plan(plan_tables.headline(made), plan_tables.tables(made), made.warnings)
    return f"{text}\n\n{wrote(arguments.out, names)}"


def simulate(arguments: Namespace) -> str:
    from wsn_localization.simulation import scenario, simulator

    folder = arguments.out
    if (holds_a_run(folder) or find_file(folder, SURVEY)) and not (folder / _SIMULATED).exists():
        raise InputError(f"{folder}: holds data that was not simulated; write to another folder")
    made = simulator.simulate(scenario.load_scenario(arguments.scenario), arguments.seed)
    write_run(folder, made.run, made.truth, made.beacon_map)
    origin = {"scenario": arguments.scenario, "seed": arguments.seed}
    write_texts({folder / _SIMULATED: results.format_json(origin)})
    run, beacons = made.run, len(made.beacon_map.beacons)
    sizes = {
        "odometry records": len(run.odometry),
        "ranges": len(run.ranges),
        "time differences": len(run.tdoa),
        "bearings": len(run.bearings),
        "signal strengths": len(run.rssi),
    }
    counts = ", ".join(f"{size} {kind}" for kind, size in sizes.items() if size)
    ends = [path.t[-1] for path in made.truth.values() if len(path.t)]
    end = max(ends or [each.t for each in run.ranges[-1:]], default=0.0)
    return (
        f"Simulated {end:.0f} s among {beacons} beacons: {counts or 'nothing was heard'}.\n"
        f"Wrote the run and its truth to {folder}"
    )


def reproduce(arguments: Namespace) -> str:
    from wsn_localization.evaluation import elayan, gao, jia, wang

    paper = {"elayan": elayan, "gao": gao, "jia": jia, "wang": wang}[arguments.paper]
    with progress_bar("Reproducing") as progress:
        return paper.reproduce(arguments.seeds, arguments.out, progress)


COMMANDS: dict[str, Callable[[Namespace], str]] = {
    command.__name__: command
    for command in (
        *(calibrate, track, cooperate, find, plan),
        *(align, sdf),
        *(simulate, convert, evaluate, reproduce),
    )
}
