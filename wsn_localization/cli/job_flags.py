"""The flags of the commands that run an estimator."""

from __future__ import annotations

import argparse
from pathlib import Path

_RUN = (
    "a folder with ranges.csv, tdoa.csv, bearings.csv or rssi.csv, and odometry.csv if there is any"
)
_MAP = "a map.yaml or a beacons.csv; needed unless RUN is a bag with the anchors' positions"


def calibrate(parser: argparse.ArgumentParser) -> None:
    rough = "surveyed or rough beacons that fix the frame (default: the start pose fixes it)"
    parser.add_argument("--map", type=Path, metavar="ROUGH", help=rough)
    _job(
        parser,
        run="a folder with ranges.csv, and odometry.csv if there is any; with --map, tdoa.csv "
        "serves too",
        methods="with odometry: smoother (default), ekf, hinf or stf; without: survey (default), "
        "cm or dsa",
        height="the z of the plane that the robot moves in, in metres (default: 0)",
        bounds="the box that holds the beacons; it decides between mirror images",
    )


def track(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--map", type=Path, help=_MAP)
    _job(
        parser,
        run=_RUN,
        methods="auto (default), ekf, hinf, stf, ukf, or pf for particles; or a fix from each "
        "epoch alone: ls, ml, cm, best3 or gwem",
        height="the z of the plane that all move in, in metres (default: 0 with odometry; "
        "without it, tags move in 3-D)",
        bounds="the box that holds the robots and tags; it decides between mirror images",
    )


def cooperate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--map", type=Path, help=_MAP)
    _job(
        parser,
        run=_RUN,
        methods="joint (default): one filter for all; distributed: one for each member; ls, ml "
        "or nbp: each moment on its own; spawn: particles through time",
        height="the z of the plane that all move in, in metres (default: 0 with odometry; "
        "without it, members move in 3-D)",
        bounds="the box that holds the members; it decides between mirror images",
    )


def find(parser: argparse.ArgumentParser) -> None:
    poses = "the robots' poses: a trajectory.csv, a file like truth.csv, a TUM file or a bag"
    parser.add_argument("--poses", type=Path, required=True, help=poses)
    add_topics(parser, "--poses-topic", "where a bag has the poses; may be repeated")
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
    add_settings(parser)
    add("--seed", metavar="N", help="seeds whatever is drawn at random (default: 0)")
    add("--no-report", action="store_true", help="do not draw report.html")


def add_settings(parser: argparse.ArgumentParser) -> None:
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


def add_topics(parser: argparse.ArgumentParser, flag: str, purpose: str) -> None:
    parser.add_argument(flag, action="append", default=[], metavar="TOPIC[=ROBOT]", help=purpose)
