import errno
import math
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from wsn_localization.core.beacon_map import Beacon, BeaconMap, PathLoss, Radio, Status
from wsn_localization.core.errors import InputError
from wsn_localization.formats.map_file import read_map, write_map

RELEASED = Path(__file__).with_name("released") / "map_v1.yaml"
BEACONS = [
    Beacon("0090", (1.5, -2.25, 2.0), (0.02, 0.03, 0.1), -0.4, 0.015, hold=True, yaw=1.57),
    Beacon("1E3", (4, 3, 1), (0.5, 0.25, 1.0), status=Status.AMBIGUOUS, mirror=(4, -3, 1)),
    Beacon("no", (0, 0, 0), status=Status.UNPLACED),
    Beacon("Küche", (500000.123456, 5400000.654321, 3.0)),
]
MAP = BeaconMap(
    {beacon.id: beacon for beacon in BEACONS},
    "site",
    "the start pose of r1",
    Radio(1.0694, 0.002, -0.25, 0.01, 0.04, 0.03),
)


def read(tmp_path, text, name="map.yaml"):
    (tmp_path / name).write_text(text)
    return read_map(tmp_path / name)


def test_a_version_1_map_opens_whole():
    assert read_map(RELEASED) == MAP


def test_a_written_map_comes_back_and_other_readers_see_text_ids(tmp_path):
    write_map(tmp_path / "map.yaml", MAP)
    assert read_map(tmp_path / "map.yaml") == MAP
    beacons = yaml.safe_load((tmp_path / "map.yaml").read_bytes())["beacons"]
    assert [each["id"] for each in beacons] == list(MAP.beacons)


def test_what_was_learnt_of_signal_strength_comes_back(tmp_path):
    beacons = {"A": Beacon("A", (1, 2, 3), power=-58.5), "B": Beacon("B", (4, 5, 6))}
    found = BeaconMap(beacons, path_loss=PathLoss(2.4, 0.125, 4.5))
    for name in ("map.yaml", "beacons.csv"):
        write_map(tmp_path / name, found)
        assert read_map(tmp_path / name).beacons == beacons
    assert read_map(tmp_path / "map.yaml") == found
    flat = (tmp_path / "map.yaml").read_text().replace("exponent: 2.4", "exponent: 0")
    with pytest.raises(InputError, match="exponent: must be above zero"):
        read(tmp_path, flat)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.text("0123eE.:#-'\"\\,[]{}~&*ü梁 ", min_size=1).map(str.strip).filter(bool),
    st.tuples(*[st.floats(-1e7, 1e7)] * 3),
    st.tuples(*[st.floats(0, 1e3)] * 3),
)
def test_any_beacon_survives_to_a_micrometre(tmp_path_factory, name, position, sigma):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    write_map(path, BeaconMap({name: Beacon(name, position, sigma)}))
    found = read_map(path).beacons[name]
    assert (*found.position, *found.sigma) == pytest.approx((*position, *sigma), abs=1e-6, rel=0)


@pytest.mark.parametrize("name", ["map.yaml", "beacons.csv"])
def test_an_unplaced_beacon_needs_no_finite_numbers(tmp_path, name):
    lost = Beacon("A", (math.nan,) * 3, (math.inf,) * 3, status=Status.UNPLACED)
    write_map(tmp_path / name, BeaconMap({"A": lost}))
    found = read_map(tmp_path / name).beacons["A"]
    assert (found.status, found.sigma) == (Status.UNPLACED, lost.sigma)


def test_a_hand_written_map_needs_little_and_keeps_ids_as_text(tmp_path):
    ids = ["0090", "1E3", "no", "null", "1.10", "0x1F"]
    beacons = "".join(f"- {{id: {name}, position: [1, 2, 1e1], sigma: 0.5}}\n" for name in ids)
    found = read(tmp_path, f"version: 1\nbeacons:\n{beacons}")
    assert found == BeaconMap({name: Beacon(name, (1, 2, 10), (0.5,) * 3) for name in ids})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1\n", "version: 2\nfloors: 3\n", "line 2.*version 2.*upgrade"),
        ("version: 1\n", "", "`version: 1` is missing"),
        ("hold:", "holds:", "line 20: unknown key 'holds'; did you mean hold"),
        ("hold: true", "hold: maybe", "line 20: hold: 'maybe' is neither"),
        ("hold: true", "yaw: 0", "line 20: key 'yaw' appears twice"),
        ("-2.25, 2.0", "-2,25, 2.0", "line 14: position: needs 3 values, not 4"),
        ("-2.25", ".nan", "line 14: position: '.nan' is not a finite"),
        ("0.02, 0.03", "-0.02, 0.03", "line 16: sigma: -0.02 is not zero or more"),
        ("-0.4", "-4", "line 17: correlation"),
        ("ambiguous", "unsure", "line 23: status: 'unsure' is not one of"),
        ('"1E3"', "0090", "line 21.*'0090' appears twice"),
        ("1.0694", "0", "line 6: range_scale: must be above zero"),
        ("    yaw", "\tyaw", "line 19: is not YAML"),
        pytest.param("1.57", "[" * 5000, "nested too deeply", id="nesting"),
    ],
)
def test_a_fault_in_a_map_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"map\.yaml.*{message}"):
        read(tmp_path, RELEASED.read_text().replace(old, new))


def test_a_survey_may_mark_beacons_as_rough_or_held(tmp_path):
    text = "ID;X;Y;Z;Sigma;Hold\n0090;1,5;2;3;0,5;\nno;4;5;6;;YES\n"
    assert read(tmp_path, text, "beacons.csv").beacons == {
        "0090": Beacon("0090", (1.5, 2, 3), (0.5, 0.5, 0.5)),
        "no": Beacon("no", (4, 5, 6), hold=True),
    }


@pytest.mark.parametrize(
    ("last_row", "kept"),
    [
        ("Total,5,4,4", False),
        ("GRAND TOTAL:,,,4", False),
        ("Average,1.67,1.33,1.33", False),
        ("corner,5,4,4", True),
        ("Total,2,3,1", True),
    ],
)
def test_a_spreadsheets_total_is_no_beacon(tmp_path, last_row, kept):
    text = f"id,x,y,z\nA,0,0,0\nB,5,0,2\nC,0,4,2\n{last_row}\n"
    assert len(read(tmp_path, text, "beacons.csv").beacons) == 3 + kept


def test_a_written_table_keeps_uncertainty_and_status(tmp_path):
    write_map(tmp_path / "beacons.csv", MAP)
    found = read_map(tmp_path / "beacons.csv").beacons
    assert [(b.position, b.status, b.hold, b.yaw, b.relative_sigma) for b in found.values()] == [
        (b.position, b.status, b.hold, b.yaw, b.relative_sigma) for b in BEACONS
    ]
    assert found["0090"].sigma == pytest.approx((0.02, 0.03, 0.1))
    assert found["0090"].correlation == pytest.approx(-0.4)
    assert found["Küche"].sigma is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nA,0,0,0\nA,1,1,1", "line 3, column id: beacon 'A' appears twice"),
        ("\nA,0,inf,0", "line 2, column y: inf is not a finite"),
        (",sigma\nA,0,0,0,-1", "column sigma: -1 is negative"),
        (",status\nA,0,0,0,good", "column status"),
        (",hold\nA,0,0,0,x", "column hold"),
        (",var_x\nA,0,0,0,1", "column var_y: is needed"),
        (",var_x,cov_xy,var_y,var_z\nA,0,0,0,1,2,1,1", "column cov_xy"),
    ],
)
def test_a_fault_in_a_survey_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"id,x,y,z{text}", "beacons.csv")


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_save_leaves_the_earlier_map(tmp_path, monkeypatch, fault, raised):
    def fail(_):
        assert read_map(tmp_path / "map.yaml") == MAP  # what a kill would leave
        raise fault

    write_map(tmp_path / "map.yaml", MAP)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_map(tmp_path / "map.yaml", BeaconMap())
    assert read_map(tmp_path / "map.yaml") == MAP
    assert [path.name for path in tmp_path.iterdir()] == ["map.yaml"]


SAVE_PAST_A_LIMIT = """
import resource, signal, sys
from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.formats.map_file import write_map
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[2]))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
write_map(sys.argv[1], BeaconMap({str(k): Beacon(str(k), (k, 0, 0)) for k in range(500)}))
"""


@pytest.mark.parametrize("killed", [True, False])
def test_a_process_killed_or_out_of_room_in_mid_write_leaves_the_earlier_map(tmp_path, killed):
    path = tmp_path / "map.yaml"
    write_map(path, MAP)
    command = [sys.executable, "-B", "-c", SAVE_PAST_A_LIMIT, path]
    command.append("SIG_DFL" if killed else "SIG_IGN")
    done = subprocess.run(command, capture_output=True, text=True)
    assert read_map(path) == MAP
    if killed:
        assert done.returncode == -signal.SIGXFSZ
    else:
        assert "map.yaml: cannot be written" in done.stderr
        assert list(tmp_path.iterdir()) == [path]


def test_keys_may_have_any_letter_case_and_a_number_a_decimal_comma(tmp_path):
    text = "Version: 1\nBeacons:\n- ID: A\n  Position: [1, −2, 3]\n  SIGMA: 0,5\n"
    assert read(tmp_path, text).beacons == {"A": Beacon("A", (1, -2, 3), (0.5,) * 3)}
