import math
from dataclasses import replace

import numpy as np
import pytest

from wsn_localization.core.beacon_map import Beacon, BeaconMap, Status
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Result, Trajectory
from wsn_localization.core.geometry import compose, invert
from wsn_localization.evaluation.comparison import evaluate
from wsn_localization.evaluation.reference import Reference
from wsn_localization.formats.results import StoredResult

T = np.arange(101) / 10
START = (5.0, -3.0, 2.0)
POSES = [compose(START, (t, math.sin(t), t / 5)) for t in T]
PLACES = {"A": (0, 0), "B": (8, 1), "C": (3, 7)}


def in_frame(frame, origin="", error=(0, 0), stretch=(1, 1)):
    """The true scene as a result whose frame stands at this pose."""
    poses = np.array([compose(invert(frame), pose) for pose in POSES])
    poses[:, :2] = poses[:, :2] * stretch + error
    path = Trajectory(T, np.insert(poses, 2, 0, axis=1), np.tile(np.eye(4) / 100, (len(T), 1, 1)))
    beacons = {}
    for name, place in PLACES.items():
        x, y, _ = compose(invert(frame), (*place, 0))
        beacons[name] = Beacon(name, (x * stretch[0], y * stretch[1], 2), (0.1, 0.1, 0.1))
    return Result("ekf", BeaconMap(beacons, origin=origin), {"r1": path})


SCENE = in_frame((0, 0, 0))
TRUTH = Reference(SCENE.trajectories, SCENE.beacon_map)


@pytest.mark.parametrize("align", ["auto", "fit", "start", "map"])
def test_a_perfect_calibration_in_its_start_frame_has_no_error(align):
    found = evaluate(StoredResult(in_frame(START), True), TRUTH, align)
    errors = (found.paths["r1"].rmse, found.paths["r1"].rmse_yaw, found.beacon_rmse)
    assert errors == pytest.approx((0, 0, 0), abs=1e-9)
    assert (found.beacons_inside, found.alignment) == (1, align.replace("auto", "fit"))
    assert "Aligned" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("frame", "origin", "alignment"), [((0, 0, 0), "", "none"), (START, "the start pose", "map")]
)
def test_a_trackers_offset_is_not_aligned_away(frame, origin, alignment):
    found = evaluate(StoredResult(in_frame(frame, origin, error=(0.3, 0.4)), False), TRUTH)
    assert (found.alignment, found.beacons) == (alignment, {})
    assert found.paths["r1"].rmse == pytest.approx(0.5)


@pytest.mark.parametrize(("origin", "alignment"), [("the start pose", "fit"), ("", "none")])
def test_without_a_survey_only_a_self_made_map_excuses_a_trackers_frame(origin, alignment):
    found = evaluate(StoredResult(in_frame(START, origin), False), Reference(TRUTH.paths))
    assert found.alignment == alignment
    assert ("with --align the error is 0.000 m" in found.notes[0]) == (alignment == "none")


@pytest.mark.parametrize("stretch", [(1.2, 1.2), (1, -1)])
def test_a_fit_neither_scales_nor_mirrors(stretch):
    found = evaluate(StoredResult(in_frame(START, stretch=stretch), True), TRUTH, "fit")
    assert found.paths["r1"].rmse > 0.4 and found.beacon_rmse > 0.4


def test_the_first_tenth_of_the_radios_time_is_not_scored():
    result = in_frame((0, 0, 0))
    result.trajectories["r1"].poses[T < 2.75, 0] += 9
    assert evaluate(StoredResult(result, False), TRUTH).paths["r1"].worst == pytest.approx(9)
    late_radio = replace(TRUTH, span=(2, 10))
    assert evaluate(StoredResult(result, False), late_radio).paths["r1"].worst < 1e-9


def test_beacons_that_are_not_located_are_named_and_left_out_of_the_figure():
    result = in_frame((0, 0, 0))
    result.beacon_map.beacons["B"] = Beacon("B", (8, -1, 2), status=Status.AMBIGUOUS)
    result.beacon_map.beacons["C"] = Beacon("C", (0, 0, 0), status=Status.UNPLACED)
    found = evaluate(StoredResult(result, True), Reference(survey=TRUTH.survey))
    assert (found.beacon_rmse, found.beacons["B"].horizontal) == (0, 2)
    assert found.notes[-1] == "Surveyed, but not placed by the result: C."


def test_what_cannot_be_compared_is_refused():
    stored = StoredResult(SCENE, False)
    with pytest.raises(InputError, match=r"result has 'r1' from 0\.0 to 10\.0 s, the truth 'bot'"):
        evaluate(stored, Reference({"bot": SCENE.trajectories["r1"]}))
    with pytest.raises(InputError, match="needs two surveyed beacons"):
        evaluate(stored, Reference(TRUTH.paths), "map")
