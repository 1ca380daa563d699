import re
from pathlib import Path

import pytest
import yaml

from wsn_localization.core.node_settings import NODE_SETTING_GROUPS
from wsn_localization.core.settings import Settings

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
