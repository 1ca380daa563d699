"""Every launch file names only executables, parameters and files that exist."""

import os
import re
import shlex
import signal
import tempfile
import time
from pathlib import Path

import pytest
import yaml
from ament_index_python.packages import get_package_prefix, get_package_share_directory
from launch_recorder import record
from watching import wait_for_log

from wsn_localization.core import amcl_names
from wsn_localization.core.errors import WsnError
from wsn_localization.core.node_groups import NODE_SETTING_GROUPS
from wsn_localization.core.settings import Settings

ROOT = Path(__file__).parents[3]
SHARE = Path(get_package_share_directory("wsn_localization"))
PROGRAMS = Path(get_package_prefix("wsn_localization"), "lib/wsn_localization")
WORLD = str(SHARE / "gazebo/hall.sdf")

# Other packages' executables, with those of their parameters that are used here, as of Jazzy.
FOREIGN = {
    ("nav2_lifecycle_manager", "lifecycle_manager"): {"autostart", "node_names"},
    ("nav2_map_server", "map_server"): {"yaml_filename"},
    ("ros_gz_bridge", "parameter_bridge"): {"config_file"},
    ("ros_gz_sim", "create"): set(),
    ("rviz2", "rviz2"): set(),
}
INCLUDED = {"/share/ros_gz_sim/launch/gz_sim.launch.py": {"gz_args", "on_exit_shutdown"}}
WITHOUT_ESTIMATOR = {"adapter", "player", "radio", "simulator"}

NEEDED = {"replay": {"bag": str(SHARE)}}
VARIANTS = [
    ("gazebo", {"robots": "3", "map_file": WORLD, "rviz": "true", "namespace": "site"}),
    ("gazebo", {"job": "calibrate", "gui": "false"}),
    ("nav2", {"map": str(SHARE / "config/nav2.yaml"), "rviz": "true", "use_sim_time": "true"}),
    ("replay", {"node": "calibrator"}),
    ("replay", {"node": "fleet"}),
    ("replay", {"method": "ekf", "motion": "velocity"}),
    ("simulated_fleet", {"mode": "distributed"}),
]
NAMES = sorted(path.name.removesuffix(".launch.py") for path in ROOT.glob("launch/*.launch.py"))


@pytest.fixture
def launch(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def run(name, **arguments):
        arguments = NEEDED.get(name, {}) | arguments
        actions, declared = record(SHARE / f"launch/{name}.launch.py", arguments, monkeypatch)
        assert declared >= arguments.keys()
        return actions

    return run


def parameters_of(node):
    name, values = node.get("name") or node["executable"], {}
    for source in node.get("parameters", []):
        if isinstance(source, str):
            sections = yaml.safe_load(Path(source).read_text())
            assert node["package"] != "wsn_localization" or f"/**/{name}" in sections
            source = sections.get(f"/**/{name}", {}).get("ros__parameters", {})
        for key, value in source.items():
            parts = value if isinstance(value, dict) else {"": value}
            values |= {f"{key}.{part}".rstrip("."): each for part, each in parts.items()}
    return values


def check_node(node):
    values, executable = parameters_of(node), node["executable"]
    assert isinstance(values.pop("use_sim_time", False), bool)
    for text in [*values.values(), *node.get("arguments", [])]:
        assert (
            not str(text).startswith((tempfile.gettempdir(), str(SHARE))) or Path(text).exists()
        ), text
    if node["package"] != "wsn_localization":
        assert values.keys() <= FOREIGN[node["package"], executable]
        return
    assert os.access(PROGRAMS / executable, os.X_OK)
    values = {amcl_names.ALIASES.get(key, key): value for key, value in values.items()}
    own = NODE_SETTING_GROUPS[executable]()
    own.changed({key: values.pop(key) for key in values.keys() & own.declarations()})
    assert not (values and executable in WITHOUT_ESTIMATOR)
    Settings().changed(values)


def nodes_among(actions, executable):
    return [each.named for each in actions if each.named.get("executable") == executable]


@pytest.mark.parametrize(("name", "arguments"), [*((name, {}) for name in NAMES), *VARIANTS])
def test_all_that_it_names_exists(launch, name, arguments):
    actions = launch(name, **arguments)
    assert actions
    for action in actions:
        if action.kind == "IncludeLaunchDescription":
            given = dict(action.named["launch_arguments"])
            assert given.keys() <= INCLUDED[action.positional[0].positional[0]]
            assert Path(shlex.split(given["gz_args"])[-1]).is_file()
        else:
            assert action.kind == "Node"
            check_node(action.named)


@pytest.mark.parametrize(
    "mistake",
    [{"executable": "trackr"}, {"parameters": [{"map_fil": ""}]}, {"parameters": ["no.yaml"]}],
)
def test_the_check_notices_a_mistake(launch, mistake):
    (tracker,) = nodes_among(launch("tracker"), "tracker")
    with pytest.raises((AssertionError, WsnError, OSError)):
        check_node(tracker | mistake)


def test_the_tracker_takes_amcls_name_and_topic_and_rviz_follows(launch):
    actions = launch("nav2", rviz="true")
    (tracker,), (rviz,) = nodes_among(actions, "tracker"), nodes_among(actions, "rviz2")
    assert tracker["name"] == "amcl"
    assert ("pose", "amcl_pose") in set(tracker["remappings"]) & set(rviz["remappings"])


def test_a_nav2_file_reaches_the_nodes_in_a_namespace(launch, tmp_path):
    text = "amcl:\n  ros__parameters: {robot_id: 0012}\nmap_server:\n  ros__parameters: {}\n"
    file = tmp_path / "nav2_params.yaml"
    file.write_text(text)
    actions = launch("nav2", params_file=str(file), map=str(file), namespace="site/r1")
    for node in (*nodes_among(actions, "tracker"), *nodes_among(actions, "map_server")):
        sections = yaml.load(Path(node["parameters"][0]).read_text(), yaml.BaseLoader)
        assert list(sections) == ["/site/r1/amcl", "/site/r1/map_server"]
        assert sections["/site/r1/amcl"]["ros__parameters"] == {"robot_id": "0012"}
    assert file.read_text() == text


def test_each_gazebo_robot_is_spawned_bridged_heard_and_localized(launch):
    actions = launch("gazebo", starts="0,0,0;1,2,0.5")
    spawned = [" ".join(each["arguments"]) for each in nodes_among(actions, "create")]
    assert re.fullmatch(r"-world hall -name r2 -file .*robot.sdf -x 1.0 -y 2.0 -Y 0.5", spawned[1])
    config = parameters_of(*nodes_among(actions, "parameter_bridge"))["config_file"]
    entries = yaml.safe_load(Path(config).read_text())
    topics = {each["gz_topic_name"]: each["ros_topic_name"] for each in entries}
    assert len(entries) == len(topics) == 9
    assert (topics["/clock"], topics["/model/r2/odometry"]) == ("/clock", "r2/odom")
    assert parameters_of(*nodes_among(actions, "radio"))["members"] == "r1;r2"
    peers = nodes_among(actions, "peer")
    assert [each["namespace"] for each in peers] == ["r1", "r2"]
    assert all(parameters_of(each)["use_sim_time"] for each in peers)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"robots": "0"}, "robots: 0 is outside"),
        ({"robots": "2", "starts": "0,0,0"}, "has 1 poses"),
        ({"robots": "2", "job": "calibrate"}, "takes one robot"),
        ({"world": "none.sdf"}, "none.sdf: no such file"),
    ],
)
def test_a_bad_gazebo_argument_is_refused_before_anything_starts(launch, arguments, cause):
    with pytest.raises(WsnError, match=cause):
        launch("gazebo", **arguments)


def test_a_node_ends_cleanly_when_the_launch_repeats_its_interrupt(rig, true_map):
    tracker = rig.start("tracker", map_file=true_map)
    wait_for_log(rig, tracker, "tracking in a map")
    while tracker.process.poll() is None:
        tracker.process.send_signal(signal.SIGINT)
        time.sleep(0.002)
    assert tracker.process.returncode == 0


def test_rviz_shows_what_the_tracker_publishes_with_a_qos_that_matches(rig, true_map):
    view = yaml.safe_load((SHARE / "config/localization.rviz").read_text())
    displays = view["Visualization Manager"]["Displays"]
    topics = {each["Topic"]["Value"]: each for each in displays if "Topic" in each}
    rig.start("tracker", map_file=true_map)
    rig.start("radio", world_file=WORLD)
    find = rig.node.get_publishers_info_by_topic
    for topic in topics.keys() - {"map"}:
        publisher = rig.wait(topic, lambda topic=topic: find(f"{rig.namespace}/{topic}"))[0]
        display, qos = topics[topic], publisher.qos_profile
        assert publisher.topic_type.split("/")[2].startswith(display["Class"].split("/")[1])
        durability = display["Topic"]["Durability Policy"].upper().replace(" ", "_")
        assert (qos.durability.name, qos.reliability.name) == (durability, "RELIABLE")
