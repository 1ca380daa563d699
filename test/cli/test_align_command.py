import math

import numpy as np
import pytest
from PIL import Image

from wsn_localization.cli.main import main
from wsn_localization.core.beacon_map import Beacon, BeaconMap, Status
from wsn_localization.core.geometry import compose
from wsn_localization.formats.map_file import read_map, write_map

SHIFT = (3.0, -2.0, math.pi / 2)
BEACONS = [
    Beacon("0090", (0, 0, 2), sigma=(0.3, 0.1, 0.2), relative_sigma=0.05, yaw=3.0, power=-60),
    Beacon("a=b", (8, 0, 2)),
    Beacon("C", (8, 6, 1)),
    Beacon("D", (1, 4, 1), status=Status.AMBIGUOUS, mirror=(1, -4, 1)),
    Beacon("E", (math.nan,) * 3, (math.inf,) * 3, status=Status.UNPLACED),
]


@pytest.fixture
def align(tmp_path, monkeypatch, capsys):
    """Gives the moved beacons, or None after an error, and what was said."""
    monkeypatch.chdir(tmp_path)
    write_map("map.yaml", BeaconMap({each.id: each for each in BEACONS}, origin="the start pose"))

    def run(*flags, out="moved.yaml"):
        failed = main(["align", "map.yaml", "--out", out, *flags])
        return None if failed else read_map(out).beacons, "".join(capsys.readouterr())

    return run


def places(*points):
    return [f"--beacon={each.id}={x},{y}" for each, (x, y) in zip(BEACONS, points, strict=False)]


def write_path(name, robot, t, poses):
    rows = [f"{time},{robot},{x},{y},0,{yaw}" for time, (x, y, yaw) in zip(t, poses, strict=True)]
    np.savetxt(name, rows, "%s", header="t,robot,x,y,z,yaw", comments="")


@pytest.mark.parametrize("flags", [["--origin", f"3,-2,{math.pi / 2}"], places((3, -2), (3, 6))])
def test_places_mirrors_arrays_and_ellipses_move_together(align, flags):
    moved, said = align(*flags)
    assert "x 3.000 m, y -2.000 m, yaw 1.5708 rad" in said
    assert moved["C"].position == pytest.approx((-3, 6, 1))
    assert moved["D"].mirror == pytest.approx((7, -1, 1))
    first = moved["0090"]
    assert first.sigma == pytest.approx((0.1, 0.3, 0.2))
    assert first.yaw == pytest.approx(3 + math.pi / 2 - math.tau)
    assert (first.relative_sigma, first.power, moved["E"].status) == (0.05, -60, Status.UNPLACED)
    assert "start pose" not in read_map("moved.yaml").origin


def test_a_drive_gives_the_frame_although_the_other_localizer_began_lost(align):
    t = np.arange(200) / 10
    own = [(4 * math.cos(each / 4), 3 * math.sin(each / 4), 0) for each in t]
    theirs = np.array([compose(SHIFT, pose) for pose in own])
    theirs += np.random.default_rng(0).normal(0, 0.03, theirs.shape)
    theirs[:25, 0] += 4
    write_path("trajectory.csv", "r1", t, own)
    write_path("amcl.csv", "base_link", t[::2], theirs[::2])
    moved, said = align("--poses", "amcl.csv")
    assert moved["C"].position == pytest.approx((-3, 6, 1), abs=0.03)
    assert "87 of 100 poses" in said
    assert "Warning" not in said
    write_path("amcl.csv", "base_link", t + 1000, theirs)
    assert "same clock" in align("--poses", "amcl.csv")[1]


@pytest.mark.parametrize(
    ("points", "warning"),
    [
        ([(0, 0), (8, 0), (8, -6)], "mirror image"),
        ([(0, 0), (8.4, 0), (8.4, 6.3)], "0.952 times"),
        ([(0, 0), (8, 2), (5, 7)], "poor fit"),
    ],
)
def test_a_doubtful_fit_is_warned_of(align, points, warning):
    assert warning in align(*places(*points))[1]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (places((0, 0)), "two beacons"),
        (places((1, 1), (1, 1)), "too close together"),
        (["--beacon", "D=1,1", "--beacon", "C=5,1"], "'D' is not a located beacon"),
        (["--beacon", "C=1,1", "--beacon", "C=5,1"], "each id once"),
        (["--origin", "1,2"], "--origin: needs 3 values"),
        (["--origin", "0,0,0", "--occupancy", "map.yaml"], "key 'image' is missing"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(align, tmp_path, flags, cause):
    assert cause in align(*flags)[1]
    assert not (tmp_path / "moved.yaml").exists()


def test_the_beacons_are_drawn_on_the_occupancy_map_which_is_never_replaced(align, tmp_path):
    (tmp_path / "floor.yaml").write_text("image: floor.pgm\nresolution: 0.1\norigin: [-4, -3, 0]")
    flags = ["--origin", "3,-2,1.57", "--occupancy", "floor.yaml"]
    assert "floor.pgm: No such file" in align(*flags)[1]
    Image.new("L", (80, 100), 77).save("floor.pgm")
    assert "is an input" in align(*flags, out="floor.yaml")[1]
    assert "moved.yaml.png" in align(*flags)[1]
    with Image.open("moved.yaml.png") as picture:
        assert (np.asarray(picture.convert("L")) == 77).mean() > 0.3
