"""Calls that the first release took, and that bags or a stricter score must not break."""

import json

import pytest

from wsn_localization.api import Beacon, BeaconMap, Result
from wsn_localization.cli.main import main
from wsn_localization.formats.results import write_result

BEACONS = "id,x,y,z\nA,0,0,0\nB,4,0,0\nC,0,3,0\n"
RANGES = "t,from,to,range\n" + "".join(
    f"{t / 10},tag,{name},{distance + t % 3 / 100}\n"
    for t in range(100)
    for name, distance in zip("ABC", (5, 3, 4), strict=True)
)


@pytest.fixture
def wsn(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        assert main([*line.split(), "--no-report"]) == 0

    return run


def poses(*times):
    return "t,robot,x,y,z\n" + "".join(f"{t},r1,{t},0,0\n" for t in times)


@pytest.mark.parametrize(("align", "true"), [("none", (0, 9.8)), ("fit", (0, 9.8, 10.2))])
def test_a_sparse_truth_just_before_the_first_estimate_is_scored(wsn, tmp_path, align, true):
    files = {"found/trajectory.csv": poses(10, 10.2), "truth.csv": poses(*true)}
    wsn(f"evaluate found --truth truth.csv --align {align}", files)
    assert json.loads((tmp_path / "found/evaluation.json").read_text())["paths"]["r1"]["covered"]


@pytest.mark.parametrize("beside", ["metadata.yaml", "drive.bag"])
def test_a_survey_is_the_truth_whatever_lies_beside_it(wsn, tmp_path, beside):
    found = BeaconMap({"A": Beacon("A", (0.1, 0, 0))})
    write_result(tmp_path / "found", Result("survey", found), with_map=True)
    wsn("evaluate found --truth site", {"site/beacons.csv": BEACONS, f"site/{beside}": ""})
    assert json.loads((tmp_path / "found/evaluation.json").read_text())["beacons"]


def test_a_config_may_have_another_packages_player(wsn):
    config = "tracker: {ros__parameters: {height: 0}}\nplayer: {ros__parameters: {volume: 3}}\n"
    files = {"map.csv": BEACONS, "run/ranges.csv": RANGES, "all.yaml": config}
    wsn("track run --map map.csv --config all.yaml --out found", files)
