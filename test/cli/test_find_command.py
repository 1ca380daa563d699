import math
from dataclasses import replace

import pytest

from wsn_localization.api import load_scenario, read_map, read_poses, simulate, track
from wsn_localization.cli.main import main
from wsn_localization.core.errors import InputError
from wsn_localization.formats.run_folder import write_run


def test_find_writes_a_map_that_track_can_use(tmp_path, capsys):
    scenario = load_scenario("demo")
    made = simulate(replace(scenario, duration=30, beacons=scenario.beacons[:4]))
    write_run(tmp_path / "run", made.run, made.truth, made.beacon_map)
    run, out = str(tmp_path / "run"), tmp_path / "out"
    assert main(["find", run, "--poses", f"{run}/truth.csv", "--out", str(out)]) == 0
    assert "4 located" in capsys.readouterr().out
    assert (out / "report.html").is_file()

    path = track(made.run, read_map(out / "map.yaml")).trajectories["r1"]
    assert math.dist(path.poses[-1, :2], made.truth["r1"].poses[-1, :2]) < 0.4


def test_poses_need_only_a_time_a_robot_and_a_position(tmp_path):
    (tmp_path / "fixes.csv").write_text("t,robot,x,y\n2,0090,1,2\n1,0090,0,0\n3,0090,nan,nan\n")
    path = read_poses(tmp_path / "fixes.csv")["0090"]
    assert path.poses[:, :3].tolist() == [[0, 0, 0], [1, 2, 0]]
    assert math.isnan(path.poses[0, 3])


def test_a_negative_variance_is_refused_with_its_line(tmp_path):
    (tmp_path / "fixes.csv").write_text("t,robot,x,y,var_x\n1,r,0,0,1\n2,r,0,0,-1\n")
    with pytest.raises(InputError, match=r"fixes\.csv.*3.*var_x.*negative"):
        read_poses(tmp_path / "fixes.csv")


def test_a_topic_is_refused_for_poses_that_are_no_bag(tmp_path, capsys):
    line = f"find {tmp_path} --poses poses.csv --poses-topic /pose --out {tmp_path}/nodes"
    assert main(line.split()) == 1
    assert "poses.csv: is no bag, which --poses-topic needs" in capsys.readouterr().err
