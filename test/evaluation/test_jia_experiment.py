"""The experiment of Jia et al.: its set-up, and what the command prints."""

import math
from dataclasses import replace

import numpy as np
import pytest

from wsn_localization.cli.main import main
from wsn_localization.evaluation import jia


def test_the_command_prints_our_figures_beside_the_papers(capsys):
    assert main(["reproduce", "jia", "--seeds", "1"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    calm, kicked = ([float(cell) for cell in row[1:]] for row in rows if row[:1] == ["ekf"])
    assert calm[4:] == [0.0336, 0.0644, 0.0244]
    assert kicked[4:] == [0.0367, 0.0700, 0.0525]
    assert 0 < max(calm[:4]) < 0.1
    assert kicked[2] > calm[2]
    assert any(row[:1] == ["GWEM"] for row in rows)


def test_the_kick_is_all_that_differs_between_the_trials():
    calm, kicked = jia.make_trial(3, kicked=False), jia.make_trial(3, kicked=True)
    assert (calm.run.ranges, calm.rough) == (kicked.run.ranges, kicked.rough)
    turns = np.diff([[each.omega for each in t.run.odometry] for t in (calm, kicked)], axis=0)[0]
    assert np.flatnonzero(turns).tolist() == [89]
    assert turns[89] == pytest.approx(math.pi / 4)
    assert calm.truth[-1, :2] == pytest.approx([-3.0, 0.0])


def test_the_h_infinity_filter_without_gamma_is_the_ekf():
    trial = jia.make_trial(0, kicked=False)
    ekf = jia.mean_errors(trial, replace(jia.SETTINGS, method="ekf"))
    hinf = jia.mean_errors(trial, replace(jia.SETTINGS, method="hinf", hinf_gamma=0.0))
    assert hinf == pytest.approx(ekf)
