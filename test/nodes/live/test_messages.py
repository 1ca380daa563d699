import math
from dataclasses import replace

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.validate_full_topic_name import validate_full_topic_name

from wsn_localization.core.beacon_map import Beacon, BeaconMap, Radio, Status
from wsn_localization.core.errors import InputError
from wsn_localization.core.estimates import Estimate
from wsn_localization.core.measurements import Bearing, Belief, Range
from wsn_localization.nodes import messages
from wsn_localization.nodes.belief_messages import belief_from, belief_message
from wsn_localization.nodes.belief_post import inbox_of
from wsn_localization.nodes.markers import map_markers

FULL = Beacon(
    "0090", (1, 2, 3), (0.2, 0.2, 0.3), 0.5, 0.05, Status.AMBIGUOUS, True, (1, -2, 3), 0.7
)
UNPLACED = Beacon("1E3", (math.nan,) * 3, (math.inf,) * 3, status=Status.UNPLACED)
MAP = BeaconMap(
    {"0090": FULL, "no": Beacon("no", (4, 5, 6))},
    "hall",
    "the start pose",
    Radio(1.07, 0.01, -0.25, 0.02, 0.1, 0.05),
)


def over_the_wire(message):
    return deserialize_message(serialize_message(message), type(message))


@pytest.mark.parametrize("beacon_map", [MAP, BeaconMap()])
def test_a_map_survives_its_message(beacon_map):
    assert messages.map_from(over_the_wire(messages.map_message(beacon_map, 1.5))) == beacon_map


def test_an_unplaced_beacon_is_sent_but_not_drawn():
    beacon_map = BeaconMap({UNPLACED.id: UNPLACED})
    assert list(messages.map_from(messages.map_message(beacon_map, 0)).beacons) == ["1E3"]
    assert [marker.action for marker in map_markers(beacon_map).markers] == [3]  # DELETEALL


@pytest.mark.parametrize(
    "change",
    [{"position": (math.nan, 0, 0)}, {"sigma": (-1, 1, 1)}, {"correlation": 2}, {"id": "no"}],
)
def test_an_impossible_map_is_refused_by_field(change):
    wrong = replace(MAP, beacons={**MAP.beacons, "0090": replace(FULL, **change)})
    with pytest.raises(InputError, match=next(iter(change))):
        messages.map_from(messages.map_message(wrong, 0))


@pytest.mark.parametrize("t", [0.0, 0.0127, 409.1, 1_700_000_000.05])
def test_a_time_survives_its_stamp_to_the_last_bit(t):
    assert messages.seconds(messages.stamp_at(t)) == t


def test_the_covariance_is_laid_out_as_ros_expects():
    covariance = np.diag([1.0, 2, 3, 4])
    covariance[0, 3] = covariance[3, 0] = 0.5
    estimate = Estimate(2.5, 1, 2, 3, -3.0, covariance)
    message = over_the_wire(messages.estimate_message(estimate, messages.header_at(2.5, "map")))
    assert message.pose.covariance[[0, 7, 14, 35, 5, 30]].tolist() == [1, 2, 3, 4, 0.5, 0.5]
    assert messages.estimate_from(message).yaw == pytest.approx(-3)


def test_a_belief_survives_its_message():
    spread = np.arange(16.0).reshape(4, 4)
    readings = (Bearing(7.25, "0090", "r2", -0.5, 0.25), Range(7.375, "r1", "1E3", 4.5))
    covariance, tags = tuple((spread @ spread.T).flat), (("0090", (0.2, 0, 0.4)),)
    belief = Belief(7.5, "r1", (1, 2, 3), -3, covariance, (4, 5, 6), 0.25, 2, tags, readings)
    assert belief_from(over_the_wire(belief_message(belief, "map"))) == belief


def test_any_id_has_a_topic_of_its_own():
    ids = ["r1", "R1", "0090", "a_b", "a__b", "a/b", "a b", "_", "Küche", "x" * 300]
    assert len({inbox_of(name) for name in ids}) == len(ids)
    assert all(validate_full_topic_name(f"/beliefs/{inbox_of(name)}") for name in ids)


def test_markers_show_the_ellipse_the_mirror_and_what_is_set_aside():
    markers = map_markers(MAP, set_aside=["no"]).markers
    assert [each.text for each in markers if each.text] == ["0090 (ambiguous)", "no (set aside)"]
    (mirror,) = [each for each in markers if each.ns == "mirrors"]
    assert mirror.pose.position.y == -2
    (ellipse,) = [each for each in markers if each.ns == "ellipses"]
    assert ellipse.scale.x == pytest.approx(2 * math.sqrt(5.991 * 0.06))
    turn = ellipse.pose.orientation
    assert math.tan(2 * math.atan2(turn.z, turn.w)) == pytest.approx(1)
