"""Beacons that range to each other survey themselves."""

import numpy as np
import pytest
import survey_site as site

from wsn_localization.api import EstimationError, Range, Status


@pytest.mark.parametrize("seed", range(3))
def test_without_noise_a_random_layout_is_exact_from_some_of_its_pairs(seed):
    beacons = site.grid(seed)
    found = site.surveyed(site.between(beacons, reach=17)).beacon_map
    assert len(found.located()) == len(beacons)
    assert np.abs(site.shape_errors(found, beacons)).max() < 1e-4


def test_without_noise_beacons_at_many_heights_are_exact():
    beacons = np.random.default_rng(1).uniform(0, [10, 8, 3], (9, 3))
    found, true = site.located(site.surveyed(site.between(beacons)).beacon_map, beacons)
    distances = [np.linalg.norm(each[:, None] - each, axis=2) for each in (found, true)]
    assert len(found) == 9
    assert distances[0] == pytest.approx(distances[1], abs=1e-3)


def test_blocked_pairs_are_named_and_the_ellipses_hold():
    squares = []
    for seed in range(3):
        beacons = site.grid(seed)
        ranges = site.between(beacons, 20, 0.05, seed, {(1, 4): 1.5, (4, 8): 2.5})
        found = site.surveyed(ranges)
        assert np.abs(site.shape_errors(found.beacon_map, beacons)).max() < 0.3
        assert "'B04' to 'B08', 'B01' to 'B04'" in found.warnings[0]
        squares += site.squared_sigmas(found.beacon_map, beacons)
    assert np.mean(np.array(squares) < 5.99) >= 0.9
    assert np.mean(squares) > 2 / 5**2


def test_a_beacon_with_two_ranges_could_flip_and_one_with_one_is_unplaced():
    beacons = np.vstack([site.HALL, [[4, -5, 2], [15, 3, 2]]])
    ranges = site.between(beacons[:5])
    for a, b in ((0, 5), (1, 5), (2, 6)):
        ranges.append(
            Range(0.0, site.name(a), site.name(b), np.linalg.norm(beacons[a] - beacons[b]))
        )
    found = site.surveyed(ranges, site.given(beacons, [0, 1, 2], hold=True))
    flipping = found.beacon_map.beacons["B05"]
    assert flipping.status is Status.AMBIGUOUS
    assert min(flipping.position, flipping.mirror, key=lambda p: p[1]) == pytest.approx(
        (4, -5, 2), abs=0.05
    )
    assert found.beacon_map.beacons["B06"].status is Status.UNPLACED
    assert any("'B05' could flip" in each for each in found.warnings)


def test_pairs_add_a_beacon_that_the_walk_never_heard():
    beacons = np.vstack([site.HALL, [[14, 3, 2]]])
    ranges = site.walk(site.HALL, noise=0.02) + site.between(beacons, noise=0.02)
    found = site.surveyed(ranges).beacon_map
    assert len(found.located()) == 6
    assert np.abs(site.shape_errors(found, beacons)).max() < 0.1
    assert found.beacons["B00"].position[2] == pytest.approx(2.0, abs=0.15)


def test_a_chain_of_pairs_is_too_little():
    ranges = [Range(0.0, a, b, 5.0) for a, b in ("AB", "BC", "CD")]
    with pytest.raises(EstimationError, match="too few"):
        site.surveyed(ranges)
