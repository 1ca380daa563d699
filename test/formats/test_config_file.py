from pathlib import Path

import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.core.settings import Settings
from wsn_localization.formats.config import as_typed, read_config

RELEASED = Path(__file__).with_name("released") / "config_v1.yaml"


def read(tmp_path, text):
    (tmp_path / "site.yaml").write_text(text)
    return read_config(tmp_path / "site.yaml", "tracker")


def section(name, values="seed: 5"):
    return f"{name}:\n  ros__parameters:\n    {values}\n"


def test_a_config_of_the_first_release_opens_whole():
    shared = {
        "seed": 7,
        "bounds": (-1, -2, 0, 10, 8, 3),
        "height": 0.25,
        "lever_arm": (0.1, 0, 0.4),
        "tags": ("0090=r1@0.2,0,0", "no=r1"),
    }
    calibrating = Settings(method="smoother", late_window=2, **shared)
    assert read_config(RELEASED, "calibrator") == calibrating
    assert read_config(RELEASED, "tracker") == Settings(method="stf", late_window=0.5, **shared)


@pytest.mark.parametrize(
    "text",
    [
        "seed: 5\nuse_sim_time: true\nodom_frame_id: odom",
        "seed: 5\nheight: null\ntags: ['']\nbounds: []",
        *map(section, ["tracker", "/tracker", "/**", "/**/tracker", "/r1/tracker"]),
        "Seed: 5\nMETHOD: Auto\nlate_window: 1,0",
        "```yaml\n" + section("tracker").replace(" ", "\xa0") + "```\n",
        "amcl: {ros__parameters: &both {seed: 5}}\n" + section("tracker", "<<: *both"),
        "r1: {tracker: {ros__parameters: {seed: 5}}}",
        section("tracker") + section("/**", "seed: 1"),
        section("/r1/tracker") + section("/**/tracker", "seed: 1"),
        section("tracker") + section("amcl", "alpha1: 0.2"),
    ],
)
def test_the_nodes_own_section_is_found(tmp_path, text):
    assert read(tmp_path, text) == Settings(seed=5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (section("tracker", "hight: 1"), "line 3: unknown setting 'hight'; did you mean height"),
        (section("/**", "height: .inf"), "line 3: setting height"),
        (section("tracker", "late_window: -1"), "line 3: setting late_window: -1 is outside"),
        (section("calibrator"), "no section for tracker, only for calibrator"),
        (section("/**") + section("traker"), "no section for tracker"),
        (section("/r1/tracker") + section("/r2/tracker"), "several sections for tracker"),
        ("tracker:\n  seed: 5", "line 2: seed: is not under a node's `ros__parameters`"),
        ("a: &a {b: *a}", "stands inside itself"),
        ("- seed", "needs `key: value` pairs"),
        ("", "is empty"),
    ],
)
def test_a_fault_in_a_config_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"site\.yaml.*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "parsed"), [("0090", 90.0), ("1E3", 1000.0), ("no", False), ("010", 8), ("0x1F", 31)]
)
def test_an_id_that_ros_took_for_a_number_gets_its_text_back(tmp_path, text, parsed):
    assert as_typed("robot_id", parsed, ["--ros-args", "-p", f"tracker:robot_id:={text}"]) == text
    (tmp_path / "a.yaml").write_text(section("/**", f"members: [{text}, {text}]"))
    from_file = ["--params-file", str(tmp_path / "a.yaml")]
    assert as_typed("members", [parsed] * 2, from_file) == [text] * 2


def test_an_id_with_two_spellings_is_not_guessed():
    assert as_typed("robot_id", 90.0, ["-p", "robot_id:=0090", "-p", "robot_id:=090"]) == 90.0


def test_amcls_section_of_a_nav2_file_serves_the_tracker(tmp_path):
    amcl = "alpha1: 0.2\n    max_particles: 900\n    initial_pose: {x: 1.0}"
    settings = read(tmp_path, section("amcl", amcl) + section("bt_navigator", "odom_topic: /odom"))
    assert settings == Settings(particles=900)
