"""The flags of the commands that prepare a job, or take its result further."""

from __future__ import annotations

import argparse
import contextlib
from pathlib import Path

from wsn_localization.cli.job_flags import add_settings, add_topics

_TRUTH_TOPIC = (
    "where the bag has the true poses, or /tf:FRAME; may be repeated (default: a topic whose name "
    "says so)"
)


def plan(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--map", type=Path, help="the beacons so far: a map.yaml or a beacons.csv (default: none)")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--area", metavar="x0,y0,x1,y1", help="where the tags go (default: all beacons and walls)")
    add("--walls", type=Path, metavar="FILE", help="a CSV file of x0,y0,x1,y1, or a scenario file")
    add("--reach", metavar="M", help="the radio's range, in metres (default: no limit)")
    add("--measures", choices=("range", "tdoa"), help="what the radio gives (default: range)")
    add("--noise", metavar="M", help="the sigma of one path (default: the map's, or 0.1 m)")
    add("--height", metavar="Z", help="the z of the tags (default: 0)")
    add("--3d", dest="spatial", action="store_true", help="that height must be found too")
    add("--max-error", metavar="M", help="a larger error is a blind spot (default: 6 x the noise)")
    add("--add", metavar="N", help="propose places for this many more beacons")
    add(
        "--mount",
        choices=("anywhere", "walls"),
        help="where they may go: also under the ceiling (default), or only on walls and the edge",
    )
    add("--mount-heights", metavar="Z,...", help="the z that they may have (default: as the map's)")
    add("--no-report", action="store_true", help="do not draw plan.html")


def convert(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", type=Path, metavar="SOURCE", help="a bag, a run folder or a result's folder")
    add("--out", type=Path, required=True, metavar="PATH", help="the folder or TUM file to write")
    add(
        "--to",
        choices=("run", "mcap", "sqlite3", "tum"),
        help="a `run` folder (default for a bag), a ROS 2 bag as `mcap` (default for the others) "
        "or `sqlite3`, or the path as `tum` (default for PATH.tum)",
    )
    add_topics(parser, "--truth-topic", _TRUTH_TOPIC)
    add_settings(parser)


def align(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("map", type=Path, metavar="MAP", help="a map.yaml or a beacons.csv")
    add("--out", type=Path, required=True, metavar="FILE", help="the moved map")
    by = parser.add_mutually_exclusive_group(required=True).add_argument
    by(
        "--poses",
        type=Path,
        help="the calibration drive in the occupancy map's frame, as from AMCL or SLAM, in a bag, "
        "a CSV or a TUM file; it is matched with the trajectory.csv beside MAP",
    )
    by(
        "--beacon",
        action="append",
        metavar="ID=X,Y",
        help="where a beacon is in the occupancy map; give two or more",
    )
    by("--origin", metavar="X,Y,YAW", help="where the calibration began, in the occupancy map")
    add_topics(parser, "--poses-topic", "where a bag has the poses, such as /amcl_pose")
    add(
        "--occupancy",
        type=Path,
        metavar="YAML",
        help="the occupancy map; the beacons are drawn on it, in a .png beside --out",
    )


def sdf(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("map", type=Path, metavar="MAP", help="a map.yaml or a beacons.csv")
    add("--out", type=Path, required=True, metavar="FILE", help="the .sdf file to write")
    add("--origin", default="0,0,0", metavar="X,Y,YAW", help="where the map is in the world")


def simulate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "scenario",
        metavar="SCENARIO",
        help="a scenario file, or built in: demo, warehouse, tdoa, tags, ble, ble_arrays, fleet, "
        "rough_fleet, anchors, walk, hidden_nodes, or fleet:N for N robots",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="the run folder to write")
    add("--seed", type=int, default=0, metavar="N", help="seeds the errors (default: 0)")


def evaluate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "result",
        type=Path,
        nargs="+",
        metavar="RESULT_DIR",
        help="what a job wrote, or a TUM file; several are compared in one report",
    )
    add(
        "--truth",
        type=Path,
        required=True,
        metavar="TRUTH",
        help="a folder with truth.csv, a surveyed beacons.csv, or both; a CSV or TUM file; a bag",
    )
    add_topics(parser, "--truth-topic", _TRUTH_TOPIC)
    add(
        "--time-offset",
        type=_offset,
        default=0.0,
        metavar="S",
        help="seconds to add to the truth's times, or `auto` for those that fit best (default: 0)",
    )
    add(
        "--warm-up",
        type=_share,
        metavar="SHARE",
        help="the share of the run that is not scored, from 0 to 0.9 (default: 0.1)",
    )
    add(
        "--align",
        nargs="?",
        default="auto",
        const="fit",
        choices=("auto", "none", "fit", "start", "map", "rigid"),
        help="how to match the two frames: by the best `fit` (the flag alone), at the true `start` "
        "pose, by fitting the `map` to the survey, by a `rigid` fit in 3-D, or `none` "
        "(default: as the frame needs)",
    )
    add("--out", type=Path, metavar="DIR", help="for the evaluation (default: RESULT_DIR)")
    add("--no-report", action="store_true", help="do not draw evaluation.html")


def reproduce(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "paper",
        choices=("jia", "elayan", "wang", "gao"),
        help="jia: the survey's three sweeps, the two calibration tables and the fixes; "
        "elayan: the PF-TDOA table and its three sweeps; "
        "wang: the MEKF table and its four sweeps; gao: NIC-UKF beside four other filters",
    )
    add("--seeds", type=_count, default=100, metavar="N", help="runs to average (default: 100)")
    add("--out", type=Path, metavar="DIR", help="the folder for the plots (default: none)")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)


def _offset(text: str) -> float | None:
    return None if text == "auto" else _number(text, -1e11, 1e11, "seconds or auto")


def _share(text: str) -> float:
    return _number(text, 0, 0.9, "a share from 0 to 0.9")


def _number(text: str, low: float, high: float, what: str) -> float:
    with contextlib.suppress(ValueError):
        if low <= float(text) <= high:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not {what}")
