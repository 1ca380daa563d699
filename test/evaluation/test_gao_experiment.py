"""The experiment of Gao et al.: its scene, what the constraints do, and what the command leaves."""

import numpy as np
import pytest
from matplotlib.image import imread

from wsn_localization.cli.main import main
from wsn_localization.core.settings import DEFAULTS
from wsn_localization.evaluation import gao, gao_methods
from wsn_localization.evaluation.gao_methods import Method, errors, rmse
from wsn_localization.evaluation.gao_trial import NODES, RADIUS, TRACKS, make_trials, track
from wsn_localization.filters.node_filters import Tuning
from wsn_localization.models.looks import Kind, geometry, turned_back

UKF = Method("ukf", Tuning(), factor=1.0)


def test_the_command_prints_each_filter_on_each_track_and_draws(capsys, tmp_path, monkeypatch):
    for grid in "WANDERS", "FACTORS", "STARTS":
        monkeypatch.setattr(gao_methods, grid, getattr(gao_methods, grid)[:1])
    assert main(["reproduce", "gao", "--seeds", "1", "--out", str(tmp_path / "plots")]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    square, _, curved, _, speed = (row for row in rows if row[:1] == ["EKF"])
    ekf = Method("ekf", Tuning(), factor=0.5)
    for row, name in zip((square, curved), TRACKS, strict=True):
        assert row[5] == f"{rmse(errors(make_trials(name, [0]), ekf))[-1]:.2f}"
    assert speed[2].endswith("x")
    for name in "errors", "run_time":
        assert imread(tmp_path / "plots" / f"{name}.png").std() > 0


@pytest.mark.parametrize("name", TRACKS)
def test_a_trial_has_the_papers_speed_and_its_bearings_keep_the_constraint(name):
    at, trials = track(name)[0], make_trials(name, [0])
    assert np.median(np.linalg.norm(np.diff(at, axis=0), axis=1)) == pytest.approx(1, abs=0.01)
    widest = np.arcsin(RADIUS / geometry(Kind.RANGE, trials.at, NODES))
    off = np.abs(turned_back(trials.bearings - geometry(Kind.AZIMUTH, trials.at, NODES)))
    assert (off < widest + 0.04).all()
    assert (off / widest).mean() > 0.3


@pytest.mark.parametrize("name", TRACKS)
def test_over_100_seeds_nic_ukf_never_diverges_and_is_ahead_early_on(name):
    trials = make_trials(name, range(100))
    constrained = errors(trials, UKF.constrained(RADIUS, DEFAULTS.distance_margin))
    assert gao.diverged(constrained) == 0
    assert rmse(constrained)[-1] < 0.8
    assert rmse(constrained)[10] < rmse(errors(trials, UKF))[10]


def test_the_distance_constraint_without_a_margin_drags_the_nodes_to_the_track():
    assert gao.diverged(errors(make_trials("square", range(5)), UKF.constrained(RADIUS, 0))) == 5


def test_a_node_at_no_place_has_diverged():
    assert gao.diverged(np.array([[[1.0, np.nan], [1.0, 2.0], [11.0, 12.0]]])) == 2


@pytest.mark.parametrize(
    ("gaps", "word"),
    [((-1, -1.1), "helps"), ((1, 1.1), "hurts"), ((-1, 0.5), "unclear"), ((0, 0), "idle")],
)
def test_a_constraint_is_judged_by_the_gaps_on_the_same_seeds(gaps, word):
    assert gao.verdict(np.array(gaps)) == word
