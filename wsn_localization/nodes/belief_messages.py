"""Converts between the message that peers exchange and its record."""

from __future__ import annotations

from operator import attrgetter

import numpy as np
from geometry_msgs.msg import Point, Vector3

import wsn_localization.msg as msg
from wsn_localization.core.measurements import Bearing, Belief, Range
from wsn_localization.nodes import messages
from wsn_localization.nodes.messages import seconds, vector_from, xyz
from wsn_localization.nodes.radio_messages import (
    bearing_from,
    bearings_message,
    range_from,
    ranges_message,
)

_UPPER = np.triu_indices(4)


def belief_message(belief: Belief, frame: str) -> msg.Belief:
    header = messages.header_at(belief.t, frame)
    ranges = [each for each in belief.readings if isinstance(each, Range)]
    bearings = [each for each in belief.readings if isinstance(each, Bearing)]
    return msg.Belief(
        header=header,
        robot_id=belief.robot,
        hops=int(belief.hops),
        position=xyz(Point, belief.position),
        yaw=float(belief.yaw),
        covariance=np.array(belief.covariance, dtype=float).reshape(4, 4)[_UPPER],
        velocity=xyz(Vector3, belief.velocity),
        yaw_rate=float(belief.yaw_rate),
        tags=[msg.TagMount(id=tag, lever_arm=xyz(Vector3, arm)) for tag, arm in belief.tags],
        ranges=ranges_message(header, ranges).ranges,
        bearings=bearings_message(header, bearings).bearings,
    )


def belief_from(message: msg.Belief) -> Belief:
    """As it was sent. Whether it can be true is for the estimator to judge."""
    t, robot = seconds(message.header.stamp), message.robot_id
    covariance = np.zeros((4, 4))
    covariance[_UPPER] = covariance.T[_UPPER] = message.covariance
    readings: list[Range | Bearing] = [
        *(range_from(each, seconds(each.stamp) or t, robot) for each in message.ranges),
        *(bearing_from(each, seconds(each.stamp) or t, robot) for each in message.bearings),
    ]
    return Belief(
        t,
        robot,
        vector_from(message.position),
        message.yaw,
        tuple(covariance.ravel().tolist()),
        vector_from(message.velocity),
        message.yaw_rate,
        message.hops,
        tuple((tag.id, vector_from(tag.lever_arm)) for tag in message.tags),
        tuple(sorted(readings, key=attrgetter("t"))),
    )
