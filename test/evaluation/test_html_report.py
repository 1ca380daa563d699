import base64
import math
import re
from collections import Counter

import numpy as np
import pytest
from matplotlib.patches import Ellipse

from wsn_localization.core.beacon_map import Beacon, BeaconMap, Status
from wsn_localization.core.estimates import Health, Residuals, Result, Trajectory
from wsn_localization.evaluation.comparison import evaluate
from wsn_localization.evaluation.plots import plot_height, plot_residuals, plot_site
from wsn_localization.evaluation.reference import Reference
from wsn_localization.evaluation.report import render_report
from wsn_localization.formats.results import StoredResult, read_result, write_result

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def path(t):
    t = np.array(t, dtype=float)
    poses = np.column_stack([np.cos(t), np.sin(t), 0 * t, 0 * t])
    return Trajectory(t, poses, np.tile(np.eye(4) / 100, (len(t), 1, 1)))


def site(*beacons):
    return BeaconMap({beacon.id: beacon for beacon in beacons})


def pictures(page):
    return [
        base64.b64decode(data) for data in re.findall(r'src="data:image/png;base64,(.*?)"', page)
    ]


def test_the_page_is_self_contained_and_ids_stay_text():
    name = r"<script>$\nope{$&梁"
    result = Result(
        "ekf",
        site(Beacon(name, (1, 2, 3), (0.1, 0.2, 0.3))),
        {name: path(1.7e9 + np.arange(50) / 10)},
        {name: Residuals(1.7e9 + np.arange(3), np.array([0.1, np.nan, np.inf]))},
        {name: Health("lost", 7, Counter({"too late": 41}), [name], [name], {"scale": 1.0694})},
    )
    truth = Reference(result.trajectories, result.beacon_map)
    page = render_report(result, name, evaluate(StoredResult(result, True), truth))
    assert "<script" not in page and "&lt;script&gt;" in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert [picture[:4] for picture in pictures(page)] == [b"\x89PNG"] * 3
    assert all(text in page for text in ("too late", ">41<", "1.0694", "set aside", "path RMSE"))


def test_a_path_in_3d_gets_its_height_drawn_and_scored_and_no_yaw():
    flight = path(np.arange(50) / 10)
    flight.poses[:, 2] = flight.t
    flight.covariances[:, 3, 3] = math.pi**2 / 3
    result = Result("ekf", site(), {"drone": flight})
    evaluation = evaluate(StoredResult(result, False), Reference(result.trajectories))
    page = render_report(result, "Flight", evaluation)
    assert all(text in page for text in ("Height of drone", "3-D RMSE of drone", "in 3-D"))
    assert "yaw (rad)" not in page
    line = plot_height("drone", flight, None, 0.0).axes[0].lines[0]
    assert line.get_ydata().tolist() == flight.poses[:, 2].tolist()


def test_stacked_beacons_share_a_label_and_a_guessed_stretch_is_dotted():
    beacons = site(Beacon("A", (0, 0, 0)), Beacon("B", (8, 0, 0)), Beacon("C", (0.02, 0, 3)))
    walk = path(np.arange(50) / 10)
    walk.covariances[20:30] *= 1000
    axes = plot_site(Result("ekf", beacons, {"r1": walk})).axes[0]
    assert [each.get_text() for each in axes.texts] == ["A, C", "B"]
    dotted = next(each for each in axes.lines if each.get_label() == "unsure").get_xdata()
    assert np.flatnonzero(np.isfinite(dotted)).tolist() == list(range(20, 30))


def test_a_result_with_nothing_in_it_still_has_a_page():
    lost = Beacon("A", (math.nan,) * 3, (math.inf,) * 3, status=Status.UNPLACED)
    result = Result("ekf", site(lost), {"r1": path([])}, {"A": Residuals(np.empty(0), np.empty(0))})
    page = render_report(result, "Nothing")
    assert "No position was found" in page and "0 of 1" in page


def test_an_ellipse_has_the_size_and_lean_of_its_covariance_and_mirrors_are_shown():
    leaning = Beacon("A", (0, 0, 0), (1, 1, 1), 0.6, status=Status.AMBIGUOUS, mirror=(0, -4, 0))
    axes = plot_site(Result("ekf", site(leaning))).axes[0]
    (ellipse,) = axes.findobj(Ellipse)
    assert (ellipse.width, ellipse.height) == pytest.approx(2 * np.sqrt([2.3964, 9.5856]))
    assert ellipse.angle % 180 == pytest.approx(135)
    (mirror,) = (line for line in axes.lines if line.get_label() == "mirror image")
    assert mirror.get_xydata().tolist() == [[0, -4]]


def test_a_long_path_is_thinned_and_broken_at_its_gap():
    t = np.r_[np.arange(100_000), 200_000 + np.arange(100_000)] / 10
    drawn = plot_site(Result("ekf", BeaconMap(), {"r1": path(t)})).axes[0].lines[0].get_xdata()
    assert len(drawn) <= 20_001 and np.isnan(drawn).sum() == 1


def test_an_outlier_stays_in_its_strip_and_out_of_the_sigma():
    errors = np.array([-0.1, 0.0, 0.0, 0.1, 19.0])
    axes = plot_residuals({"A": Residuals(np.arange(5.0), errors)}, limit=0.5, start=0).axes[0]
    assert axes.lines[-1].get_xydata().tolist() == [[4, 0.45]]
    assert axes.texts[0].get_text() == "+0.000 ± 0.148 m\n5 readings"


def test_many_beacons_are_spread_over_several_pictures():
    names = [f"B{number}" for number in range(30)]
    residuals = {name: Residuals(np.arange(2.0), np.zeros(2)) for name in names}
    page = render_report(Result("ekf", BeaconMap(), residuals=residuals), "Hall")
    assert ", ".join(re.findall('alt="Residuals of (.*?)"', page)) == ", ".join(names)
    assert len(pictures(page)) == 3


@pytest.mark.parametrize(("robots", "error_pictures"), [(3, 3), (20, 1)])
def test_a_fleet_shows_who_is_localizable_and_stays_one_page(tmp_path, robots, error_pictures):
    paths = {f"r{number}": path(np.arange(50) / 10) for number in range(robots)}
    health = {
        name: Health(warnings=["'X' is unknown"], learnt={"scale": number}, localizable="unique")
        for number, name in enumerate(paths)
    }
    health["r1"].localizable = "ambiguous"
    write_result(tmp_path, Result("joint", site(Beacon("A", (1, 2, 3))), paths, {}, health), False)
    stored = read_result(tmp_path)
    page = render_report(stored.result, "fleet", evaluate(stored, Reference(paths), "none"))
    assert len(pictures(page)) == 1 + error_pictures
    assert f"<b>{robots - 1} of {robots}</b>members" in page and "<td>ambiguous</td>" in page
    assert f"path RMSE of {robots} robots" in page and f">{robots - 1}.0000<" in page
    assert page.count("is unknown") == 1
