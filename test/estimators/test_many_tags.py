import math
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.measurements import Range, Tdoa
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.tags import Tags
from wsn_localization.estimators.tracker import Tracker
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import simulate

SCENARIO = load_scenario("tags")
MADE = simulate(SCENARIO)


def many(settings=None, **limits):
    return Tags(MADE.beacon_map, settings or Settings(), **{"timeout": 3, "most": 8, **limits})


def between(start, end, tag=None):
    return [each for each in MADE.run.tdoa if start <= each.t < end and tag in (None, each.tag)]


def play(tags, readings, delay=0.0):
    """One message for each epoch, which arrives `delay` after its stamp. Gives the last update."""
    for t, epoch in groupby(readings, key=lambda each: each.t):
        tags.add(epoch, t + delay)
        seen = tags.update(t + delay)
    return seen


def error(name, sighting):
    found, path = sighting.estimate, MADE.truth[name]
    true = [np.interp(found.t, path.t, column) for column in path.poses.T[:3]]
    return math.dist((found.x, found.y, found.z), true)


def test_tags_come_and_go_and_their_counts_stay():
    tags, start = many(), 0
    expected = {8: "badge drone1", 22: "badge drone1 drone2", 30: "drone1 drone2"}
    expected |= {40: "badge drone1 drone2", 50: "badge drone1"}
    for end, names in expected.items():
        seen, start = play(tags, between(start, end)), end
        assert sorted(seen) == sorted(tags.states()) == names.split()
        assert all(error(name, each) < 0.6 for name, each in seen.items())
    assert tags.health().state == "tracking"
    assert tags.update(60) == {}
    health = tags.health()
    assert (health.state, health.used + health.dropped.total()) == ("waiting", len(between(0, 50)))


def test_a_tag_gets_the_pose_of_a_tracker_of_its_own_whatever_the_others_clocks():
    tags = many()
    for t, epoch in groupby(between(0, 5), key=lambda each: each.t):
        tags.add([replace(e, t=t + 1e6) if e.tag == "badge" else e for e in epoch], t)
        seen = tags.update(t)
    alone = Tracker(MADE.beacon_map, Settings(motion="velocity"))
    for reading in between(0, 5, "drone1"):
        alone.add(reading)
    found, expected = seen["drone1"].estimate, alone.estimate(reading.t)
    assert (found.t, found.x, found.y, found.z) == (expected.t, expected.x, expected.y, expected.z)
    assert seen["badge"].estimate.t > 1e6


def test_a_flood_of_ids_is_bounded_and_displaces_nobody():
    tags = many(most=4)
    play(tags, between(0, 3))
    tags.add([Tdoa(3, f"{count:04}", "B", "A", 1.0) for count in range(5000)], 3)
    assert list(tags.states())[2:] == ["0000", "0001"]
    health = tags.health()
    assert health.dropped["too many tags"] == 4998
    assert len([text for text in health.warnings if "max_tags (4)" in text]) == 1
    assert sorted(play(tags, between(3, 13))) == ["badge", "drone1", "drone2"]


def test_what_is_no_tag_takes_no_place():
    tags = many()
    strays = [Range(0, "A", "B", 5), Range(0, "x", "y", 5), Tdoa(0, "x", "y", "z", 1)]
    tags.add([*strays, Tdoa(0, "A", "B", "C", 1), Range(math.nan, "x", "A", 5)], 0)
    assert tags.states() == {} and tags.health().dropped.total() == 5
    assert tags.health().warnings == ["neither 'x' nor 'y' is a located beacon of the map"]


def test_either_end_of_a_range_may_be_the_tag_and_a_tag_may_go_by_its_carrier():
    ranging = replace(SCENARIO, duration=4, radio=replace(SCENARIO.radio, measures="range"))
    ranges = simulate(ranging).run.ranges
    turned = [Range(each.t, each.target, each.observer, each.distance) for each in ranges]
    seen = play(many(Settings(tags=("badge=Ada",)), only="Ada"), turned)
    assert list(seen) == ["Ada"] and error("badge", seen["Ada"]) < 0.6


def test_tracking_goes_on_when_both_clocks_jump_back():
    tags = many()
    play(tags, between(12, 16))
    seen = play(tags, between(0, 5))
    assert sorted(seen) == ["badge", "drone1"]
    assert all(each.estimate.t < 5 and error(name, each) < 0.6 for name, each in seen.items())
    assert any("clock jumped back" in text for text in tags.health().warnings)


def test_a_useless_map_is_refused_before_the_first_tag():
    with pytest.raises(EstimationError, match="too few beacons"):
        Tags(BeaconMap(), timeout=1, most=1)
