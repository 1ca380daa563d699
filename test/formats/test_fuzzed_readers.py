"""Damaged files give a result or one of our errors. FUZZ_ROUNDS=20000 makes it a long fuzz."""

import os
import random
import re
from pathlib import Path

import pytest

from wsn_localization import api, simulation
from wsn_localization.formats import results, run_folder
from wsn_localization.formats.config import read_config

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "120"))
RELEASED = Path(__file__).with_name("released")
SCENARIOS = Path(simulation.__file__).with_name("scenarios")
SCRAPS = [
    *",;\t|\n\r \"'#:-[]{}&*!%?@`\\\0\x85\xa0\u2028\ud800é²٣",
    *("", "nan", "-inf", ".inf", "1e999", "-1e308", "1e-320", "9" * 5000, "0", "-1", "1,5", "null"),
    *("&a ", "*a", "<<: ", "<<: *a", "!!binary ", "!%ff ", "? ", "---\n", "[]", "{}", "[[1]]"),
    *('"\\UFFFFFFFF"', '"\\ud800"', "%YAML 9.9\n", "0000-00-00T00:00:00", "t (ms)", "Total"),
]
DATES = "2024-03-01T10:00:00.5+01:00", "2024-03-01T10:00:01Z"
SUMMARY = """{"version": 1, "method": "ekf", "with_map": false, "trajectory_crc32": "0", "robots":
{"r": {"state": "lost", "used": 3, "dropped": {"late": 1}, "warnings": [], "set_aside": [],
"learnt": {"scale": 1.0}}}}"""
TRAJECTORY = "t,robot,x,y,z,yaw,var_x\n0,r,1,2,3,0.5,0.1\n1,r,1,2,3,,0.1\n"


def read_run(path):
    return api.read_run(path.parent)


def read_result(path):
    return results.read_result(path.parent)


FILES = {
    "odometry.csv": (read_run, "t;robot;v;omega;vy\n0,5;r;1,5;-0,1;0\n1;r;1;0;\n"),
    "ranges.csv": (read_run, 't (s),from,to,range\n0.5,r,"A",1.5\n# pause\n1,r,B,2\n'),
    "tdoa.csv": (read_run, "t robot beacon reference difference\n0 r A B 1e-9\n1 r B A -1\n"),
    "rssi.csv": (read_run, "t,from,to,rssi\n{},r,A,-60\n{},A,r,-70\n".format(*DATES)),
    "bearings.csv": (read_run, "t,from,to,azimuth,elevation\ns,,,rad,rad\n0,r,A,1,0.1\n"),
    "start.csv": (read_run, "robot,x,y,z,yaw\nr,1,2,0,0.5\nq,0,0,0,0\n"),
    "truth.csv": (run_folder.read_truth, TRAJECTORY),
    "trajectory.csv": (read_result, TRAJECTORY),
    "poses.csv": (api.read_poses, TRAJECTORY),
    "summary.json": (read_result, SUMMARY),
    "beacons.csv": (
        api.read_map,
        "id,x,y,z,var_x,cov_xy,var_y,var_z,status,hold,yaw\n"
        "A,0,0,1,1,0.5,1,1,located,no,1\nB,5,0,1,,,,,unplaced,yes,\nTotal,5,0,2\n",
    ),
    "map.yaml": (api.read_map, (RELEASED / "map_v1.yaml").read_text("utf-8")),
    "config.yaml": (
        lambda path: read_config(path, "tracker"),
        (RELEASED / "config_v1.yaml").read_text("utf-8"),
    ),
    "scenario.yaml": (api.load_scenario, (SCENARIOS / "fleet.yaml").read_text("utf-8")),
}


def damaged(text, rng):
    pieces = re.findall(r"[\w.]+|\W", text)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(pieces) + 1)
        elsewhere = pieces[rng.randrange(len(pieces) + 1) :][:8]
        pieces[at : at + rng.choice([0, 1, 1, 6])] = rng.choice(
            [[rng.choice(SCRAPS)]] * 3 + [elsewhere]
        )
    data = "".join(pieces).encode(rng.choice(["utf-8"] * 9 + ["utf-16"]), "surrogatepass")
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_read_or_refused_in_one_line(tmp_path, name):
    reader, text = FILES[name]
    for beside in ("odometry.csv", "trajectory.csv"):
        (tmp_path / beside).write_text(FILES[beside][1])
    path, rng, refused = tmp_path / name, random.Random(name), 0
    path.write_text(text, "utf-8")
    reader(path)
    for _ in range(ROUNDS):
        path.write_bytes(damaged(text, rng))
        try:
            reader(path)
        except api.InputError as error:
            assert name in str(error) and "\n" not in str(error), path.read_bytes()
            refused += 1
    assert 0 < refused < ROUNDS
