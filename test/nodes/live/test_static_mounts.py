import math

import pytest

from wsn_localization.core.measurements import Range
from wsn_localization.core.settings import Settings
from wsn_localization.formats.static_mounts import StaticMounts, with_arms
from wsn_localization.nodes import messages


def tree(*links):
    mounts = StaticMounts()
    for parent, child, pose in links:
        header = messages.header_at(0, parent)
        mounts.add(messages.transform_message(header, child, pose, 0.2).transforms[0])
    return mounts


def arms_after(mounts, observer, frame="", base="base_link", own=None):
    return mounts.update([Range(0, observer, "A", 3.0)], frame, base, own, {"A"})


def test_the_base_may_hang_anywhere_in_the_tree():
    mounts = tree(("footprint", "base_link", (1, 0, math.pi / 2)), ("footprint", "uwb", (1, 2, 0)))
    assert arms_after(mounts, "uwb")["uwb"] == pytest.approx((2, 0, 0))
    assert arms_after(mounts, "uwb") == {}


def test_a_tag_without_a_frame_of_its_name_sits_at_the_frame_of_its_message():
    mounts = tree(("base_link", "uwb_link", (0.3, 0, 0)))
    assert arms_after(mounts, "0090", "base_link") == {}
    assert arms_after(mounts, "0090", "/uwb_link") == {"0090": pytest.approx((0.3, 0, 0.2))}


def test_beacons_strangers_other_trees_loops_and_bad_numbers_give_no_arm():
    mounts = tree(
        ("base_link", "A", (1, 0, 0)),
        ("base_link", "stranger", (1, 0, 0)),
        ("map", "elsewhere", (1, 0, 0)),
        ("one", "two", (1, 0, 0)),
        ("two", "one", (1, 0, 0)),
        ("base_link", "broken", (math.nan, 0, 0)),
    )
    assert arms_after(mounts, "stranger", own={"r1"}) == {}
    for tag in ("elsewhere", "one", "broken"):
        assert arms_after(mounts, tag) == {}


def test_a_stated_lever_arm_outranks_the_tree():
    arms = {"a": (1.0, 0.0, 0.0), "b": (2.0, 0.0, 0.0)}
    mounts = with_arms(Settings(tags=("a=r1@5,0,0", "b=r1")), arms, "r1").mounts()
    assert (mounts["a"].lever_arm, mounts["b"].lever_arm) == ((5, 0, 0), (2, 0, 0))
    stated = Settings(lever_arm=(3, 0, 0))
    assert with_arms(stated, arms, "r1") == stated
