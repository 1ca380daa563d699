"""The command line's grammar. It imports nothing heavy, so that `--help` is instant."""

from __future__ import annotations

import argparse
import contextlib
import re
from pathlib import Path
from typing import Any, NoReturn

_MAP = "a map.yaml or a beacons.csv; needed unless RUN is a bag with the anchors' positions"
_TOPIC = "TOPIC[=ROBOT]"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would stop working when a later release adds a flag that shares it.
        super().__init__(allow_abbrev=False, **options)
        # Lets `--bounds -1,-1,0,5,5,3` be a value, as argparse does by itself from Python 3.14.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}; see `{self.prog} --help`\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="wsn",
        description="Calibrate radio beacons from one drive, and localize robots and tags by them.",
        epilog="Try: wsn simulate demo --out run; wsn calibrate run --out site; "
        "wsn evaluate site --truth run",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
        )

    _calibrate(command("calibrate", "find the beacons from a drive, a walk or their own ranges"))
    _track(command("track", "localize each robot or tag of a run in a beacon map"))
    _cooperate(command("cooperate", "localize a fleet whose members also measure each other"))
    _find(command("find", "locate fixed radio nodes from a robot whose poses are known"))
    _plan(command("plan", "show the error to expect over an area, and where more beacons help"))
    _align(command("align", "move a beacon map into the frame of an occupancy map"))
    _sdf(command("sdf", "write a beacon map as a model to spawn in Gazebo"))
    _simulate(command("simulate", "write a simulated run, with its truth"))
    _convert(command("convert", "make a run folder of a bag, or a bag or TUM file of a folder"))
    _evaluate(command("evaluate", "compare one result, or several, with the truth"))
    _reproduce(command("reproduce", "repeat a paper's experiment, beside its published figures"))
    return parser


def _calibrate(parser: argparse.ArgumentParser) -> None:
    rough = "surveyed or rough beacons that fix the frame (default: the start pose fixes it)"
    parser.add_argument("--map", type=Path, metavar="ROUGH", help=rough)
    _job(
        parser,
        run="a folder with odometry.csv and ranges.csv; with --map, tdoa.csv serves too",
        methods="smoother (default), ekf, hinf or stf",
        height="the z of the plane that the robot moves in, in metres (default: 0)",
        bounds="the box that holds the beacons; it decides between mirror images",
    )


def _track(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--map", type=Path, help=_MAP)
    _job(
        parser,
        run="a folder with ranges.csv, tdoa.csv or both, and odometry.csv if there is any",
        methods="auto (default), ekf, hinf, stf, ukf, or pf for particles; or a fix from each "
        "epoch alone: ls, ml, cm, best3 or gwem",
        height="the z of the plane that all move in, in metres (default: 0 with odometry; "
        "without it, tags move in 3-D)",
        bounds="the box that holds the robots and tags; it decides between mirror images",
    )


def _cooperate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--map", type=Path, help=_MAP)
    _job(
        parser,
        run="a folder with ranges.csv, bearings.csv or tdoa.csv, and odometry.csv if there is any",
        methods="joint (default): one filter for all; distributed: one for each member; ls, ml "
        "or nbp: each moment on its own; spawn: particles through time",
        height="the z of the plane that all move in, in metres (default: 0 with odometry; "
        "without it, members move in 3-D)",
        bounds="the box that holds the members; it decides between mirror images",
    )


def _find(parser: argparse.ArgumentParser) -> None:
    poses = "the robots' poses: a trajectory.csv, a file like truth.csv, a TUM file or a bag"
    parser.add_argument("--poses", type=Path, required=True, help=poses)
    topic = "where a bag has the poses; may be repeated"
    parser.add_argument("--poses-topic", action="append", default=[], metavar=_TOPIC, help=topic)
    _job(
        parser,
        run="a folder with rssi.csv, bearings.csv or ranges.csv, in any mix",
        methods="posterior (default), or a filter: nic-ukf, kf, ekf, ukf or pf",
        height="the z of the robots, in metres (default: that of their poses)",
        bounds="the box that holds the nodes; it decides between mirror images",
    )


def _job(
    parser: argparse.ArgumentParser, *, run: str, methods: str, height: str, bounds: str
) -> None:
    add = parser.add_argument
    add("run", type=Path, metavar="RUN", help=f"a bag, or {run}")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--method", help=methods)
    add("--height", metavar="Z", help=height)
    add("--bounds", metavar="x0,y0,z0,x1,y1,z1", help=bounds)
    _settings(parser)
    add("--seed", metavar="N", help="seeds whatever is drawn at random (default: 0)")
    add("--no-report", action="store_true", help="do not draw report.html")


def _plan(parser: argparse.ArgumentParser) -> None:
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


def _settings(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--config", type=Path, metavar="YAML", help="settings, as in the nodes' parameter files")
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="one setting, such as propagation_speed=343 for time differences in seconds; it "
        "outranks --config, and may be repeated",
    )


def _truth_topic(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--truth-topic",
        action="append",
        default=[],
        metavar=_TOPIC,
        help="where the bag has the true poses, or /tf:FRAME; may be repeated (default: a topic "
        "whose name says so)",
    )


def _convert(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", type=Path, metavar="SOURCE", help="a bag, a run folder or a result's folder")
    add("--out", type=Path, required=True, metavar="PATH", help="the folder or TUM file to write")
    add(
        "--to",
        choices=("run", "mcap", "sqlite3", "tum"),
        help="a `run` folder (default for a bag), a ROS 2 bag as `mcap` (default for the others) "
        "or `sqlite3`, or the path as `tum` (default for PATH.tum)",
    )
    _truth_topic(parser)
    _settings(parser)


def _align(parser: argparse.ArgumentParser) -> None:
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
    topic = "where a bag has the poses, such as /amcl_pose"
    add("--poses-topic", action="append", default=[], metavar=_TOPIC, help=topic)
    add(
        "--occupancy",
        type=Path,
        metavar="YAML",
        help="the occupancy map; the beacons are drawn on it, in a .png beside --out",
    )


def _sdf(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("map", type=Path, metavar="MAP", help="a map.yaml or a beacons.csv")
    add("--out", type=Path, required=True, metavar="FILE", help="the .sdf file to write")
    add("--origin", default="0,0,0", metavar="X,Y,YAW", help="where the map is in the world")


def _simulate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "scenario",
        metavar="SCENARIO",
        help="a scenario file, or built in: demo, warehouse, tdoa, tags, ble, ble_arrays, fleet, "
        "hidden_nodes, rough_fleet, or fleet:N for N robots",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="the run folder to write")
    add("--seed", type=int, default=0, metavar="N", help="seeds the errors (default: 0)")


def _evaluate(parser: argparse.ArgumentParser) -> None:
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
    _truth_topic(parser)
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


def _reproduce(parser: argparse.ArgumentParser) -> None:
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
