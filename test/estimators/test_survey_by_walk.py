"""A tag that is carried at one height surveys the beacons above it."""

from dataclasses import replace

import numpy as np
import pytest
import survey_site as site
from survey_site import HALL

from wsn_localization.api import EstimationError, Range, Run, Settings, calibrate


def random_ceiling(seed, uneven):
    rng = np.random.default_rng(seed)
    count = 3 + seed % 5
    ring = rng.uniform(2, 5, count) * np.exp(
        2j * np.pi * (np.arange(count) + rng.random(count) / 2) / count
    )
    return np.column_stack([4 + ring.real, 3 + ring.imag, 2.5 + uneven * rng.uniform(-1, 1, count)])


@pytest.mark.parametrize("method", ["survey", "cm", "dsa"])
@pytest.mark.parametrize("seed", range(4))
def test_without_noise_a_random_ceiling_is_exact(method, seed):
    beacons = random_ceiling(seed, uneven=seed % 2)
    found = site.surveyed(site.walk(beacons, rate=1), method=method).beacon_map
    assert len(found.located()) == len(beacons)
    assert np.abs(site.shape_errors(found, beacons)).max() < 1e-5
    assert site.located(found, beacons)[0][:, 2] == pytest.approx(beacons[:, 2], abs=1e-5)


def test_ranges_taken_in_turn_are_brought_to_common_times():
    found = site.surveyed(site.walk(HALL, in_turn=True)).beacon_map
    assert np.abs(site.shape_errors(found, HALL)).max() < 0.002


def test_the_ellipses_hold_the_errors_and_are_not_idle():
    maps = [
        site.surveyed(site.walk(HALL, noise=0.05, seed=s, in_turn=True)).beacon_map
        for s in range(4)
    ]
    squares = np.concatenate([site.squared_sigmas(each, HALL) for each in maps])
    assert np.mean(squares < 5.99) >= 0.9
    assert np.mean(squares) > 2 / 5**2
    assert max(np.abs(site.shape_errors(each, HALL)).max() for each in maps) < 0.12


def test_wild_ranges_and_a_blocked_stretch_are_weighed_down():
    ranges = site.walk(HALL, noise=0.03)
    for k, each in enumerate(ranges):
        blocked = each.target == "B02" and 20 < each.t < 26
        ranges[k] = replace(each, distance=each.distance + 1.0 * blocked + 5.0 * (k % 41 == 0))
    assert np.abs(site.shape_errors(site.surveyed(ranges).beacon_map, HALL)).max() < 0.12


@pytest.mark.parametrize("noise", [0.0, 0.03])
@pytest.mark.parametrize(
    ("cause", "path"),
    [
        (
            "one circle",
            lambda t: np.column_stack([4 + 2.5 * np.cos(t / 5), 3 + 2.5 * np.sin(t / 5), 0 * t]),
        ),
        ("one line", lambda t: np.column_stack([t / 8, 1 + t / 20, 0 * t])),
        ("stood still|too few", lambda t: np.tile([3.0, 2.0, 0.0], (len(t), 1))),
    ],
)
def test_a_walk_that_cannot_decide_the_map_is_named(cause, path, noise):
    with pytest.raises(EstimationError, match=cause):
        site.surveyed(site.walk(HALL, path, noise))


def test_a_tag_that_climbs_is_named():
    def climbing(t):
        return site.spiral(t) + np.outer(0.7 * np.sin(t / 2), [0, 0, 1])

    room = HALL * [1, 1, 0] + np.outer([2, -1, 2, -1, 2], [0, 0, 1])
    with pytest.raises(EstimationError, match="not carried at one height"):
        site.surveyed(site.walk(room, climbing, noise=0.02))


def test_blocked_paths_at_the_tags_own_height_are_no_climb():
    floor, rng = HALL[[0, 1, 2, 4]] * [1, 1, 0], np.random.default_rng(0)
    ranges = site.walk(floor, noise=0.02)
    ranges = [replace(e, distance=e.distance + rng.exponential(0.08)) for e in ranges]
    assert np.abs(site.shape_errors(site.surveyed(ranges).beacon_map, floor)).max() < 0.2


def test_beacons_in_a_row_are_named():
    corridor = np.array([[x, 3.0, 2.0] for x in (0, 3, 6, 9)])
    with pytest.raises(EstimationError, match="in one row"):
        site.surveyed(site.walk(corridor, noise=0.03))


def test_the_mirror_image_is_said_to_be_open_until_given_beacons_close_it():
    ranges, mirrored = site.walk(HALL, noise=0.01), HALL * [1, -1, 1]
    alone = site.surveyed(ranges)
    assert alone.beacon_map.may_be_mirrored
    assert "may be mirrored" in alone.warnings[-1]
    tied = site.surveyed(ranges, site.given(mirrored, [0, 1, 2], hold=True)).beacon_map
    assert not tied.may_be_mirrored
    assert site.located(tied, HALL)[0] == pytest.approx(mirrored, abs=0.06)
    bounded = site.surveyed(ranges, bounds=(-1, -7, 0, 9, 1, 4)).beacon_map
    assert not bounded.may_be_mirrored
    assert bounded.beacons["B02"].position[1] < -5


def test_calibrate_gives_the_walks_path_and_heights_above_the_floor():
    ranges = [Range(e.t, e.target, e.observer, e.distance) for e in site.walk(HALL, noise=0.02)]
    result = calibrate(
        Run(ranges=ranges),
        site.given(HALL + np.array([0, 0, 1.2]), [0, 1, 2]),
        Settings(height=1.2),
    )
    assert result.method == "survey"
    assert result.beacon_map.beacons["B04"].position == pytest.approx([-0.2, 5.5, 3.2], abs=0.4)
    path = result.trajectories["tag"]
    assert np.median(np.abs(path.poses[:, :2] - site.spiral(path.t)[:, :2])) < 0.15


@pytest.mark.parametrize(
    ("ranges", "cause"),
    [
        ([], "no usable range"),
        (site.walk(HALL[:2]), "too few"),
        ([replace(e, distance=1000 * e.distance) for e in site.walk(HALL)], "millimetres"),
    ],
)
def test_too_little_is_an_error_with_the_runs_name(ranges, cause):
    with pytest.raises(EstimationError, match=f"^hall: .*{cause}"):
        calibrate(Run("hall", ranges=ranges))
