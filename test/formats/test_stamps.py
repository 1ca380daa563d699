import math

import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.formats.run_folder import read_run

T = 1_709_287_200.25  # 2024-03-01, 10:00:00.25 UTC


def read(folder, *stamps):
    rows = "".join(f'"{stamp}",r1,A,-60\n' for stamp in stamps)
    (folder / "rssi.csv").write_text(f"t,from,to,RSSI (dBm)\n{rows}")
    return [each.t for each in read_run(folder).rssi]


@pytest.mark.parametrize(
    "stamp",
    [
        "1709287200.25",
        "1709287200,25",
        "2024-03-01T10:00:00.25Z",
        "2024-03-01 10:00:00.250000000",
        "2024/03/01 10:00:00,25 UTC",
        "2024-03-01T15:30:00.25+05:30",
        "2024-02-29 23:00:00.25 -1100",
    ],
)
def test_a_time_is_the_same_however_it_is_written(tmp_path, stamp):
    assert read(tmp_path, stamp) == [T]


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (["01/03/2024 10:00:00"], "line 2, column t: .* no ISO 8601 time"),
        (["10:00:00.25"], "no ISO 8601 time"),
        (["2024-03-01T10:00:00", "2024-02-30T10:00:00"], "line 3, .* no ISO 8601 time"),
        (["2024-03-01T10:00:00", "2024-03-01T10:00:01Z"], "line 3, .* time zone"),
        (["1709287200250"], "milliseconds"),
        (["1709287200250000000"], "nanoseconds"),
        (["1.70929E+09"] * 3, "lost its digits"),
        (["45352.41666", "45352.41667", "45352.41668"], "count of days"),
    ],
)
def test_an_ambiguous_time_is_refused_with_the_cause(tmp_path, stamps, message):
    with pytest.raises(InputError, match=rf"rssi\.csv.*{message}"):
        read(tmp_path, *stamps)


def test_seconds_of_the_day_and_one_wild_stamp_pass(tmp_path):
    assert read(tmp_path, 45352.41, 45352.42, 45352.43) == [45352.41, 45352.42, 45352.43]
    assert read(tmp_path, 1, 2, 1e18) == [1, 2, 1e18]


def test_local_dates_are_not_matched_with_unix_times(tmp_path):
    (tmp_path / "odometry.csv").write_text(f"t,robot,v,omega\n{T},r1,0,0\n")
    assert read(tmp_path, "2024-03-01T10:00:00.25Z") == [T]
    with pytest.raises(InputError, match=r"rssi\.csv: .* no time zone.*odometry\.csv"):
        read(tmp_path, "2024-03-01T11:00:00.25")


def test_a_missing_reading_is_passed_on_as_nan_but_a_missing_column_is_not(tmp_path):
    (tmp_path / "ranges.csv").write_text("t,from,to,range\n0,r,A,\n1,r,A,#N/A\n2,r,A,3\n")
    assert [math.isnan(each.distance) for each in read_run(tmp_path).ranges] == [True, True, False]
    (tmp_path / "ranges.csv").write_text("t,from,to,range\n0,r,A,\n1,r,A,\n")
    with pytest.raises(InputError, match="column range: is empty in every row"):
        read_run(tmp_path)
