import math

import numpy as np
import pytest

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Trajectory
from wsn_localization.core.measurements import Bearing, KnownPose, Odometry, Range, Run, Tdoa
from wsn_localization.formats.run_folder import read_radio_span, read_run, read_truth, write_run

T = 1_700_000_000.125
RUN = Run(
    odometry=[Odometry(T, "0090", 0.5, -0.25, 0.125), Odometry(T + 1, "0090", math.inf, 0.0)],
    ranges=[Range(T - 3, "0090", "1E3", 4.5), Range(T, "no", 'a,"b"', -1.0)],
    starts=[KnownPose(T, "0090", (1.0, 2.0, 0.5), 3.0)],
)
TRUTH = {"0090": Trajectory(np.array([T]), np.array([[1, 2, 0.5, np.nan]]), np.zeros((1, 4, 4)))}


def test_a_run_comes_back_as_it_was_written(tmp_path):
    write_run(tmp_path, RUN, TRUTH, BeaconMap({"A": Beacon("A", (1, 2, 3))}))
    assert read_run(tmp_path) == Run(str(tmp_path), RUN.odometry, RUN.ranges, RUN.starts)
    truth = read_truth(tmp_path / "truth.csv")["0090"]
    assert truth.t.tolist() == [T]
    np.testing.assert_array_equal(truth.poses, TRUTH["0090"].poses)
    assert (tmp_path / "beacons.csv").read_text().startswith("id,x,y,z\nA,1.0")


def test_time_differences_alone_are_a_run_and_keep_their_digits_in_seconds(tmp_path):
    tdoa = [Tdoa(T, "a", "0090", "1E3", -1.23456789e-9), Tdoa(T + 2, "b", "no", "0", math.inf)]
    starts = [KnownPose(T + 2, "b", (1.0, 2.0, 0.5), 0.0)]
    write_run(tmp_path, Run(tdoa=tdoa, starts=starts))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["start.csv", "tdoa.csv"]
    assert read_run(tmp_path) == Run(str(tmp_path), tdoa=tdoa, starts=starts)
    assert read_radio_span(tmp_path) == (T, T + 2)


def test_bearings_come_back_with_their_elevation(tmp_path):
    bearings = [Bearing(T, "0090", "1E3", -3.125), Bearing(T + 1, "r2", "0090", math.inf)]
    write_run(tmp_path, Run(bearings=bearings))
    assert read_run(tmp_path).bearings == bearings and read_radio_span(tmp_path) == (T, T + 1)
    (tmp_path / "bearings.csv").write_text("t,from,to,azimuth,elevation\n1,a,b,0.5,0.25\n")
    assert read_run(tmp_path).bearings == [Bearing(1, "a", "b", 0.5, 0.25)]
    (tmp_path / "bearings.csv").write_text("t,from,to,azimuth (deg)\n1,a,b,90\n")
    with pytest.raises(InputError, match=r"bearings\.csv, line 1: column azimuth is in deg"):
        read_run(tmp_path)
    write_run(tmp_path, RUN)
    assert read_run(tmp_path).bearings == []


def test_reading_a_run_never_touches_the_truth(tmp_path):
    write_run(tmp_path, RUN)
    for name in ("truth.csv", "beacons.csv"):
        (tmp_path / name).write_bytes(b"\0unreadable")
    assert read_run(tmp_path).ranges == RUN.ranges


def test_nothing_of_an_earlier_run_is_left(tmp_path):
    write_run(tmp_path, RUN, TRUTH)
    write_run(tmp_path, Run(ranges=RUN.ranges))
    assert [path.name for path in tmp_path.iterdir()] == ["ranges.csv"]


def test_file_names_may_have_any_letter_case(tmp_path):
    write_run(tmp_path, RUN)
    (tmp_path / "odometry.csv").rename(tmp_path / "Odometry.CSV")
    assert read_run(tmp_path).odometry == RUN.odometry


def test_truth_is_sorted_and_its_gaps_are_skipped(tmp_path):
    (tmp_path / "truth.csv").write_text("t,robot,x,y,z\n2,r,2,0,0\n1,r,nan,0,0\n0,r,5,0,0\n")
    assert read_truth(tmp_path / "truth.csv")["r"].poses[:, 0].tolist() == [5, 2]


def test_what_is_not_a_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        read_run(tmp_path / "missing")
    with pytest.raises(InputError, match=r"none of ranges\.csv, .* and odometry\.csv"):
        read_run(tmp_path)
    write_run(tmp_path, RUN)
    with pytest.raises(InputError, match="is a file"):
        read_run(tmp_path / "ranges.csv")
    (tmp_path / "start.csv").write_text("robot,x,y,z,yaw\nr,0,0,0,0\nr,1,0,0,0\n")
    with pytest.raises(InputError, match=r"start\.csv, line 3.*twice"):
        read_run(tmp_path)
