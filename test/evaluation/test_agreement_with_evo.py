"""`wsn evaluate` on TUM files. benchmarks/evo_agreement.py runs evo itself."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from wsn_localization.cli.main import main

OFFSET = 3.217


def write_paths(folder):
    """The truth is there twice: as it is, and in a tilted frame on another clock."""
    t = np.arange(600) / 20
    true = np.column_stack([3 * np.sin(0.3 * t), 2 * np.cos(0.41 * t), 1 + np.sin(0.01 * t**2)])
    errors = 0.05 * np.column_stack([np.sin(7 * t), np.cos(3 * t) + 0.5, np.sin(11 * t) ** 3])
    tilted = Rotation.from_rotvec([0.4, -1.0, 2.0]).apply(true) + np.array([5, -3, 2])
    paths = {"found": (t, true + errors), "true": (t, true), "other": (t - OFFSET, tilted)}
    for name, (times, places) in paths.items():
        rows = np.column_stack([times + 100, places, np.tile([0, 0, 0, 1], (len(t), 1))])
        np.savetxt(folder / f"{name}.txt", rows, "%.6f")


@pytest.fixture
def evaluate(tmp_path, monkeypatch):
    write_paths(tmp_path)
    monkeypatch.chdir(tmp_path)

    def run(flags):
        assert main(f"evaluate found.txt --warm-up 0 --no-report {flags}".split()) == 0
        return json.loads((tmp_path / "evaluation.json").read_text())

    return run


def test_the_figures_are_those_that_evo_ape_printed(evaluate):
    plain = evaluate("--truth true.txt --align none")["paths"]["found"]
    # evo 1.38: evo_ape tum true.txt found.txt, and again with --project_to_plane xy
    assert plain["rmse_3d"] == pytest.approx(0.062704, abs=1e-6)
    horizontal = [plain[name] for name in ("rmse", "median", "worst")]
    assert horizontal == pytest.approx([0.056132, 0.051932, 0.089316], abs=1e-6)
    # evo_ape tum other.txt found.txt --align --t_offset -3.217
    fitted = evaluate(f"--truth other.txt --align rigid --time-offset {OFFSET}")["paths"]["found"]
    assert fitted["rmse_3d"] == pytest.approx(0.057257, abs=1e-6)


def test_the_time_offset_is_found_in_any_frame(evaluate):
    notes = evaluate("--truth other.txt --align rigid --time-offset auto")["notes"]
    assert float(notes[0].split()[6]) == pytest.approx(OFFSET, abs=0.02)


def test_no_offset_is_made_up_for_another_path(evaluate, tmp_path, capsys):
    rows = np.loadtxt(tmp_path / "true.txt")
    rows[:, 1:4] = np.random.default_rng(0).normal(size=(len(rows), 3))
    np.savetxt(tmp_path / "noise.txt", rows)
    assert main(["evaluate", "found.txt", "--truth", "noise.txt", "--time-offset", "auto"]) == 1
    assert "no offset makes the paths alike" in capsys.readouterr().err


def test_a_bad_line_is_named(evaluate, tmp_path, capsys):
    (tmp_path / "bad.tum").write_text("# t x y z\n1 0 0 0 0 0 0 1\n2 0 0\n")
    assert main(["evaluate", "found.txt", "--truth", "bad.tum"]) == 1
    assert "bad.tum, line 3: needs the eight numbers" in capsys.readouterr().err


def test_the_truth_before_the_first_estimate_is_not_scored(evaluate, tmp_path):
    np.savetxt(tmp_path / "found.txt", np.loadtxt(tmp_path / "true.txt")[300:])
    late = evaluate("--truth true.txt --align none")["paths"]["found"]
    assert (late["worst"], late["covered"]) == (pytest.approx(0, abs=1e-9), 0.5)
