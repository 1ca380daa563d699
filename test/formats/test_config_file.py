from pathlib import Path

import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.core.settings import Settings
from wsn_localization.formats.config import read_config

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
        ("a: &a {b: *a}", "is not under"),
        ("- seed", "needs `key: value` pairs"),
        ("", "is empty"),
    ],
)
def test_a_fault_in_a_config_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"site\.yaml.*{message}"):
        read(tmp_path, text)
