"""The built-in surveys, from the simulator to their scores."""

import json

import pytest

from wsn_localization.cli.main import main
from wsn_localization.formats.map_file import read_map


@pytest.mark.parametrize(("scenario", "ambiguous"), [("walk", set()), ("anchors", {"gate"})])
def test_a_survey_is_scored_whichever_side_it_chose(tmp_path, monkeypatch, scenario, ambiguous):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", scenario, "--out", "run"]) == 0
    assert main(["calibrate", "run", "--out", "site", "--no-report"]) == 0
    found = read_map("site/map.yaml")
    assert found.beacons.keys() - found.located().keys() == ambiguous

    survey = tmp_path / "run" / "beacons.csv"
    header, *rows = (line.split(",") for line in survey.read_text().splitlines())
    swapped = [[name, y, x, *rest] for name, x, y, *rest in rows]
    scores = []
    for truth in (rows, swapped):
        survey.write_text("\n".join(map(",".join, [header, *truth])))
        assert main(["evaluate", "site", "--truth", "run", "--no-report"]) == 0
        scores.append(json.loads((tmp_path / "site" / "evaluation.json").read_text()))
    assert scores[0]["beacon_rmse"] == pytest.approx(scores[1]["beacon_rmse"])
    assert scores[0]["beacon_rmse"] < 0.15
    assert scores[0]["beacons_inside"] >= 0.8
