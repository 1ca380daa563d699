import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from network_site import BEACONS, LINKS, MAP, NODES, errors, ranged, solve

from wsn_localization.core.beacon_map import Beacon, BeaconMap, Radio, Status
from wsn_localization.core.errors import EstimationError, SettingError
from wsn_localization.core.measurements import Bearing, KnownPose, Odometry, Range, Run
from wsn_localization.estimators.snapshots import NETWORK_METHODS
from wsn_localization.evaluation.metrics import rms, score_path
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import simulate

each_method = pytest.mark.parametrize("method", NETWORK_METHODS)


@cache
def fleet():
    return simulate(replace(load_scenario("fleet"), duration=14.0))


def fleet_scores(run, method, **settings):
    result = solve(run, method, fleet().beacon_map, **settings)
    return [score_path(result.trajectories[name], true) for name, true in fleet().truth.items()]


def mean_of(scores, figure):
    return np.mean([getattr(each, figure) for each in scores])


@each_method
def test_a_network_in_which_nobody_could_trilaterate(method):
    result = solve(ranged(seconds=6, noise=0.005, height=0.7), method, height=0.7)
    assert np.median(errors(result)[0]) < 0.03
    for name, path in result.trajectories.items():
        assert (result.health[name].state, result.health[name].localizable) == (
            "tracking",
            "unique",
        )
        assert path.t[0] == 0 and path.t[-1] == 5 and np.diff(path.t).max() <= 0.1
        assert (path.poses[:, 2] == 0.7).all()
    assert set(result.residuals) == set(BEACONS)


@pytest.mark.parametrize("noise", [0.05, 0.4])
@pytest.mark.parametrize("method", ["ml", "spawn"])
def test_the_noise_is_learnt_and_the_ellipses_hold_the_truth(method, noise):
    result = solve(ranged(seconds=30, noise=noise), method)
    distances, inside = errors(result)
    assert result.health["1"].learnt["range_noise"] == pytest.approx(noise, rel=0.3)
    assert np.median(distances) < 1.6 * noise and inside.mean() > 0.9


@each_method
def test_moving_robots_get_a_covariance_that_matches_their_error(method):
    scores = fleet_scores(fleet().run, method)
    assert max(each.median for each in scores) < (0.1 if method == "spawn" else 0.25)
    assert mean_of(scores, "inside") > 0.88 and 0.5 < mean_of(scores, "spread") < 2
    assert mean_of(scores, "covered") > 0.95


@each_method
def test_outliers_are_weighed_down(method):
    everyone = " ".join([LINKS, "1B 1C 2C 2D 3A 3B 4A 4B 4C 4D"])
    distances, inside = errors(solve(ranged(everyone, 8, outliers=0.1), method))
    assert np.percentile(distances, 80) < 0.15 and inside.mean() > 0.85


def test_maximum_likelihood_beats_least_squares_where_ranges_differ_in_worth():
    misplaced = Beacon("A", (0.4, 0.4, 2.0), sigma=(0.5, 0.5, 0.5))
    rough, run = BeaconMap(MAP.beacons | {"A": misplaced}), ranged("1A 1B 1C 1D", noise=0.02)
    weighted, plain = (rms(errors(solve(run, each, rough), "1")[0]) for each in ("ml", "ls"))
    assert weighted < 0.06 and plain > 0.15


@each_method
def test_an_ambiguous_or_free_node_is_not_guessed(method):
    result = solve(ranged("1A 1B 1C 2A 2B 31 4D", seconds=6), method)
    verdicts = [result.health[name].localizable for name in NODES]
    assert verdicts == ["unique", "ambiguous", "free", "free"]
    assert [result.health[name].state for name in "12"] == ["tracking", "ambiguous"]
    assert "several places" in result.health["2"].warnings[0]
    # Its mirror image is at (9, -3), so its place is between the two.
    assert result.trajectories["2"].poses[-1, :2] == pytest.approx((9, 0), abs=0.3)
    assert result.trajectories["2"].covariances[-1, 1, 1] == pytest.approx(9, rel=0.2)
    assert errors(result, "234")[1].mean() > 0.95


@each_method
def test_bounds_rule_out_a_mirror_image(method):
    result = solve(ranged("2A 2B", seconds=4), method, bounds=(0, 0, 0, 12, 10, 3))
    assert np.median(errors(result, "2")[0]) < 0.2
    assert (result.health["2"].state, result.health["2"].localizable) == ("tracking", "ambiguous")


@each_method
def test_rows_use_nothing_later_and_follow_the_seed(method):
    def until(end, seed=0):
        run = fleet().run
        early = [[each for each in kind if each.t <= end] for kind in (run.odometry, run.ranges)]
        return solve(Run("run", *early), method, fleet().beacon_map, seed=seed).trajectories["r4"]

    short, long = until(2.0), until(3.0)
    shared = np.sum(short.t < 1.9)
    assert shared > 10
    np.testing.assert_allclose(short.poses[:shared], long.poses[:shared], atol=1e-9)
    np.testing.assert_allclose(short.covariances[:shared], long.covariances[:shared], atol=1e-9)
    if method in ("nbp", "spawn"):
        assert (until(2.0, seed=1).poses[-1] != short.poses[-1]).any()


def test_odometry_helps_spawn_and_gives_it_the_yaw():
    wheeled = fleet_scores(fleet().run, "spawn")
    coasting = fleet_scores(fleet().run, "spawn", motion="velocity")
    assert mean_of(wheeled, "median") < 0.8 * mean_of(coasting, "median")
    assert mean_of(wheeled, "rmse_yaw") < 0.2 and math.isnan(mean_of(coasting, "rmse_yaw"))


def test_spawn_outlives_odometry_that_is_wrong():
    run = fleet().run
    wrong = [replace(each, v=2 * each.v, omega=-each.omega) for each in run.odometry]
    assert mean_of(fleet_scores(replace(run, odometry=wrong), "spawn"), "median") < 0.3


def test_spawn_follows_a_known_start_with_one_beacon():
    run = ranged("1A", seconds=8, moved=lambda _, t: (0.0, 0.5 * t))
    run.odometry = [Odometry(0.0, "1", 0.5, 0.0)]
    run.starts = [KnownPose(0.0, "1", (*NODES["1"], 0.0), math.pi / 2)]
    result = solve(run, "spawn")
    assert result.trajectories["1"].poses[-1] == pytest.approx((3, 5.5, 0, math.pi / 2), abs=0.2)
    assert result.health["1"].localizable == "free"


def test_the_noise_is_learnt_from_quick_ranges_that_no_fit_can_check():
    run = ranged("1A", seconds=100, noise=0.3)
    run.ranges = [replace(each, t=each.t / 5) for each in run.ranges]
    assert solve(run, "ml").health["1"].learnt["range_noise"] == pytest.approx(0.3, rel=0.35)


def test_spawn_finds_a_robot_that_was_carried_off():
    run = ranged("1A 1B 1C 1D", seconds=12, moved=lambda _, t: (5.0 * (t > 5), 0.0))
    run.odometry = [Odometry(0.0, "1", 0.0, 0.0)]
    assert solve(run, "spawn").trajectories["1"].poses[-1, :2] == pytest.approx((8, 2), abs=0.2)


@pytest.mark.parametrize("method", ["ml", "spawn"])
def test_a_gap_is_bridged_and_a_long_silence_is_not(method):
    parts = [ranged(seconds=3, start=start).ranges for start in (0, 6, 1_000_000)]
    result = solve(Run(ranges=[each for part in parts for each in part]), method, member_timeout=5)
    path = result.trajectories["4"]
    steps = np.diff(path.t)
    assert np.sum(steps > 0.1) == 1 and path.t[np.argmax(steps)] == pytest.approx(13, abs=0.1)
    sigmas = np.interp([2.0, 5.9], path.t, path.covariances[:, 0, 0]) ** 0.5
    assert sigmas[1] > 3 * sigmas[0] and errors(result, after=1e6)[0].max() < 0.7


def test_a_link_that_fails_for_a_while_does_not_flip_a_node():
    run = Run(ranges=ranged("2A 2B 2C", 8).ranges + ranged("2A 2B", 5, start=8).ranges)
    result = solve(run, "ml")
    assert errors(result, "2")[0].max() < 0.5 and result.health["2"].localizable == "ambiguous"


def test_tags_lever_arms_and_the_maps_radio_are_used():
    run = ranged("1A 1B 1C 1D", seconds=3, noise=0.001, height=1.5)
    run.ranges = [replace(each, distance=1.07 * each.distance + 0.3) for each in run.ranges]
    known = replace(MAP, radio=Radio(1.07, 0.0, 0.3, 0.0, 0.05, 0.0))
    result = solve(run, "ml", known, tags=("1=cart@0,0,1.5",))
    assert result.trajectories["cart"].poses[-1, :3] == pytest.approx((3, 2, 0), abs=0.01)


@each_method
def test_bad_readings_are_dropped_and_counted(method):
    run = ranged(seconds=2)
    run.ranges += [Range(1.0, "1", "A", bad) for bad in (math.nan, math.inf, -1.0, 0.0, 65535.0)]
    run.ranges += [Range(math.nan, "1", "A", 4.0), Range(1.0, "1", "1", 1.0), run.ranges[0]]
    run.ranges += [Range(1.0, "A", "B", 12.0), Range(1.0, "E", "1", 2.0), Range(1.0, "8", "9", 2.0)]
    run.bearings = [Bearing(1.0, "1", "2", 0.0)]
    unplaced = Beacon("E", (0.0, 0.0, 0.0), status=Status.UNPLACED)
    result = solve(run, method, BeaconMap(MAP.beacons | {"E": unplaced}))
    once = ["beyond max_range", "invalid time", "within one robot", "repeated", "between beacons"]
    once += ["not in the map", "not a range"]
    assert result.health["1"].dropped == {"invalid range": 4, **dict.fromkeys(once, 1)}
    assert sum(each.used for each in result.health.values()) == 2 * len(LINKS.split()) + 1
    assert errors(result)[0].max() < 0.5
    assert (result.health["9"].state, result.health["9"].localizable) == ("waiting", "free")
    assert not len(result.trajectories["9"].t) and "never found" in result.health["9"].warnings[0]


@each_method
def test_one_moment_is_enough(method):
    result = solve(ranged("1A 1B 1C 21", seconds=1), method)
    assert errors(result, "1")[0].max() < 0.3 and errors(result, "2")[1].all()


def test_ranges_that_fit_no_layout_get_a_warning():
    assert not solve(ranged(seconds=3), "ml").health["1"].warnings
    assert "fit no layout" in solve(ranged(seconds=3), "ml", height=30.0).health["1"].warnings[0]


def test_too_little_input_is_a_clear_error():
    with pytest.raises(EstimationError, match="has no ranges"):
        solve(Run(), "ml")
    with pytest.raises(EstimationError, match="too few beacons"):
        solve(ranged("12 23"), "spawn")
    with pytest.raises(EstimationError, match="1 dropped as beyond max_range"):
        solve(Run(ranges=[Range(0.0, "1", "A", 4000.0)]), "ls")
    with pytest.raises(SettingError, match="choose from ls, ml, nbp, spawn"):
        solve(ranged(), "ekf")


@each_method
def test_a_frame_that_is_sent_again_is_counted_and_does_not_shrink_the_covariance(method):
    run = ranged("1A 1B 1C 1D", seconds=4)
    run.ranges += [replace(each, t=3 + k / 20) for k in range(1, 101) for each in run.ranges[-4:]]
    run.ranges.append(Range(8.0, "2", "A", 9.5))
    result = solve(run, method)
    path = result.trajectories["1"]
    before, after = np.interp([3.3, 7.9], path.t, path.covariances[:, 0, 0])
    assert after > before and result.health["1"].dropped == {"repeated": 400}
