"""The comparison of fixes on the five beacons of Jia et al."""

import numpy as np
import pytest

from wsn_localization.evaluation import jia, jia_fixes


def test_without_noise_every_solver_finds_every_point():
    for name, score in jia_fixes.compare(jia.BEACONS, 0.0, seeds=2).items():
        assert score.errors.shape == (2, 121) and score.errors.max() < 1e-6, name


def test_the_report_ranks_the_solvers_and_judges_the_claims():
    lines = list(jia_fixes.report(jia.BEACONS, jia.RANGE_NOISE, seeds=10))
    means = [float(line.split()[-5]) for line in lines[3:9]]
    assert np.all(np.diff(means[1:5]) < 0) and means[0] == means[1]
    assert float(lines[8].split()[-2]) == pytest.approx(float(lines[9].split()[-1]), rel=0.1)
    verdicts = [line.rsplit(", ", 1)[1] for line in lines if " beats " in line]
    assert verdicts == ["no clear difference", "holds", "holds"]
