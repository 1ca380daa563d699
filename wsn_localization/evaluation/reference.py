"""The truth that a result is held against, and the stretch of it that is scored."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Trajectory
from wsn_localization.formats import run_folder
from wsn_localization.formats.map_file import read_map
from wsn_localization.formats.results import SUMMARY
from wsn_localization.formats.text_file import PathLike
from wsn_localization.formats.tum import is_tum, read_tum

WARM_UP = 0.1  # the share of a run that is not scored, since no start pose is given


@dataclass(frozen=True)
class Reference:
    """What is known to be true. `span` is when the radio was on; by default, the paths' times.

    The share `warm_up` of that span is not scored. `notes` say how the truth was prepared.
    """

    paths: dict[str, Trajectory] = field(default_factory=dict)
    survey: BeaconMap = field(default_factory=BeaconMap)
    span: tuple[float, float] | None = None
    warm_up: float = WARM_UP
    notes: tuple[str, ...] = ()

    def scored_span(self) -> tuple[float, float]:
        ends = [float(t) for path in self.paths.values() for t in (*path.t[:1], *path.t[-1:])]
        first, last = self.span or (min(ends, default=0.0), max(ends, default=0.0))
        return first + self.warm_up * (last - first), last

    def scored_paths(self) -> dict[str, Trajectory]:
        span = self.scored_span()
        return {robot: _between(path, *span) for robot, path in self.paths.items()}

    def mirrored(self) -> Reference:
        """In the x axis."""
        paths = {
            robot: replace(path, poses=path.poses * [1, -1, 1, -1])
            for robot, path in self.paths.items()
        }
        beacons = {}
        for name, beacon in self.survey.located().items():
            x, y, z = beacon.position
            beacons[name] = replace(beacon, position=(x, -y, z))
        return replace(self, paths=paths, survey=BeaconMap(beacons))


def read_reference(path: PathLike) -> Reference:
    """A run folder's truth.csv and beacons.csv, or one file of true poses."""
    folder = Path(path)
    if is_tum(folder):
        return Reference({folder.stem: read_tum(folder)})
    if not folder.is_dir():
        return Reference(run_folder.read_truth(folder))
    truth, survey = (run_folder.find_file(folder, n) for n in (run_folder.TRUTH, run_folder.SURVEY))
    if (folder / SUMMARY).exists() and not run_folder.holds_a_run(folder):
        raise InputError(f"{folder}: holds a result, not the truth; name the run's folder")
    if not truth and not survey:
        raise InputError(f"{folder}: holds neither {run_folder.TRUTH} nor {run_folder.SURVEY}")
    return Reference(
        run_folder.read_truth(truth) if truth else {},
        read_map(survey) if survey else BeaconMap(),
        run_folder.read_radio_span(folder),
    )


def _between(path: Trajectory, first: float, last: float) -> Trajectory:
    kept = (first <= path.t) & (path.t <= last)
    return Trajectory(path.t[kept], path.poses[kept], path.covariances[kept])
