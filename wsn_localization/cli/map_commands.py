"""The commands that take a finished map elsewhere: onto an occupancy map, or into Gazebo."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from wsn_localization.cli.evaluating import read_truth
from wsn_localization.core.declaration import Declaration
from wsn_localization.core.errors import InputError, SettingError
from wsn_localization.core.geometry import Pose
from wsn_localization.core.limits import FARTHEST
from wsn_localization.evaluation import map_alignment
from wsn_localization.formats import results
from wsn_localization.formats.map_file import read_map, write_map
from wsn_localization.formats.sdf_map import format_sdf
from wsn_localization.formats.text_file import write_texts


def align(arguments: Namespace) -> str:
    beacon_map, out = read_map(arguments.map), arguments.out
    _spare_inputs(out, arguments.map, arguments.poses, arguments.occupancy)
    if arguments.poses:
        own = results.read_trajectories(arguments.map.with_name(results.TRAJECTORY))
        theirs = read_truth(arguments.poses, arguments.poses_topic, own, "--poses-topic")
        fit = map_alignment.by_paths(own, theirs.paths)
    elif arguments.beacon:
        fit = map_alignment.by_beacons(beacon_map, _places(arguments.beacon))
    else:
        fit = map_alignment.Fit(_pose(arguments.origin), "its origin")
    moved, written = fit.applied_to(beacon_map), [out]
    picture = None
    if arguments.occupancy:
        from wsn_localization.evaluation.occupancy_plot import draw_on
        from wsn_localization.formats.occupancy import read_occupancy

        grid = read_occupancy(arguments.occupancy)
        written.append(out.with_name(f"{out.name}.png"))
        _spare_inputs(written[-1], grid.image_file)
        picture = draw_on(grid, moved, fit)
    write_map(out, moved)
    if picture:
        written[-1].write_bytes(picture)
    return "\n".join([*fit.describe(), f"Wrote {', '.join(map(str, written))}"])


def sdf(arguments: Namespace) -> str:
    beacon_map, out = read_map(arguments.map), arguments.out
    _spare_inputs(out, arguments.map)
    write_texts({out: format_sdf(beacon_map, origin=_pose(arguments.origin))})
    return f"Wrote {out}. Spawn it with: ros2 run ros_gz_sim create -file {out.absolute()}"


def _spare_inputs(out: Path, *inputs: Path | None) -> None:
    for source in filter(None, inputs):
        if out.exists() and source.exists() and out.samefile(source):
            raise InputError(f"{out}: is an input, which would be replaced; choose another --out")


def _numbers(flag: str, text: str, count: int) -> tuple[float, ...]:
    numbers = Declaration(float, (), "", low=-FARTHEST, high=FARTHEST, count=count)
    return numbers.parse(flag, text)


def _pose(text: str) -> Pose:
    x, y, yaw = _numbers("--origin", text, 3)
    return (x, y, yaw)


def _places(entries: list[str]) -> dict[str, tuple[float, ...]]:
    places = {}
    for entry in entries:
        name, _, place = (part.strip() for part in entry.rpartition("="))
        if not name or name in places:
            raise SettingError(f"--beacon {entry}: needs the form ID=X,Y, and each id once")
        places[name] = _numbers(f"--beacon {name}", place, 2)
    return places
