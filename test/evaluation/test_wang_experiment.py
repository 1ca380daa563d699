import math
from dataclasses import replace

import numpy as np
import pytest

from wsn_localization.cli.main import main
from wsn_localization.evaluation import wang
from wsn_localization.evaluation.wang_methods import (
    Filter,
    follow,
    localizable_shares,
    trilaterate,
)
from wsn_localization.evaluation.wang_trial import STANDING_AT, Scene, make_trials

OPEN = Scene(reach=math.inf)


def mean_error(trials, truth, method):
    return wang.score(follow(trials, method), truth).by_seed.mean()


def test_the_scene_has_its_stated_walks_errors_and_loss():
    exact, truth = make_trials(replace(OPEN, error=0.0), range(5))
    noisy, _ = make_trials(replace(OPEN, error=0.5, loss=0.2), range(5))
    assert np.nanmean(np.abs(noisy.ranges - exact.ranges)) == pytest.approx(0.5, rel=0.05)
    assert np.isnan(noisy.ranges).mean() == pytest.approx(0.2, abs=0.02)
    assert (truth[:, :, 0] == STANDING_AT).all()
    assert np.median(np.linalg.norm(np.diff(truth[:, :, 1:], axis=1), axis=-1)) == pytest.approx(1)
    near, _ = make_trials(Scene(error=0.0), range(5))
    assert (np.isnan(near.ranges) == (exact.ranges > 20)).all()


@pytest.mark.parametrize("refined", [False, True])
def test_trilateration_is_exact_without_noise_and_silent_without_three_anchors(refined):
    trials, truth = make_trials(Scene(error=0.0), [0])
    places = trilaterate(trials, refined)
    heard = np.isfinite(trials.to_anchors().ranges).reshape(1, -1, 4, 4).sum(axis=-1)
    assert np.isnan(places[heard < 3]).all() and (heard < 3).any()
    np.testing.assert_allclose(places[heard >= 3], truth[heard >= 3], atol=1e-5)


@pytest.mark.parametrize("power", [1, 2])
def test_the_filters_follow_exact_ranges(power):
    trials, truth = make_trials(replace(OPEN, error=0.0), [0])
    for cooperative in (False, True):
        assert mean_error(trials, truth, Filter(cooperative, power, 0.1, 1e-4, True)) < 0.05


def test_only_the_mekf_reads_the_users_ranges_and_gains_by_them():
    trials, truth = make_trials(OPEN, range(3))
    skewed = replace(trials, ranges=trials.ranges + 5 * (trials.far < trials.users))
    assert (follow(trials, Filter(False)) == follow(skewed, Filter(False))).all()
    errors = [mean_error(trials, truth, Filter(cooperative)) for cooperative in (True, False)]
    assert errors[0] < 0.95 * errors[1]
    assert errors[1] < wang.score(trilaterate(trials, refined=True), truth).by_seed.mean()


def test_tuning_beats_both_ends_of_its_grid():
    tuned, (trials, truth) = wang.tune(OPEN, False, 1, [5, 6]), make_trials(OPEN, [0, 1])
    errors = [mean_error(trials, truth, replace(tuned, q=q)) for q in (tuned.q, 0.003, 1.0)]
    assert errors[0] < min(errors[1:])


def test_three_corners_are_never_within_15_m_but_peers_make_up_for_it():
    alone, together, counted = localizable_shares(make_trials(Scene(reach=14.99), range(3))[0])
    assert alone == 0 and 0.3 < together <= counted < 1
    assert localizable_shares(make_trials(OPEN, [0])[0]) == (1, 1, 1)


def test_the_command_prints_both_sets_of_figures_and_draws_the_sweeps(
    tmp_path, capsys, monkeypatch
):
    short = {name: (label, values[:1]) for name, (label, values) in wang.SWEEPS.items()}
    monkeypatch.setattr(wang, "SWEEPS", short)
    assert main(["reproduce", "wang", "--seeds", "1", "--out", str(tmp_path)]) == 0
    text = capsys.readouterr().out
    assert "0.526" in text and "Ours, all in range" in text and "nan" not in text
    for name in ("loss", "error", "users", "reach"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
