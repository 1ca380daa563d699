"""The survey experiment of Jia et al."""

import numpy as np
import pytest

from wsn_localization.evaluation import jia_survey
from wsn_localization.evaluation.jia_survey import Scene, compare


def test_the_spiral_is_that_of_equation_26():
    rays = (jia_survey.spiral(Scene()) - jia_survey.BEACONS.mean(axis=0)) @ [1, 1j]
    angles = np.arange(10) * np.pi / 3
    assert rays == pytest.approx((1.5 + 3 * 2.5 / (9 * np.pi) * angles) * np.exp(1j * angles))


def test_without_noise_every_method_is_exact():
    assert compare(Scene(noise=0.0), 1) == pytest.approx(np.zeros((1, 3)), abs=1e-6)


def test_weights_help_on_a_long_walk():
    plain, weighted, _ = compare(Scene(steps=18), 30).mean(axis=0)
    assert weighted < 0.95 * plain


def test_the_report_has_three_sweeps_and_draws_them(tmp_path):
    lines = jia_survey.report(1, tmp_path)
    assert sum(line.split()[:1] == ["plain"] for line in lines) == 3
    assert (tmp_path / "survey.png").read_bytes().startswith(b"\x89PNG")
