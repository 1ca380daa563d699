import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

from wsn_localization.api import InputError, SettingError, Settings, fix
from wsn_localization.core.settings import FIX_METHODS
from wsn_localization.solvers.fixes import triples
from wsn_localization.solvers.fixes.paths import tabled

ROOM = np.array(list(itertools.product((0.0, 8.0), (0.0, 6.0), (0.2, 3.2))))
CEILING = np.array([[0, 0, 3], [8, 0, 3], [8, 6, 3], [0, 6, 3], [4, 2, 3]], dtype=float)
WALL = np.array([[0, 0, 0.5], [0, 6, 0.5], [0, 0, 3], [0, 6, 3], [0, 3, 2]], dtype=float)
NOISE = 0.03


def tags(count, seed=0, height=None):
    points = np.random.default_rng(seed).uniform((1, 1, 0.5), (7, 5, 1.8), (count, 3))
    points[:, 2] = points[:, 2] if height is None else height
    return points


def distances(points, beacons, noise=0.0, seed=1):
    exact = np.linalg.norm(points[:, None] - beacons, axis=2)
    return exact + np.random.default_rng(seed).normal(0.0, noise, exact.shape)


def readings(kind, points, beacons, noise=0.0):
    """As `fix` takes them. Each of the rotating pairs has receptions of its own."""
    own, others = distances(points, beacons, noise), distances(points, beacons, noise, seed=2)
    numbers = np.arange(len(beacons))
    if kind == "ranges":
        return {"ranges": own}
    if kind == "rotating":
        pairs = np.column_stack([numbers, np.roll(numbers, 1)])
        return {"differences": own - np.roll(others, 1, axis=1), "pairs": pairs}
    shared = {"differences": own[:, 1:] - own[:, :1], "pairs": [(k, 0) for k in numbers[1:]]}
    return shared if kind == "shared" else {**shared, "ranges": others}


def bound(kind, points, beacons, axes):
    """The Cramer-Rao bound on the RMSE, from each kind's covariance written out."""
    gaps = points[:, None] - beacons
    slopes = (gaps / np.linalg.norm(gaps, axis=2, keepdims=True))[..., :axes]
    each = np.eye(len(beacons))
    against_first, ring = each[1:] - each[0], each - np.roll(each, 1, axis=0)
    shared = against_first.T @ np.linalg.inv(each[1:, 1:] + 1) @ against_first
    weights = {"ranges": each, "shared": shared, "rotating": ring.T @ ring / 2}
    weights["both"] = each + shared
    fisher = slopes.transpose(0, 2, 1) @ weights[kind] @ slopes
    return NOISE * np.sqrt(np.trace(np.linalg.inv(fisher), axis1=1, axis2=2).mean())


def rmse(fixes, points):
    return np.sqrt(np.mean(np.sum((fixes.positions - points) ** 2, axis=1)))


def inside(fixes, points):
    gaps = (fixes.positions - points)[..., None]
    return np.mean(np.sum(gaps * np.linalg.solve(fixes.covariances, gaps), axis=(1, 2)) < 7.815)


CASES = [(method, "ranges") for method in FIX_METHODS]
CASES += itertools.product(("ls", "ml"), ("shared", "rotating", "both"))


@pytest.mark.parametrize("height", [None, 0.7])
@pytest.mark.parametrize(("method", "kind"), CASES)
def test_without_noise_every_solver_is_exact_for_random_layouts(method, kind, height):
    for seed in range(16):
        rng = np.random.default_rng(seed)
        beacons = rng.uniform((-2, -2, 0), (10, 8, 5), (rng.integers(5, 14), 3))
        if seed % 4 == 0:
            beacons[:, 2] = 3.0
        shift = np.array([5e5, 4e6, 0]) * (seed % 3 == 0)
        points = tags(30, seed, height)
        settings = Settings(method=method, height=height)
        fixes = fix(beacons + shift, settings=settings, **readings(kind, points, beacons))
        assert np.abs(fixes.positions - shift - points).max() < 1e-5, seed


@pytest.mark.parametrize("height", [None, 0.7])
@pytest.mark.parametrize("kind", ["ranges", "shared", "rotating", "both"])
def test_gauss_newton_reaches_the_cramer_rao_bound(kind, height):
    points = tags(2000, height=height)
    fixes = fix(ROOM, settings=Settings(height=height), **readings(kind, points, ROOM, NOISE))
    assert rmse(fixes, points) == pytest.approx(bound(kind, points, ROOM, 3 - bool(height)), 0.05)
    assert fixes.noise == pytest.approx(NOISE, 0.05)


@pytest.mark.parametrize("beacons", [ROOM, CEILING], ids=["room", "ceiling"])
@pytest.mark.parametrize(("method", "kind"), CASES)
def test_the_covariance_matches_the_real_error(method, kind, beacons):
    points = tags(1500)
    settings = Settings(method=method, bounds=(0, 0, -1, 8, 6, 3))
    fixes = fix(beacons, settings=settings, **readings(kind, points, beacons, NOISE))
    assert inside(fixes, points) > 0.9
    sigma = np.sqrt(np.trace(fixes.covariances, axis1=1, axis2=2).mean())
    assert sigma == pytest.approx(rmse(fixes, points), 0.3)


def test_gauss_newton_agrees_with_scipy():
    points = tags(20)
    ranges = distances(points, ROOM, 0.1)
    found = fix(ROOM, ranges, noise=0.1).positions
    for point, row, ours in zip(points, ranges, found, strict=True):
        peer = least_squares(lambda x, row=row: np.linalg.norm(x - ROOM, axis=1) - row, point)
        assert ours == pytest.approx(peer.x, abs=2e-3)


def test_the_triples_are_weighted_as_published():
    point = tags(1)
    ranges = distances(point, CEILING, NOISE)
    places, gdops = [], []
    for triple in map(list, itertools.combinations(range(5), 3)):
        beacons, own = CEILING[triple], ranges[0, triple]
        solved = least_squares(lambda x: np.linalg.norm(x - beacons, axis=1) - own, point[0])  # noqa: B023
        places.append(solved.x)
        gdops.append(np.trace(np.linalg.inv(solved.jac.T @ solved.jac)))
    best = fix(CEILING, ranges, Settings(method="best3")).positions[0]
    assert best == pytest.approx(places[np.argmin(gdops)], abs=1e-5)
    mean = fix(CEILING, ranges, Settings(method="gwem")).positions[0]
    assert mean == pytest.approx(np.average(places, 0, 1 / np.array(gdops)), abs=1e-5)


def test_gwem_tries_no_more_triples_among_many_beacons():
    beacons = np.random.default_rng(0).uniform((-20, -20, 2), (30, 30, 5), (200, 3))
    points = tags(50)
    ranges = distances(points, beacons, NOISE)
    paths = tabled(beacons, None, ranges, np.empty((50, 0)), np.empty((0, 2), int))
    assert triples._all_sets(paths).shape == (3, 56, 50)
    assert rmse(fix(beacons, ranges, Settings(method="gwem")), points) < 3 * NOISE


@pytest.mark.parametrize("method", FIX_METHODS)
def test_missing_readings_cost_only_the_epochs_that_have_too_few(method):
    points = tags(40)
    ranges = distances(points, CEILING)
    ranges[0], ranges[1, 2:], ranges[2, 3:], ranges[3, 0], ranges[4, 1] = *[np.nan] * 3, np.inf, -1
    ranges[5, 3:] = 0.0
    fixes = fix(CEILING, ranges, Settings(method=method))
    assert np.isnan(fixes.positions[:2]).all() and np.isinf(fixes.gdop[:2]).all()
    assert fixes.positions[2:] == pytest.approx(points[2:], abs=1e-5)
    assert not fixes.ambiguous.any()


def test_pairs_that_do_not_link_up_still_give_a_fix():
    points, pairs = tags(20, height=1.0), np.array([(0, 7), (1, 6), (2, 5), (3, 4)])
    exact = distances(points, ROOM)
    differences = (exact[:, pairs[:, 0]] - exact[:, pairs[:, 1]]) / 343
    settings = Settings(height=1.0, propagation_speed=343)
    fixes = fix(ROOM, settings=settings, differences=differences, pairs=pairs)
    assert fixes.positions == pytest.approx(points, abs=1e-5)


@pytest.mark.parametrize("method", FIX_METHODS)
def test_the_settings_choose_the_mirror_side_or_it_stays_open(method):
    points = tags(30)

    def fixed(beacons, **settings):
        return fix(beacons, distances(points, beacons), Settings(method=method, **settings))

    above, behind = points * (1, 1, -1) + (0, 0, 6), points * (-1, 1, 1)
    assert rmse(fixed(CEILING), points) < 1e-5
    assert rmse(fixed(CEILING, beacon_side="below"), above) < 1e-5
    assert rmse(fixed(CEILING, bounds=(0, 0, 3, 8, 6, 9)), above) < 1e-5
    assert rmse(fixed(CEILING * (1, 1, 0)), points) < 1e-5
    assert rmse(fixed(WALL, bounds=(-9, 0, 0, 0, 6, 3)), behind) < 1e-5
    for open_ in (fixed(WALL), fixed(WALL, bounds=(-9, 0, 0, 9, 6, 3))):
        assert open_.ambiguous.all() and np.isnan(open_.positions).all()
        assert np.sort(open_.mirrors[..., 0]) == pytest.approx(points[:, :1] * (-1, 1), abs=1e-5)


def test_beacons_on_a_line_fix_nothing_in_space_and_two_places_at_a_height():
    line, points = np.array([[0, 0, 3], [4, 0, 3], [8, 0, 3.0]]), tags(30, height=1.0)
    ranges = distances(points, line, 0.001)
    assert np.isnan(fix(line, ranges).positions).all()
    assert fix(line, ranges, Settings(height=1.0)).ambiguous.all()
    assert rmse(fix(line, ranges, Settings(height=1.0, bounds=(0, 0, 0, 8, 6, 3))), points) < 0.01


def test_a_tag_in_the_plane_of_its_beacons_has_a_finite_and_honest_covariance():
    points = tags(1000, height=3.0)
    fixes = fix(CEILING, distances(points, CEILING, NOISE))
    assert inside(fixes, points) > 0.85
    assert np.sqrt(fixes.covariances[:, 2, 2]).max() < 1.5


@pytest.mark.parametrize(("method", "kind"), [("gwem", "ranges"), ("ml", "shared")])
def test_a_wild_reading_is_left_out(method, kind):
    points = tags(300)
    given = readings(kind, points, ROOM, NOISE)
    clean = rmse(fix(ROOM, settings=Settings(method=method), **given), points)
    table = given["ranges" if kind == "ranges" else "differences"]
    table[::10, 3] += 2.0
    table[5::10, 5] += 40.0
    assert rmse(fix(ROOM, settings=Settings(method=method), **given), points) < 1.2 * clean


def test_one_epoch_and_none():
    point = tags(1)
    assert fix(ROOM.tolist(), distances(point, ROOM)[0]).positions == pytest.approx(point)
    assert fix(ROOM, np.empty((0, 8))).positions.shape == (0, 3)
    assert np.isnan(fix(ROOM[:1], [[1.0]]).positions).all()


@pytest.mark.parametrize(
    ("given", "error", "text"),
    [
        ({}, InputError, "give ranges or differences"),
        ({"ranges": np.ones((4, 7))}, InputError, "ranges: needs 8 columns"),
        ({"ranges": [["far"] * 8]}, InputError, "not a table of numbers"),
        ({"ranges": np.ones(8), "noise": 0}, InputError, "noise"),
        ({"differences": [[1]]}, InputError, "each needs the other"),
        ({"differences": [[1]], "pairs": [(0, 8)]}, InputError, "0 to 7"),
        ({"differences": [[1]], "settings": Settings(method="cm")}, SettingError, "only ranges"),
        ({"ranges": np.ones(8), "settings": Settings(method="ekf")}, SettingError, "gwem"),
    ],
)
def test_bad_arguments_are_named(given, error, text):
    with pytest.raises(error, match=text):
        fix(ROOM, **given)


def test_the_example_in_the_docs_runs(capsys):
    page = (Path(__file__).parents[2] / "docs" / "fixes.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert capsys.readouterr().out == "True True\n"
