import math
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from wsn_localization.cli.main import main
from wsn_localization.core.beacon_map import Beacon, BeaconMap, Status
from wsn_localization.core.errors import InputError
from wsn_localization.core.feeder_settings import RadioSettings
from wsn_localization.formats.map_file import read_map, write_map
from wsn_localization.formats.sdf_map import format_sdf
from wsn_localization.formats.sdf_world import read_world

GAZEBO = Path(__file__).parents[2] / "gazebo"
BEACON = '<model name="beacon_0090"><pose>1 2 3 0 0 0</pose></model>'
ODD_IDS = ["0090", '"/><plugin filename="x"/>', "a::b", "a%3A%3Ab", "]]>&amp;", "__x__", "é 1\x01"]


def odd_map():
    beacons = [Beacon(name, (n, 1, 2), (0.3, 0.1, 0.2)) for n, name in enumerate(ODD_IDS)]
    beacons += [Beacon("two", (1, 5, 2), status=Status.AMBIGUOUS, mirror=(1, -5, 2))]
    beacons += [Beacon("lost", (math.nan,) * 3, status=Status.UNPLACED)]
    return BeaconMap({each.id: each for each in beacons})


def world_of(tmp_path, body):
    (tmp_path / "w.sdf").write_text(f'<sdf version="1.9">\n<world name="w">\n{body}</world></sdf>')
    return read_world(tmp_path / "w.sdf")


def box(size, pose=""):
    return f"<collision>{pose}<geometry><box><size>{size}</size></box></geometry></collision>"


@pytest.fixture(scope="module")
def complaints():
    """What sdformat's own checker has against a file."""
    for tool in filter(shutil.which, ("ign", "gz")):
        if subprocess.run([tool, "sdf", "--versions"], capture_output=True).stdout[:1].isdigit():
            break
    else:
        pytest.skip("needs `ign sdf` or `gz sdf`: see scripts/sdf_checker.sh")

    def check(path):
        done = subprocess.run([tool, "sdf", "-k", path], capture_output=True, text=True)
        said = done.stdout + done.stderr
        return "" if "Valid." in said and "Error" not in said and "Warning" not in said else said

    return check


def test_the_world_the_robot_and_a_map_are_valid_sdf(complaints, tmp_path):
    (tmp_path / "map.sdf").write_text(format_sdf(odd_map()), encoding="utf-8")
    for path in (GAZEBO / "hall.sdf", GAZEBO / "robot.sdf", tmp_path / "map.sdf"):
        assert complaints(path) == ""
    broken = (GAZEBO / "robot.sdf").read_text().replace("<child>left_", "<child>no_")
    (tmp_path / "broken.sdf").write_text(broken)
    assert "no_wheel" in complaints(tmp_path / "broken.sdf")


def test_ids_stay_text_and_each_placed_beacon_is_drawn():
    root = ElementTree.fromstring(format_sdf(odd_map(), origin=(3, 4, 0.5)).encode())
    visuals = {each.get("name"): each for each in root.iter("visual")}
    assert len(visuals) == 2 * len(ODD_IDS) + 2
    assert not [*root.iter("plugin"), *root.iter("collision")]
    assert visuals[f"estimate_{ODD_IDS[1]}"].findtext("pose") == "1 1 2 0 0 0"
    assert visuals["mirror_two"].findtext("pose") == "1 -5 2 0 0 0"
    radii = map(float, visuals["ellipse_0090"].findtext("geometry/ellipsoid/radii").split())
    assert list(radii)[:2] == pytest.approx([0.3 * 2.448, 0.1 * 2.448], abs=1e-3)
    assert root.findtext("model/link/pose") == "3 4 0 0 0 0.5"


def test_the_command_writes_the_model_and_spares_its_input(tmp_path, capsys):
    world = shutil.copy(GAZEBO / "hall.sdf", tmp_path)
    assert main(["sdf", world, "--out", str(tmp_path / "map.sdf")]) == 0
    assert 'name="estimate_A"' in (tmp_path / "map.sdf").read_text()
    assert main(["sdf", world, "--out", world]) == 1
    assert "is an input" in capsys.readouterr().err
    with pytest.raises(InputError, match="not stored as SDF"):
        write_map(world, odd_map())
    assert len(read_map(world).beacons) == 6


def test_the_hall_has_beacons_arrays_and_walls_and_the_robot_its_tag_where_the_radio_has():
    world = read_world(GAZEBO / "hall.sdf")
    beacons = world.beacon_map.beacons
    assert (list(beacons), len(world.walls), world.warnings) == (list("ABCDEF"), 6, [])
    assert (beacons["A"].yaw, beacons["C"].yaw) == (None, pytest.approx(2.4))
    tag = ElementTree.parse(GAZEBO / "robot.sdf").findtext(".//visual[@name='tag']/pose")
    assert tuple(map(float, tag.split()[:3])) == RadioSettings().lever_arm


def test_poses_are_followed_through_models_frames_and_includes(tmp_path):
    world = world_of(
        tmp_path,
        f"""<frame name="door"><pose degrees="true">10 0 0 0 0 90</pose></frame>
        <model name="rack" gz:undeclared="1"><pose relative_to="door">1 0 0 0 0 0</pose>
          <model name="array_in"><pose>1 0 2 0 0 0.5</pose></model>
          <link name="Wall_0"><pose>0 1 0 0 0 0</pose>{box("0.2 4 2", "<pose>1 0 0 0 0 0</pose>")}
          </link>
          <link name="shelf">{box("1 1 1")}</link>
        </model>
        <include><uri>model://anchor</uri><name>beacon_no</name>
          <pose rotation_format="quat_xyzw">1 2 3 0 0 0 1</pose></include>
        <model name="other"><pose relative_to="rack::shelf">0 0 0 0 0 0</pose></model>""",
    )
    inner, included = world.beacon_map.beacons.values()
    assert (*inner.position, inner.yaw) == pytest.approx((10, 2, 2, math.pi / 2 + 0.5))
    assert (included.id, included.position) == ("no", (1, 2, 3))
    (wall,) = world.walls
    assert sorted([wall.start, wall.end]) == [pytest.approx((7, 2)), pytest.approx((11, 2))]
    assert wall.thickness == pytest.approx(0.2)


def test_a_wall_that_cannot_be_read_is_named(tmp_path):
    mesh = '<model name="walls"><link><collision><geometry><mesh/></geometry></collision></link>'
    world = world_of(tmp_path, f"{BEACON}\n{mesh}</model>\n<include><name>wall2</name></include>")
    assert not world.walls
    assert "line 4: <collision> is not a box" in world.warnings[0]
    assert "line 5: <include> 'wall2' is in another file" in world.warnings[1]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("", "line 2: <world> has no model whose name begins with beacon_"),
        (f"{BEACON}\n{BEACON}", "line 4: .*appears twice"),
        (BEACON.replace("3 0", "nan 0"), "line 3: <pose> needs 6 numbers"),
        (BEACON.replace("<pose", '<pose relative_to="x"'), "is placed by 'x'"),
        (BEACON.replace("<pose", '<pose relative_to="beacon_0090"'), "refer to each other"),
        ("<model>", "line 3: is not XML: mismatched tag"),
        ("<a>" * 200, "nested too deeply"),
    ],
)
def test_a_bad_world_is_refused_with_its_line(tmp_path, body, cause):
    with pytest.raises(InputError, match=cause):
        world_of(tmp_path, body)


def test_a_model_or_a_file_with_entities_is_no_world(tmp_path):
    with pytest.raises(InputError, match="not a Gazebo world"):
        read_world(GAZEBO / "robot.sdf")
    (tmp_path / "w.sdf").write_text('<!DOCTYPE sdf [<!ENTITY a "b">]><sdf>&a;</sdf>')
    with pytest.raises(InputError, match="declares an entity"):
        read_world(tmp_path / "w.sdf")
