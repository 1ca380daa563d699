"""The single-epoch methods as trackers, and the GDOP that every tracker reports."""

import math
from dataclasses import replace

import numpy as np
import pytest
from calibration_site import drive
from tracking_site import CORNERS, flight, tracked, with_ranges

from wsn_localization.api import EstimationError, Range, Settings, Tdoa, Tracker
from wsn_localization.core.settings import FIX_METHODS
from wsn_localization.simulation.scenario import BeaconSpec

CEILING = tuple(each for each in CORNERS if each.position[2] > 3)
WALL = (*(each for each in CORNERS if each.position[0] == 0), BeaconSpec("M", (0, 3, 2)))


@pytest.mark.parametrize("method", FIX_METHODS)
def test_each_method_follows_a_tag_with_an_honest_covariance(method):
    path = tracked(flight(duration=8), method=method)
    assert path.t[0] < 0.2 and path.health.state == "tracking"
    assert path.rmse() < (0.3 if method == "cm" else 0.15)
    assert path.inside() > 0.9
    assert np.median(path.sigmas) < 0.2


@pytest.mark.parametrize("method", ["ls", "ml"])
@pytest.mark.parametrize("mode", ["frame", "sequential"])
def test_time_differences_come_as_epochs_or_as_single_pairs(method, mode):
    radio = {"measures": "tdoa", "mode": mode, "rate": 10 if mode == "frame" else 80}
    path = tracked(flight(duration=6, radio=radio), method=method).during(1)
    assert path.rmse() < 0.3
    assert path.inside() > 0.9


def test_a_method_for_ranges_says_so_of_time_differences():
    made = flight(duration=2, radio={"measures": "tdoa"})
    with pytest.raises(EstimationError, match="'gwem' takes only ranges"):
        tracked(made, method="gwem")
    both = tracked(flight(duration=2, radio={"measures": "both"}), method="gwem")
    assert both.health.dropped["not for the method gwem"] > 100
    assert "takes only ranges" in both.warnings


def test_odometry_gives_the_fixes_a_heading_and_takes_off_the_lever_arm():
    made = drive(duration=20)
    path = tracked(made, method="ml", lever_arm=(0.1, 0, 0)).during(4)
    assert path.rmse() < 0.09
    assert path.inside() > 0.85
    assert np.abs(path.yaw_errors).max() < 0.2


def test_through_a_radio_gap_the_covariance_grows_with_the_error():
    made = flight(duration=8)
    path = tracked(made, with_ranges(made, lambda r: None if 4 < r.t < 6 else r), method="ml")
    assert path.during(5, 5.9).errors.min() > 0.5
    assert path.during(4, 6).inside() > 0.9
    assert path.during(6.2).rmse() < 0.15


def test_a_beacon_that_reads_long_is_left_out_and_named():
    made = flight(duration=15)
    run = with_ranges(made, lambda r: replace(r, distance=r.distance + 2 * (r.target == "C")))
    path = tracked(made, run, method="ml")
    assert path.during(1).rmse() < 0.15
    assert "beacon 'C'" in path.warnings


def test_a_ceiling_is_taken_to_be_above_and_a_wall_needs_bounds():
    path = tracked(flight(beacons=CEILING, duration=4), method="gwem")
    assert path.rmse() < 0.3 and "lower one is taken" in path.warnings
    made = flight(beacons=WALL, duration=4)
    with pytest.raises(EstimationError, match="mirror image"):
        tracked(made, method="ml")
    assert tracked(made, method="ml", bounds=(0, 0, 0, 8, 6, 3)).rmse() < 0.3


def test_late_readings_give_the_same_fix():
    made = flight(duration=4)
    ranges = made.run.ranges
    late = [each for each in ranges if 3.2 < each.t < 3.6]
    estimates = []
    for order in (ranges, [each for each in ranges if each not in late] + late):
        tracker = Tracker(made.beacon_map, Settings(method="best3"))
        for each in order:
            tracker.add(each)
            tracker.estimate(max(each.t, 3.2 * (each in late)))
        estimates.append(tracker.estimate(4.1))
    assert estimates[0].x == pytest.approx(estimates[1].x, abs=1e-12)
    assert estimates[0].covariance == pytest.approx(estimates[1].covariance, abs=1e-12)


@pytest.mark.parametrize("method", ["ukf", "ml"])
@pytest.mark.parametrize("kind", ["ranges", "tdoa"])
def test_the_gdop_is_that_of_the_beacons_heard_lately(method, kind):
    beacon_map = flight(duration=1).beacon_map
    gaps = {name: np.subtract((3, 2, 1), b.position) for name, b in beacon_map.beacons.items()}
    far = {name: float(np.linalg.norm(gap)) for name, gap in gaps.items()}
    tracker, rng = Tracker(beacon_map, Settings(method=method)), np.random.default_rng(0)
    assert tracker.health().gdop is None
    for start, names in ((0, "ABCDEFGH"), (4, "ABDFG")):
        for t in np.arange(start, start + 4, 0.2).tolist():
            for name in names:
                length = rng.normal(far[name], 0.005)
                if kind == "ranges":
                    ends = (name, "tag") if name in "BD" else ("tag", name)
                    tracker.add(Range(t, *ends, length))
                elif name != "A":
                    tracker.add(Tdoa(t, "tag", name, "A", length - far["A"]))
            tracker.estimate(t)
        rows = np.array([[*gaps[name] / far[name], 1][: 3 + (kind == "tdoa")] for name in names])
        expected = np.trace(np.linalg.inv(rows.T @ rows)[:3, :3]) ** 0.5
        assert tracker.health().gdop == pytest.approx(expected, 0.02)
    tracker.estimate(12.0)
    assert tracker.health().gdop == math.inf
