"""A result against the truth: in which frame, and the figures."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wsn_localization.core.beacon_map import OWN_FRAME, BeaconMap, Status
from wsn_localization.core.errors import InputError, SettingError
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.geometry import ORIGIN, Pose
from wsn_localization.evaluation.alignment import (
    fit_beacons,
    fit_paths,
    fit_rigidly,
    from_start,
    rigidly_moved,
)
from wsn_localization.evaluation.metrics import (
    BeaconError,
    PathScore,
    beacon_error,
    moved,
    rms,
    score_path,
)
from wsn_localization.evaluation.reference import Reference
from wsn_localization.formats.results import SUMMARY, StoredResult

_OTHER_FRAME = 5.0  # a fit that cuts the error this many times has found another frame

_ALIGNMENTS = {
    "none": "Not aligned: the result is taken to be in the truth's frame.",
    "fit": "Aligned by the best shift and turn, the path and the beacons each on their own. "
    "That also removes real error, which flatters the ellipses and inflates sigma/RMSE.",
    "rigid": "Aligned by the shift and rotation in 3-D that best fit the paths. That also removes "
    "real error.",
    "start": "Aligned at the true start pose.",
    "map": "Aligned by the shift and turn that best fit the result's beacons to the survey.",
}
_ALIGNMENT_NEEDS = {
    "fit": "two true poses or two located beacons in common with the result",
    "rigid": "three true poses in common with the result",
    "start": "the true path of one robot, with its yaw",
    "map": "two surveyed beacons that the result has located",
}


@dataclass(frozen=True)
class Evaluation:
    """The figures, with the truth in the result's frame. `notes` say in words what was done."""

    alignment: str
    truth: Reference
    scored_from: float
    paths: dict[str, PathScore]
    beacons: dict[str, BeaconError]
    notes: list[str] = field(default_factory=list)

    @property
    def path_rmse(self) -> float:
        """Horizontal, with every robot weighed alike."""
        return rms(np.array([score.rmse for score in self.paths.values()]))

    @property
    def paths_inside(self) -> float:
        """With every robot that has a figure weighed alike."""
        shares = [score.inside for score in self.paths.values() if not math.isnan(score.inside)]
        return sum(shares) / len(shares) if shares else math.nan

    @property
    def beacon_rmse(self) -> float:
        """Horizontal, over the located beacons."""
        return rms(np.array([each.horizontal for each in self._located()]))

    @property
    def beacons_inside(self) -> float:
        inside = [each.inside for each in self._located() if each.inside is not None]
        return sum(inside) / len(inside) if inside else math.nan

    def _located(self) -> list[BeaconError]:
        return [each for each in self.beacons.values() if each.status is Status.LOCATED]


def evaluate(stored: StoredResult, truth: Reference, align: str = "auto") -> Evaluation:
    """`align` is auto, none, fit, start, map or rigid."""
    notes = [] if stored.complete else [f"No {SUMMARY} matches the path, so only that is scored."]
    notes += truth.notes
    if align != "none" and _is_mirror_image(stored.result.beacon_map, truth.survey):
        truth = truth.mirrored()
        notes.append("The result says that it may be mirrored, and it is: so the truth was too.")
    if align == "rigid":
        truth = _rigidly_fitted(stored, truth)
    if align == "auto":
        align, reason = _choose_alignment(stored, truth)
        notes += [reason] if reason else []
    found = _compare(stored, truth, align)
    if not found.beacons and not any(score.covered for score in found.paths.values()):
        ours, true = _contents(stored.result.trajectories), _contents(truth.paths)
        raise InputError(
            "the result and the truth have no beacon, and no robot at one time, in common: the "
            f"result has {ours}, the truth {true}"
        )
    notes.append(_ALIGNMENTS[align])
    if found.paths and truth.warm_up:
        notes.append(
            f"Paths are scored from {found.scored_from:.1f} s, after the first {truth.warm_up:.0%}."
        )
    missing = [name for name in truth.survey.located() if name not in found.beacons]
    if stored.with_map and missing:
        notes.append(f"Surveyed, but not placed by the result: {', '.join(missing)}.")
    return dataclasses.replace(found, notes=notes)


def _is_mirror_image(found: BeaconMap, survey: BeaconMap) -> bool:
    """Only a map that claims no side is forgiven the wrong one."""
    names = sorted(found.located().keys() & survey.located().keys())
    if not found.may_be_mirrored or len(names) < 3:
        return False
    own, true = (
        np.array([m.beacons[name].position[:2] for name in names]) for m in (found, survey)
    )
    return bool(np.linalg.det((own - own.mean(axis=0)).T @ (true - true.mean(axis=0))) < 0)


def _choose_alignment(stored: StoredResult, truth: Reference) -> tuple[str, str]:
    """The alignment that the result's frame needs, and the reason in words."""
    result = stored.result
    beacons_fit = fit_beacons(result.beacon_map, truth.survey) is not None
    if not beacons_fit and fit_paths(result.trajectories, truth.scored_paths()) is None:
        return "none", ""
    as_map = dataclasses.replace(stored, with_map=True)
    before, after = (_compare(as_map, truth, align) for align in ("none", "fit"))
    errors = [each.beacon_rmse if beacons_fit else each.path_rmse for each in (before, after)]
    frames_differ = errors[0] > _OTHER_FRAME * errors[1] + 0.01
    origin = result.beacon_map.origin
    own_frame = "start pose" in origin or origin.startswith(OWN_FRAME)
    if not frames_differ and not own_frame:
        return "none", ""
    reason = "The result's frame is not the truth's."
    if stored.with_map:
        return "fit", reason
    # A tracker answers for its error within its map, so its path should not fit itself.
    if beacons_fit:
        return "map", reason
    if own_frame:
        return "fit", reason
    return "none", f"The frames may differ: with --align the error is {errors[1]:.3f} m."


def _rigidly_fitted(stored: StoredResult, truth: Reference) -> Reference:
    """A survey stays behind, since a path on the floor leaves the tilt open."""
    fit = fit_rigidly(stored.result.trajectories, truth.scored_paths())
    if fit is None:
        raise InputError(f"alignment `rigid` needs {_ALIGNMENT_NEEDS['rigid']}")
    paths = {robot: rigidly_moved(path, *fit) for robot, path in truth.paths.items()}
    return dataclasses.replace(truth, paths=paths, survey=BeaconMap())


def _compare(stored: StoredResult, truth: Reference, align: str) -> Evaluation:
    result, scored = stored.result, truth.scored_paths()
    by_beacons = fit_beacons(result.beacon_map, truth.survey)
    shifts = {
        "none": ORIGIN,
        "rigid": ORIGIN,
        "fit": fit_paths(result.trajectories, scored) or by_beacons,
        "start": from_start(truth.paths),
        "map": by_beacons,
    }
    if align not in shifts:
        raise SettingError(f"alignment {align!r} is not one of auto, {', '.join(shifts)}")
    shift = shifts[align]
    if shift is None:
        raise InputError(f"alignment `{align}` needs {_ALIGNMENT_NEEDS[align]}")
    survey = _moved_map(truth.survey, (by_beacons or shift) if align == "fit" else shift)
    paths = {
        robot: score_path(
            result.trajectories.get(robot, Trajectory.of([])), _moved_path(path, shift)
        )
        for robot, path in scored.items()
    }
    beacons = {
        name: beacon_error(beacon, survey.beacons[name].position)
        for name, beacon in result.beacon_map.beacons.items()
        if stored.with_map and name in survey.beacons and beacon.status is not Status.UNPLACED
    }
    true_paths = {robot: _moved_path(path, shift) for robot, path in truth.paths.items()}
    moved_truth = Reference(true_paths, survey, truth.span)
    return Evaluation(align, moved_truth, truth.scored_span()[0], paths, beacons)


def _moved_path(path: Trajectory, shift: Pose) -> Trajectory:
    return dataclasses.replace(path, poses=moved(path.poses, shift))


def _moved_map(survey: BeaconMap, shift: Pose) -> BeaconMap:
    return BeaconMap({name: each.moved(shift) for name, each in survey.located().items()})


def _contents(paths: dict[str, Trajectory]) -> str:
    spans = [f"{k!r} from {v.t[0]:.1f} to {v.t[-1]:.1f} s" for k, v in paths.items() if len(v.t)]
    return " and ".join(spans[:3]) or "no path"


def figures(evaluation: Evaluation) -> dict[str, Any]:
    """The content of evaluation.json."""
    return {
        "alignment": evaluation.alignment,
        "notes": evaluation.notes,
        "paths": {robot: vars(score) for robot, score in evaluation.paths.items()},
        "path_rmse": evaluation.path_rmse,
        "paths_inside": evaluation.paths_inside,
        "beacon_rmse": evaluation.beacon_rmse,
        "beacons_inside": evaluation.beacons_inside,
        "beacons": {name: vars(error) for name, error in evaluation.beacons.items()},
    }
