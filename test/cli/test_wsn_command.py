import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import wsn_localization
from wsn_localization.cli import settings_page
from wsn_localization.cli.main import main
from wsn_localization.cli.progress import progress_bar
from wsn_localization.core.estimates import Result
from wsn_localization.core.settings import Settings
from wsn_localization.estimators import cooperation_job, jobs

SCENARIO = """\
version: 1
beacons:
  - {id: 0090, position: [0, 0, 2]}
  - {id: 1E3, position: [6, 0, 1]}
  - {id: no, position: [6, 5, 2]}
  - {id: Küche, position: [0, 5, 1]}
robots:
  - {start: [1, 1, 0.5], waypoints: [[5, 1], [5, 4], [1, 4], [1, 1], [5, 4]], speed: 0.8}
"""
FLEET = f"""{SCENARIO}\
  - {{id: r2, start: [5, 4, 3], waypoints: [[1, 4], [1, 1], [5, 1]]}}
  - {{id: deaf, start: [3, 2, 1], waypoints: [[4, 3], [2, 3], [3, 1]], hears: []}}
duration: 12
peer_radio: {{rate: 5}}
bearings: {{of: members, rate: 2}}
"""
FLIGHT = """\
version: 1
beacons:
  - {id: A, position: [0, 0, 0]}
  - {id: B, position: [6, 0, 3]}
  - {id: C, position: [6, 5, 0]}
  - {id: D, position: [0, 5, 3]}
  - {id: E, position: [3, 0, 0]}
  - {id: F, position: [3, 5, 3]}
tags: [{id: 007, waypoints: [[1, 1, 0.5], [5, 1, 2], [4, 4, 1], [1, 3, 2]], speed: 0.8}]
radio: {measures: tdoa, mode: frame, propagation_speed: 3e8, noise: 0.03}
"""


def wsn(line):
    return main(line.split())


def in_own_process(code, folder):
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    environment["PYTHONPATH"] = os.pathsep.join(
        [str(Path(wsn_localization.__file__).parents[1]), *sys.path]
    )
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def run_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("room.yaml").write_text(SCENARIO, encoding="utf-8")
    assert wsn("simulate room.yaml --out run --seed 1") == 0
    capsys.readouterr()


def test_from_a_simulated_drive_to_a_map_to_a_tracked_robot(capsys):
    assert wsn("calibrate run --out site") == 0
    printed = capsys.readouterr()
    assert all(name in printed.out for name in ("0090", "1E3", "no", "Küche", "4 located"))
    assert printed.err == "" and "<img" in Path("site/report.html").read_text(encoding="utf-8")

    assert wsn("evaluate site --truth run") == 0
    figures = json.loads(Path("site/evaluation.json").read_bytes())
    assert figures["alignment"] == "fit" and figures["beacon_rmse"] < 0.2
    assert "best shift and turn" in capsys.readouterr().out
    assert Path("site/evaluation.html").exists()

    calibrated = Path("site/map.yaml").read_bytes()
    assert wsn("simulate room.yaml --out run --seed 2") == 0
    assert wsn("track run --map site/map.yaml --out site --no-report") == 0
    assert Path("site/map.yaml").read_bytes() == calibrated
    assert not list(Path("site").glob("*.html"))

    assert wsn("evaluate site --truth run --out scores --no-report") == 0
    figures = json.loads(Path("scores/evaluation.json").read_bytes())
    assert (figures["alignment"], figures["beacons"]) == ("map", {})
    assert figures["paths"]["r1"]["rmse"] < 0.2


def test_a_flying_tag_is_tracked_from_time_differences_in_seconds(capsys):
    Path("hall.yaml").write_text(FLIGHT)
    assert wsn("simulate hall.yaml --out flight") == 0
    assert "time differences" in capsys.readouterr().out
    assert wsn("track flight --map flight/beacons.csv --out poses --set propagation_speed=3e8") == 0
    assert "Height of 007" in Path("poses/report.html").read_text(encoding="utf-8")

    assert wsn("evaluate poses --truth flight --no-report") == 0
    score = json.loads(Path("poses/evaluation.json").read_bytes())["paths"]["007"]
    assert score["rmse"] < score["rmse_3d"] < 0.3 and score["rmse_yaw"] is None
    assert "in 3-D" in capsys.readouterr().out


@pytest.mark.parametrize("method", ["joint", "distributed"])
def test_a_robot_that_hears_no_beacon_is_localized_by_its_fleet(capsys, method):
    Path("fleet.yaml").write_text(FLEET, encoding="utf-8")
    assert wsn("simulate fleet.yaml --out fleet") == 0
    assert "bearings" in capsys.readouterr().out
    assert wsn(f"cooperate fleet --map fleet/beacons.csv --out poses --method {method}") == 0
    assert "localizable" in capsys.readouterr().out
    assert "uniquely localizable" in Path("poses/report.html").read_text(encoding="utf-8")
    summary = json.loads(Path("poses/summary.json").read_bytes())
    assert (summary["method"], summary["robots"]["deaf"]["localizable"]) == (method, "unique")

    assert wsn("evaluate poses --truth fleet --no-report") == 0
    figures = json.loads(Path("poses/evaluation.json").read_bytes())
    assert figures["paths"]["deaf"]["covered"] > 0.9 and figures["path_rmse"] < 0.2


@pytest.mark.parametrize(("flags", "seed"), [("", 1), ("--set method=distributed", 2)])
def test_cooperate_reads_the_config_of_the_node_that_runs_its_method(monkeypatch, flags, seed):
    def cooperate(run, beacon_map, settings, progress):
        return Result(f"seed {settings.seed}", beacon_map)

    monkeypatch.setattr(cooperation_job, "cooperate", cooperate)
    sections = "fleet: {ros__parameters: {seed: 1}}\npeer: {ros__parameters: {seed: 2}}"
    Path("site.yaml").write_text(sections)
    line = f"cooperate run --map run/beacons.csv --out out --no-report --config site.yaml {flags}"
    assert wsn(line) == 0
    assert json.loads(Path("out/summary.json").read_bytes())["method"] == f"seed {seed}"


def test_flags_outrank_set_which_outranks_the_config(monkeypatch):
    seen = []

    def track(run, beacon_map, settings, progress):
        seen.append(settings)
        return Result("ekf", beacon_map)

    monkeypatch.setattr(jobs, "track", track)
    Path("site.yaml").write_text("tracker: {ros__parameters: {seed: 1, height: 1, method: stf}}")
    options = "--seed 3 --config site.yaml --set seed=2 --set height=-2 --bounds -1,-1,-3,7,6,3"
    assert wsn(f"track run --map run/beacons.csv --out out --no-report {options}") == 0
    assert seen == [Settings(method="stf", seed=3, height=-2, bounds=(-1, -1, -3, 7, 6, 3))]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("calibrate nowhere --out out", "nowhere: no such folder"),
        ("calibrate broken --out out", "ranges.csv, line 2, column range: 'far'"),
        ("calibrate run --out run", "holds a run"),
        ("calibrate run --out room.yaml/out", "room.yaml: is a file"),
        ("calibrate run --map out/map.yaml --out out", "is an input"),
        ("calibrate run --out out --set hight=1", "did you mean height"),
        ("calibrate run --out out --set height", "name=value"),
        ("calibrate run --out out --height nan", "height: 'nan' is not a finite"),
        ("calibrate run --out out --bounds=1,2,3", "needs 6 values"),
        ("calibrate run --out out --config room.yaml", "unknown setting 'version'"),
        ("track run --map missing.yaml --out out", "missing.yaml: no such file"),
        ("track run --map run/beacons.csv --out out --method smoother", "smoother"),
        ("track run --map out/map.yaml --out out", "beacon"),
        ("cooperate run --map run/beacons.csv --out out --method ekf", "'ekf' cannot cooperate"),
        ("cooperate run --map out/map.yaml --out out", "beacon"),
        ("simulate fleet:many --out run", "fleet:many: needs a number of robots"),
        ("simulate fleet:1 --out run", "a fleet has 2 to"),
        ("simulate demo --out broken", "was not simulated"),
        ("simulate demo --out run --seed -1", "negative"),
        ("evaluate run --truth run", "trajectory.csv: no such file"),
        ("evaluate out --truth broken", "neither truth.csv"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(capsys, line, message):
    for name, text in {
        "broken/ranges.csv": "t,from,to,range\n0,r1,A,far\n",
        "out/map.yaml": "version: 1\nbeacons: []\n",
        "out/trajectory.csv": "t,robot,x,y,z\n",
    }.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    before = contents()
    assert wsn(line) == 1
    printed = capsys.readouterr()
    assert printed.out == "" and printed.err.count("\n") == 1 and message in printed.err
    assert contents() == before


@pytest.mark.parametrize("line", ["", "track run --out out", "reproduce jia --seeds 0"])
def test_wrong_usage_gets_one_line(capsys, line):
    with pytest.raises(SystemExit) as stop:
        wsn(line)
    assert stop.value.code == 2 and capsys.readouterr().err.count("\n") == 1


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("--help", "False False None"),
        ("track run --map run/beacons.csv --out out --no-report", "True False 1"),
    ],
)
def test_only_what_is_needed_is_imported(tmp_path, line, expected):
    code = f"""
import contextlib, os, sys
from wsn_localization.cli.main import main
with contextlib.suppress(SystemExit):
    assert main({line.split()}) == 0
print("numpy" in sys.modules, "matplotlib" in sys.modules, os.getenv("OPENBLAS_NUM_THREADS"))
"""
    assert in_own_process(code, tmp_path) == expected


def test_the_progress_bar_is_for_terminals(capsys, monkeypatch):
    with progress_bar("Working") as progress:
        assert progress is None
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress_bar("Working") as progress:
        progress(0.5)
    assert "Working" in capsys.readouterr().err


def test_the_settings_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "settings.md"
    stale = f"run: {settings_page.COMMAND}"
    assert page.read_text(encoding="utf-8") == settings_page.render_page(), stale
