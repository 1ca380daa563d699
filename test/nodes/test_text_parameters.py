import sys

import pytest
import rclpy

from wsn_localization.core.node_groups import NODE_SETTING_GROUPS
from wsn_localization.nodes.parameters import Parameters


@pytest.mark.parametrize("text", ["0090", "1E3", "no", "010", "1.10", "7"])
def test_an_unquoted_id_stays_text_in_a_node(tmp_path, monkeypatch, text):
    config = tmp_path / "site.yaml"
    config.write_text(f"/**:\n  ros__parameters:\n    robot_id: {text}\n")
    line = ["node", "--ros-args", "--params-file", str(config), "-p", f"base_frame_id:={text}"]
    monkeypatch.setattr(sys, "argv", line)
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")
    context = rclpy.Context()
    context.init(args=line)
    node = rclpy.create_node("tracker", context=context)
    try:
        Parameters(node, [NODE_SETTING_GROUPS["tracker"]], lambda: False)
        assert [node.get_parameter(name).value for name in ("robot_id", "base_frame_id")] == [
            text
        ] * 2
    finally:
        node.destroy_node()
        context.shutdown()
