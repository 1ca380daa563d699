import errno
import json
import math
import os
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from wsn_localization.core.beacon_map import Beacon, BeaconMap, Status
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Health, Residuals, Result, Trajectory
from wsn_localization.formats.map_file import read_map
from wsn_localization.formats.results import check_destination, read_result, write_result

T = 1_700_000_000 + np.array([0.000001, 0.1])
COVARIANCE = np.diag([1.234567e-12, 2e-12, 0.5, 0.01])
COVARIANCE[0, 1] = COVARIANCE[1, 0] = -1e-12
RESULT = Result(
    "ekf",
    BeaconMap(
        {"no": Beacon("no", (1, 2, 3)), "1E3": Beacon("1E3", (0, 0, 0), status=Status.UNPLACED)}
    ),
    {"0090": Trajectory(T, np.array([[5400000.125, 2, 0, -3]] * 2), np.array([COVARIANCE] * 2))},
    {"no": Residuals(T, np.array([0.25, -0.5]))},
    {"0090": Health("tracking", 2, Counter({"late": 3}), ["a warning"], ["no"], {"scale": 1.5})},
)
OTHER = Result("stf", BeaconMap({"B": Beacon("B", (9, 9, 9))}))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("with_map", [True, False])
def test_a_result_comes_back_whole(tmp_path, with_map):
    write_result(tmp_path, RESULT, with_map)
    stored = read_result(tmp_path)
    found, path = stored.result, stored.result.trajectories["0090"]
    assert (stored.with_map, stored.complete, found.method) == (with_map, True, "ekf")
    assert (found.beacon_map, found.health) == (RESULT.beacon_map, RESULT.health)
    np.testing.assert_allclose(path.t, T, rtol=0, atol=1e-6)
    np.testing.assert_array_equal(path.poses, RESULT.trajectories["0090"].poses)
    np.testing.assert_allclose(path.covariances[0], COVARIANCE, rtol=1e-8)
    assert found.residuals["no"].errors.tolist() == [0.25, -0.5]


def test_the_files_have_their_documented_columns_and_every_beacon(tmp_path):
    write_result(tmp_path, RESULT, with_map=True)
    header = (tmp_path / "trajectory.csv").read_text().splitlines()[0]
    assert header == "t,robot,x,y,z,yaw,var_x,cov_xy,var_y,var_z,var_yaw"
    assert read_map(tmp_path / "beacons.csv") == RESULT.beacon_map


def test_the_summary_is_strict_json(tmp_path):
    health = Health(used=np.int64(2), learnt={"a": math.nan, "b": np.float32(0.5)})
    write_result(tmp_path, replace(RESULT, health={"r": health}), with_map=False)
    stored = json.loads((tmp_path / "summary.json").read_text())["robots"]["r"]
    assert (stored["used"], stored["learnt"]) == (2, {"a": None, "b": 0.5})


def test_tracking_keeps_an_earlier_map_but_does_not_pass_it_off_as_its_own(tmp_path):
    write_result(tmp_path, RESULT, with_map=True, report="earlier")
    (tmp_path / "evaluation.html").write_text("earlier")
    write_result(tmp_path, OTHER, with_map=False)
    assert read_map(tmp_path / "map.yaml") == RESULT.beacon_map
    assert read_result(tmp_path).result == OTHER
    assert not list(tmp_path.glob("*.html"))


def test_a_disk_that_fills_midway_leaves_the_earlier_result(tmp_path, monkeypatch):
    write_result(tmp_path, RESULT, with_map=True, report="earlier")
    before, room = contents(tmp_path), [1, 2, 3]

    def sync(_):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(InputError, match="No space left"):
        write_result(tmp_path, OTHER, with_map=True)
    assert contents(tmp_path) == before


def test_a_path_that_the_summary_does_not_describe_stands_alone(tmp_path):
    write_result(tmp_path, RESULT, with_map=True)
    (tmp_path / "trajectory.csv").write_text("t,robot,x,y,z\n0,r,1,2,3\n")
    stored = read_result(tmp_path)
    assert not stored.complete and list(stored.result.trajectories) == ["r"]
    assert not stored.result.beacon_map.beacons and not stored.result.residuals


@pytest.mark.parametrize("name", ["beacons.csv", "ranges.csv"])
def test_a_calibration_never_takes_the_place_of_a_survey(tmp_path, name):
    (tmp_path / name).write_text("measured")
    with pytest.raises(InputError, match="another folder"):
        write_result(tmp_path, RESULT, with_map=True)
    assert contents(tmp_path) == {name: b"measured"}
    write_result(tmp_path, RESULT, with_map=False)
    assert contents(tmp_path)[name] == b"measured"


def test_an_input_is_known_under_any_name(tmp_path):
    write_result(tmp_path / "out", RESULT, with_map=True)
    (tmp_path / "link.yaml").symlink_to(tmp_path / "out" / "map.yaml")
    with pytest.raises(InputError, match="is an input"):
        check_destination(tmp_path / "out", True, [tmp_path / "link.yaml"])


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "not JSON"), ("[]", "not the summary"), ('{"version": 2}', "upgrade")],
)
def test_a_damaged_summary_is_named(tmp_path, text, message):
    write_result(tmp_path, RESULT, with_map=True)
    (tmp_path / "summary.json").write_text(text)
    with pytest.raises(InputError, match=rf"summary\.json.*{message}"):
        read_result(tmp_path)
