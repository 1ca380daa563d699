import re
from pathlib import Path

import pytest
import yaml

from wsn_localization.core.errors import SettingError
from wsn_localization.core.node_groups import NODE_SETTING_GROUPS
from wsn_localization.core.settings import Settings
from wsn_localization.simulation.scenario import load_scenario

CONFIG = Path(__file__).parents[2] / "config"


def groups_from(node, text):
    values = yaml.safe_load(text)[f"/**/{node}"]["ros__parameters"]
    own = NODE_SETTING_GROUPS[node]()
    own = own.changed({name: values.pop(name) for name in list(values) if hasattr(own, name)})
    return own, Settings().changed(values)


@pytest.mark.parametrize("node", NODE_SETTING_GROUPS)
def test_a_config_states_the_defaults_and_its_commented_examples_are_valid(node):
    text = (CONFIG / f"{node}.yaml").read_text()
    defaults = (NODE_SETTING_GROUPS[node](), Settings())
    assert groups_from(node, text) == defaults
    assert groups_from(node, re.sub(r"(?m)^(    )# (\w+: )", r"\1\2", text)) != defaults


@pytest.mark.parametrize("name", ["simulated_tdoa", "simulated_tags"])
def test_a_simulated_set_up_has_valid_settings_for_both_nodes(name):
    text = re.sub(r"(?m)^(    )# (\w+: )", r"\1\2", (CONFIG / f"{name}.yaml").read_text())
    simulator, _ = groups_from("simulator", text)
    assert load_scenario(simulator.scenario).radio.measures == "tdoa"
    assert groups_from("tracker", text)[1].bounds


@pytest.mark.parametrize("node", ["fleet", "peer"])
def test_the_simulated_fleet_has_valid_settings_for_either_mode(node):
    text = (CONFIG / "simulated_fleet.yaml").read_text().replace("use_sim_time: true", "")
    text = re.sub(r"(?m)^(    )# (\w+: )", r"\1\2", text)
    assert groups_from("simulator", text)[0].all_members
    assert groups_from(node, text)[1].height == 0


@pytest.mark.parametrize(
    ("members", "cause"), [("0090", "not a namespace"), ("a//b", "not a"), ("a;/x/a", "twice")]
)
def test_members_must_be_namespaces_with_different_ids(members, cause):
    with pytest.raises(SettingError, match=f"members: .*{cause}"):
        NODE_SETTING_GROUPS["fleet"]().changed({"members": members})


@pytest.mark.parametrize("prefix", ["", "/tags/", "base_"])
def test_a_prefix_that_lets_a_tag_take_a_robots_frame_is_refused(prefix):
    with pytest.raises(SettingError, match="tag_frame_prefix"):
        NODE_SETTING_GROUPS["tracker"]().changed({"tag_frame_prefix": prefix})
