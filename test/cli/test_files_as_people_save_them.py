"""From the files to the score: a run off a German spreadsheet, in UTM and ISO dates."""

import csv
import json
import random
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from wsn_localization import api
from wsn_localization.cli.main import main
from wsn_localization.formats.results import read_trajectories
from wsn_localization.formats.run_folder import write_run

ORIGIN = {"x": 500_000.0, "y": 5_400_000.0, "z": 300.0}
START = datetime(2024, 3, 1, 10, tzinfo=timezone(timedelta(hours=1)))
IDS = {"robot", "from", "to", "beacon", "reference", "id"}


def respelt(column, cell):
    if column == "t":
        return (START + timedelta(seconds=float(cell))).isoformat()
    if column in IDS or not cell:
        return cell
    return repr(float(cell) + ORIGIN.get(column, 0.0)).replace(".", ",")


def save_again(source, target):
    header, *rows = csv.reader(source.read_text().splitlines())
    random.Random(0).shuffle(rows)
    lines = [["Messung vom Freitag"], [], ["Notiz", *map(str.upper, reversed(header))]]
    lines += [["ä", *reversed(list(map(respelt, header, row)))] for row in rows]
    lines.insert(5, [""] * len(header))
    target.write_text("".join(";".join(line) + "\r\n" for line in lines), "utf-16")


def clean_and_saved(folder, scenario, seconds):
    made = api.simulate(replace(api.load_scenario(scenario), duration=seconds), seed=1)
    clean, saved = folder / "clean", folder / "saved"
    write_run(clean, made.run, made.truth, made.beacon_map)
    saved.mkdir()
    for path in clean.iterdir():
        save_again(path, saved / path.name)
    return clean, saved


def run_and_score(run, job, method, height):
    out = run / "out"
    line = [job, run, "--map", run / "beacons.csv", "--out", out, "--method", method]
    line += [] if height is None else ["--height", height]
    assert main([*map(str, line), "--no-report"]) == 0
    assert main(["evaluate", str(out), "--truth", str(run), "--no-report"]) == 0
    score = json.loads((out / "evaluation.json").read_text())
    return read_trajectories(out / "trajectory.csv"), score


@pytest.mark.parametrize(
    ("scenario", "seconds", "job", "method"),
    [
        *(("demo", 8, "track", method) for method in ("hinf", "stf", "pf")),
        ("tdoa", 4, "track", "ekf"),
        ("tdoa", 2, "track", "ls"),
        ("ble", 15, "track", "auto"),
        ("ble_arrays", 6, "track", "auto"),
        ("tags", 2, "track", "ukf"),
        ("demo", 25, "calibrate", "smoother"),
        *(("fleet", 3, "cooperate", each) for each in ("joint", "distributed", "ml", "nbp")),
    ],
)
def test_the_result_is_that_of_the_clean_run(tmp_path, scenario, seconds, job, method):
    clean, saved = clean_and_saved(tmp_path, scenario, seconds)
    flies = scenario == "tags"
    paths, score = run_and_score(clean, job, method, None if flies else 0)
    far_paths, far_score = run_and_score(saved, job, method, None if flies else ORIGIN["z"])

    # A last digit can change which particles survive.
    tolerance = 0.05 if method == "pf" else 1e-4
    assert any(len(path.t) for path in paths.values()) and far_paths.keys() == paths.keys()
    for robot, path in paths.items():
        far = far_paths[robot]
        assert far.t - START.timestamp() == pytest.approx(path.t, abs=2e-6)
        np.testing.assert_allclose(far.poses - [*ORIGIN.values(), 0], path.poses, atol=tolerance)
    assert far_score["path_rmse"] == pytest.approx(score["path_rmse"], abs=tolerance)


@pytest.mark.parametrize(
    ("scenario", "seconds", "line"),
    [
        ("hidden_nodes", 30, "find {0} --poses {0}/truth.csv"),
        ("anchors", 2, "calibrate {0} --map {0}/beacons.csv"),
        ("walk", 15, "calibrate {0} --map {0}/beacons.csv"),
    ],
)
def test_the_map_is_that_of_the_clean_run(tmp_path, scenario, seconds, line):
    places = []
    for run in clean_and_saved(tmp_path, scenario, seconds):
        words = [word.format(run) for word in line.split()]
        assert main([*words, "--out", str(run / "out"), "--no-report"]) == 0
        found = api.read_map(run / "out" / "map.yaml").beacons
        places.append([found[name].position for name in sorted(found)])
    np.testing.assert_allclose(np.subtract(places[1], [*ORIGIN.values()]), places[0], atol=0.01)


def test_a_map_that_counts_from_the_sea_asks_for_the_height():
    made = api.simulate(replace(api.load_scenario("tdoa"), duration=3))
    lifted = {
        name: replace(each, position=tuple(np.add(each.position, (0, 0, 300))))
        for name, each in made.beacon_map.beacons.items()
    }
    warnings = api.track(made.run, api.BeaconMap(lifted)).health["r1"].warnings
    assert "set `height` to the floor's z" in warnings[-1]
