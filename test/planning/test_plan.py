"""`wsn plan`: its figures against simulated fixes, its blind spots, and its proposals."""

import csv
import itertools

import numpy as np
import pytest

from wsn_localization.api import Beacon, BeaconMap, Settings, fix, read_map
from wsn_localization.cli.main import main
from wsn_localization.planning.coverage import Blind, cover
from wsn_localization.planning.planner import make_plan
from wsn_localization.planning.proposals import mounting_places, propose
from wsn_localization.planning.site import PlanSettings, Site
from wsn_localization.simulation.radio import TagRadio
from wsn_localization.simulation.sensor_specs import RadioSpec
from wsn_localization.simulation.site import BeaconSpec, Wall

HALL = np.array(
    [(x, y, (0.3, 4.0)[(x // 6 + y // 5) % 2]) for x in (0, 6, 12, 18) for y in (0, 5, 10)], float
)
RACK = Wall((9.0, 3.5), (9.0, 7.0), loss=1.0)
NOISE, REACH, EPOCHS = 0.05, 11.0, 400


def map_of(places, **fields):
    return BeaconMap({str(k): Beacon(str(k), tuple(p), **fields) for k, p in enumerate(places)})


def covered(places, points, walls=(), doubt=0.0, **settings):
    site = Site(map_of(places), walls, PlanSettings(noise=NOISE, **settings))
    places, points = np.array(places, float), np.array(points, float)
    return cover(site, points, places, site.heard(places, points), np.full(len(places), doubt))


def simulated_error(point, measures, spatial):
    """The RMSE of fixes from the simulator's radio, with its own idea of reach and walls."""
    spec = RadioSpec(mode="frame", noise=NOISE, reach=REACH)
    beacons = [BeaconSpec(str(k), tuple(place)) for k, place in enumerate(HALL)]
    radio = TagRadio("tag", spec, beacons, [RACK], np.random.default_rng(0))
    polls = np.arange(EPOCHS, dtype=float), np.tile(point, (EPOCHS, 1))
    if measures == "range":
        given = {"ranges": np.full((EPOCHS, len(HALL)), np.nan)}
        for each in radio.measure(*polls):
            given["ranges"][int(each.t), int(each.target)] = each.distance
    else:
        readings = radio.measure_tdoa(*polls)
        given = {
            "differences": np.reshape([each.difference for each in readings], (EPOCHS, -1)),
            "pairs": [(int(each.beacon), int(each.reference)) for each in readings if not each.t],
        }
    settings = Settings(height=None if spatial else point[2], bounds=(-1, -1, -1, 19, 11, 5))
    return np.sqrt(np.mean((fix(HALL, settings=settings, **given).positions - point) ** 2) * 3)


@pytest.mark.parametrize("spatial", [False, True])
@pytest.mark.parametrize("measures", ["range", "tdoa"])
def test_the_expected_error_is_that_of_simulated_fixes(measures, spatial):
    points = np.random.default_rng(0).uniform((0.5, 0.5, 1), (17.5, 9.5, 1), (12, 3))
    plan = covered(HALL, points, [RACK], measures=measures, spatial=spatial, reach=REACH, height=1)
    sharp = plan.blind == Blind.NO
    assert sharp.sum() >= 9 and len(set(plan.heard)) > 2
    simulated = [simulated_error(point, measures, spatial) for point in points[sharp]]
    assert plan.error[sharp] == pytest.approx(simulated, rel=0.15)
    assert plan.error[sharp] == pytest.approx(NOISE * plan.gdop[sharp])


def test_the_maps_own_uncertainty_adds_to_the_error():
    point, rng = np.array([7.0, 3.0, 0.0]), np.random.default_rng(0)
    true = rng.normal(HALL, 0.1, (2000, *HALL.shape))
    ranges = rng.normal(np.linalg.norm(true - point, axis=2), NOISE)
    gaps = fix(HALL, ranges, Settings(height=0)).positions - point
    expected = covered(HALL, [point], doubt=0.1).error[0]
    assert expected == pytest.approx(np.sqrt(np.mean(gaps**2) * 3), rel=0.05)


def test_the_gdop_amid_four_beacons_in_the_plane_is_one():
    square = [(x, y, 0) for x in (0, 4) for y in (0, 4)]
    for measures in ("range", "tdoa"):
        assert covered(square, [(2, 2, 0)], measures=measures).gdop == pytest.approx([1.0])


def test_each_cause_of_a_blind_spot_is_told_apart():
    line = [(0, 0, 2), (3, 0, 2), (6, 0, 2)]
    points = [(3, 3, 0), (3, 0.01, 0), (30, 3, 0)]
    both_sides = covered(line, points, area=(0, -5, 40, 5), reach=10)
    assert both_sides.blind.tolist() == [Blind.MIRRORED, Blind.WEAK, Blind.UNHEARD]
    assert covered(line, points[:1], area=(0, 0, 40, 5)).blind.tolist() == [Blind.NO]


def test_a_wall_hides_the_beacons_behind_it_but_not_one_that_hangs_on_it():
    places = [(9.03, 5, 2), (9.5, 5, 2), (0, 0, 2), (12, 20, 2)]
    assert covered(places, [(5, 5, 0), (12, 5, 0)], [RACK]).heard.tolist() == [3, 3]


def test_a_beacon_in_a_wall_is_named_and_none_is_proposed_there():
    walls = [Wall((5, 0), (5, 8)), Wall((0, 4), (10, 4)), Wall((0, 0), (0, 8))]
    plan = make_plan(map_of([(5, 1, 2), (0, 1, 2), (9, 1, 2)]), walls, PlanSettings())
    assert [text.split(": ")[1][:2] for text in plan.warnings] == ["0."]
    x, y, _ = mounting_places(plan.site, [2.0], on_walls=False).T
    assert min(np.abs(x - 5).min(), np.abs(y - 4).min()) > 0.08


@pytest.mark.parametrize("measures", ["range", "tdoa"])
def test_two_proposals_are_nearly_the_best_of_all_pairs(measures):
    beacons = np.array([(0, 0, 2.5), (4, 0, 2.5), (0, 5, 2.5)])
    site = Site(map_of(beacons), (), PlanSettings(area=(0, 0, 12, 8), measures=measures))
    places = mounting_places(site, [2.5], on_walls=True)[::7]
    points = site.grid(100).reshape(-1, 3)

    def mean_error(added):
        everyone = np.vstack([beacons, added])
        return cover(site, points, everyone, site.heard(everyone, points), np.zeros(5)).error.mean()

    best = min(map(mean_error, itertools.combinations(places, 2)))
    assert mean_error(propose(site, beacons, np.zeros(3), places, 2, None)) < 1.03 * best


def test_an_empty_room_gets_a_beacon_in_each_corner():
    plan = make_plan(BeaconMap(), (), PlanSettings(area=(0, 0, 10, 8), add=4, mount="walls"))
    places = sorted(each.position for each in plan.proposed)
    corners = [(x, y, 2.5) for x in (0, 10) for y in (0, 8)]
    assert np.abs(np.round(places) - corners).max() <= 1
    assert not plan.stages[1].blind.any()


@pytest.fixture
def office(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "walls.csv").write_text("x0,y0,x1,y1\n6,0,6,6\n")
    (tmp_path / "map.csv").write_text(
        "id,x,y,z,status\nnew1,0,0,2,\n<b>$x,5,0,2,\nC,0,6,2,\n<i>,5,6,2,ambiguous\n"
    )
    return tmp_path


def test_the_command_finds_the_dark_room_and_lights_it(office, capsys):
    command = ["plan", "--map", "map.csv", "--walls", "walls.csv", "--area", "0,0,10,6"]
    assert main([*command, "--out", "now", "--no-report"]) == 0
    spot = next(row for row in capsys.readouterr().out.splitlines() if row.startswith("too few"))
    assert [float(cell) for cell in spot.split()[-3:]] == pytest.approx([8, 3, 24], abs=0.3)
    assert not (office / "now" / "plan.html").exists()

    assert main([*command, "--out", "then", "--add", "3", "--mount-heights", "2.2"]) == 0
    planned = read_map(office / "then" / "planned_map.yaml").beacons
    assert list(planned)[3:] == ["<i>", "new2", "new3", "new4"]
    assert sum(each.position[0] > 6 for each in planned.values()) >= 2
    assert planned["new2"].position[2] == 2.2
    with (office / "then" / "coverage.csv").open() as file:
        cells = list(csv.DictReader(file))
    assert all((cell["blind"] == "too few beacons") == (float(cell["x"]) > 6) for cell in cells)
    assert np.mean([bool(cell["planned_blind"]) for cell in cells]) < 0.02
    page = (office / "then" / "plan.html").read_text()
    assert page.count("<img") == 4 and "&lt;i&gt;" in page and "<i>" not in page


def test_a_scenario_gives_its_walls(office, capsys):
    (office / "site.yaml").write_text("version: 1\nwalls:\n  - {start: [2, -1], end: [2, 7]}\n")
    flags = ["--walls", "site.yaml", "--area", "0,0,1.5,6", "--out", "plan", "--no-report"]
    assert main(["plan", "--map", "map.csv", *flags]) == 0
    assert "behind walls in all of the area: <b>$x" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        ("", "give a --map, or --add some"),
        ("--add 3", "give --area"),
        ("--map map.csv --area 5,0,0,5", "x1 and y1 must exceed"),
        ("--map map.csv --area 0,0,5", "needs 4 values"),
        ("--map map.csv --reach nan", "reach: 'nan' is not a finite number"),
        ("--map map.csv --add -1", "add: -1 is outside"),
        ("--map map.csv --walls map.csv", "map.csv"),
        ("--map plan/planned_map.yaml", "is an input"),
        ("--map map.csv --out walls.csv/plan", "walls.csv: is a file"),
    ],
)
def test_bad_input_is_named_and_nothing_is_lost(office, capsys, flags, text):
    earlier = office / "plan" / "planned_map.yaml"
    earlier.parent.mkdir()
    earlier.write_text("earlier")
    assert main(["plan", "--out", "plan", *flags.split()]) == 1
    assert text in capsys.readouterr().err
    assert earlier.read_text() == "earlier"
