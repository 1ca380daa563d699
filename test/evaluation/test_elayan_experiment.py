"""The experiment of Elayan and Shubair: its set-up, its filters, and what the command leaves."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal

from wsn_localization.cli.main import main
from wsn_localization.evaluation import elayan
from wsn_localization.evaluation.elayan_methods import STEP_VARIANCE, follow
from wsn_localization.evaluation.elayan_trial import make_trial
from wsn_localization.evaluation.metrics import rms


def test_the_command_prints_our_figures_beside_the_papers_and_draws_the_sweeps(capsys, tmp_path):
    assert main(["reproduce", "elayan", "--seeds", "1", "--out", str(tmp_path / "plots")]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    table, particles, anchors, iterations = (
        row[1:] for row in rows if row[:1] == ["PF-TDOA"] and "beats" not in row
    )
    assert table[-2:] == ["3.162", "0.677"]
    assert float(table[0]) == round(rms(elayan.distances(elayan.METHODS["PF-TDOA"], 0)), 3)
    assert table[0] == particles[2] == anchors[3] == iterations[5]
    for name in "particles", "anchors", "iterations":
        assert imread(tmp_path / "plots" / f"{name}.png").std() > 0


@pytest.mark.parametrize("paper", ["elayan", "jia"])
def test_plots_that_cannot_be_written_get_one_line(capsys, tmp_path, paper):
    (tmp_path / "file").touch()
    assert main(["reproduce", paper, "--out", str(tmp_path / "file")]) == 1
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_a_trial_has_the_papers_speeds_and_noise():
    measured, truth = make_trial(0, steps=4000)
    speeds = np.linalg.norm(measured.odometry, axis=1)
    assert_allclose([speeds.min(), speeds.max()], [1, 5], atol=0.01)
    assert measured.odometry.var() == pytest.approx(STEP_VARIANCE, rel=0.05)
    assert (np.diff(truth, axis=0) - measured.odometry[1:]).var() == pytest.approx(3, rel=0.05)
    distances = np.linalg.norm(truth[:, None] - measured.anchors, axis=2)
    errors = measured.differences - (distances[:, 1:] - distances[:, :1])
    assert_allclose(np.cov(errors.T), np.eye(5) + 1, atol=0.15)


def test_a_seed_walks_the_same_way_in_every_sweep():
    assert_array_equal(make_trial(3, anchors=12, steps=80)[1][:50], make_trial(3)[1])


@pytest.mark.parametrize(
    ("particles", "kalman"), [("PF", "EKF"), ("PF-TDOA", "EKF+odometry"), ("PF", "UKF")]
)
def test_with_many_particles_the_filters_agree(particles, kalman):
    measured, _ = make_trial(0, steps=20)
    many = replace(elayan.METHODS[particles], particles=20_000)
    gaps = follow(measured, many, 0) - follow(measured, elayan.METHODS[kalman], 0)
    assert rms(gaps[3:]) < 0.04  # once the wide start, which few particles cover, is forgotten


@pytest.mark.parametrize("name", elayan.METHODS)
def test_only_the_methods_with_odometry_read_it(name):
    measured, method = make_trial(0, steps=5)[0], elayan.METHODS[name]
    backwards = replace(measured, odometry=-measured.odometry)
    differs = (follow(measured, method, 0) != follow(backwards, method, 0)).any()
    assert differs == (name == "PF-TDOA" or name.endswith("+odometry"))


@pytest.mark.parametrize(
    ("gaps", "words"),
    [
        ((-1.0, -1.1, -0.9), ", holds"),
        ((1.0, 1.1, 0.9), "the reverse holds"),
        ((-1.0, 1.0, -0.5), "no clear difference"),
    ],
)
def test_a_claim_is_judged_by_the_gaps_on_the_same_seeds(gaps, words):
    errors = np.array([[10.0], [20.0], [30.0]]) + np.outer(gaps, np.eye(6)[1])
    assert elayan.verdict(errors, "UKF", "EKF").endswith(words)
