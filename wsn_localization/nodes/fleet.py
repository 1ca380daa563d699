"""The `fleet` node: localizes all members of a fleet in one filter."""

from __future__ import annotations

import math
import time
from collections import Counter

from diagnostic_msgs.msg import DiagnosticStatus
from tf2_msgs.msg import TFMessage

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import SettingError
from wsn_localization.core.estimates import Estimate, Health
from wsn_localization.core.node_settings import FleetSettings
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.fleet import Fleet
from wsn_localization.estimators.tags import Sighting
from wsn_localization.formats.odometry_stream import Sample
from wsn_localization.nodes.diagnostics import POSE_KNOWN, STANDING_BY, Diagnostics, status_message
from wsn_localization.nodes.estimating import EstimatingNode
from wsn_localization.nodes.fleet_inputs import Arrival, FleetInputs
from wsn_localization.nodes.fleet_member import FleetMember
from wsn_localization.nodes.inputs import CLOCK_TOLERANCE
from wsn_localization.nodes.managed import run_node
from wsn_localization.nodes.map_source import MapSource
from wsn_localization.nodes.messages import is_finite
from wsn_localization.nodes.namespaces import member_topics
from wsn_localization.nodes.sequencer import Sequencer
from wsn_localization.nodes.tag_outputs import TagOutputs

_TICK = 0.02  # s
_SEARCH_PERIOD = 0.5  # s
_HEALTH_PERIOD = 0.5  # s of the fleet's time


class FleetNode(EstimatingNode):
    """Members have namespaces of their own. Tags without one use the node's own radio topics."""

    def __init__(self) -> None:
        super().__init__("fleet", FleetSettings)
        self.diagnostics = Diagnostics("", [], self.warn)
        self._fleet: Fleet | None = None
        self._maps = MapSource(self, self._track_in)
        self._members: dict[str, FleetMember] = {}
        self._shared: FleetInputs | None = None
        self._sequencer = self._new_sequencer()
        self._healths: dict[str, Health] = {}
        self._examined = self._tags_told = -math.inf  # when last, in the fleet's time
        self._tag_outputs = TagOutputs(self, self.create_publisher(TFMessage, "/tf", 100))
        self._advance_safely = self.guarded(self._advance)
        self._apply_safely = self.guarded(self._apply)
        self.every(_TICK, self._tick)
        self.every(_SEARCH_PERIOD, self.guarded(self._find_members))

    @property
    def options(self) -> FleetSettings:
        return self.parameters[FleetSettings]

    def configure(self) -> None:
        if self.options.robot_id:
            raise SettingError("setting robot_id: the fleet node takes the setting members instead")
        self.parameters[Settings].require_method(("auto", "joint"), "run a joint fleet")
        self._maps.open(self.options.map_file)
        self._sequencer = self._new_sequencer()
        self._shared = FleetInputs(self, "", "robot", self.options, self._sequencer, self.warn)
        self.diagnostics = self._shared.diagnostics
        self.diagnostics.name = f"{self.get_name()}: members"
        for namespace in self.options.members:
            self._admit(namespace)

    def activate(self) -> None:
        for inputs in self._inputs():
            inputs.diagnostics.restart()

    def cleanup(self) -> None:
        self._track_in(None)
        self._maps.close()
        for inputs in self._inputs():
            inputs.close()
        self._members, self._shared = {}, None

    def reset(self) -> None:
        if self._fleet is not None:
            self._fleet.reset()
        self._forget_poses()
        for member in self._members.values():
            member.initial_pose.forget()

    def drop(self, cause: str) -> None:
        if self._shared is not None:
            self._shared.drop(cause)

    def health(self) -> Health:
        """Of the fleet as a whole, which is tracking while any member is."""
        healths = self._healths.values()
        state = "tracking" if any(each.state == "tracking" for each in healths) else "waiting"
        return Health(
            STANDING_BY if self._fleet is None else state,
            sum(each.used for each in healths),
            self._shared.dropped if self._shared else Counter(),
            set_aside=sorted({beacon for each in healths for beacon in each.set_aside}),
        )

    def report(self) -> None:
        self._examine()
        timeout, whole = self.options.silence_timeout, self.health()
        present = self._fleet.members() if self._fleet else []
        if not (present or self._members) and self.diagnostics.has_run_for(timeout):
            where = self.resolve_topic_name("ranges").rpartition("/")[0]
            text = f"no member so far: nobody publishes {where}/<id>/odom or a radio's topic"
            self.diagnostics.warn("no member", text)
        states = {name: self._healths[name].state for name in present}
        statuses = [self.diagnostics.status(whole, [], timeout, states, "member")]
        statuses[0].hardware_id = self.get_namespace()
        unheard = Health(STANDING_BY if self._fleet is None else "waiting")
        for name, member in self._members.items():
            statuses.append(member.status(self._healths.get(name, unheard)))
        statuses += [self._status_of_tag(name) for name in present if name not in self._members]
        self.tell(statuses)
        self._maps.review(whole.set_aside)

    def _status_of_tag(self, name: str) -> DiagnosticStatus:
        health, title = self._healths[name], f"{self.get_name()} {name}: localization"
        status = status_message(title, health, [], {}, health.warnings)
        status.hardware_id = name
        return status

    def _inputs(self) -> list[FleetInputs]:
        return [*self._members.values(), *([self._shared] if self._shared else [])]

    def _new_sequencer(self) -> Sequencer[Arrival]:
        return Sequencer(
            self.options.hold_back,
            self.parameters[Settings].late_window + self.options.hold_back + CLOCK_TOLERANCE,
            lambda arrival, offset: arrival.source.refuse(arrival.topic, offset),
        )

    def _track_in(self, beacon_map: BeaconMap | None) -> None:
        self._fleet = None if beacon_map is None else Fleet(beacon_map, self.parameters[Settings])
        self._forget_poses()

    def _forget_poses(self) -> None:
        self._healths, self._examined, self._tags_told = {}, -math.inf, -math.inf
        self._tag_outputs.publish({}, self.now(), self.options)
        for member in self._members.values():
            member.outputs.heading_known = False

    def _find_members(self) -> None:
        """A namespace is a member while it publishes a sensor's topic, and for a while after."""
        if self.options.members:
            return
        found = member_topics(self.get_topic_names_and_types(), self.get_namespace())
        timeout, most = self.parameters[Settings].member_timeout, self.options.max_members
        # This node's own subscriptions keep a topic in the graph.
        alive = [name for name, topics in found.items() if any(map(self.count_publishers, topics))]
        for name, member in list(self._members.items()):
            if name not in alive and time.monotonic() - member.heard > timeout:
                self._members.pop(name).close()
                self.get_logger().info(f"{name!r} has left")
        for name in alive:
            if name not in self._members and len(self._members) < most:
                self._admit(name)
            elif name not in self._members:
                text = f"{name!r} is not localized, since max_members ({most}) are present"
                self.diagnostics.warn("too many members", text)

    def _admit(self, namespace: str) -> None:
        member = FleetMember(self, namespace, self._sequencer)
        self._members[member.id] = member
        self.get_logger().info(f"{member.id!r} has joined")

    def _tick(self) -> None:
        wall = time.monotonic()
        for inputs in self._inputs():
            inputs.poll(wall)
        self._advance_safely(wall)

    def _advance(self, wall: float) -> None:
        due, went_back = self._sequencer.release(wall)
        if went_back:
            self.get_logger().info("the fleet's clock went back; restarting")
            self.reset()
        if self._fleet is None:
            return
        # With every measurement in before the first pose is asked for, none needs a rollback.
        for arrival in sorted(due, key=lambda each: isinstance(each.content, Sample)):
            self._apply_safely(self._fleet, arrival)
        t = self._sequencer.t
        if t - self._tags_told >= 0.9 / self.options.tag_rate:
            self._tags_told = t
            self._tell_tags(self._fleet, t)
        if t - self._examined >= _HEALTH_PERIOD:
            self._examine()

    def _apply(self, fleet: Fleet, arrival: Arrival) -> None:
        member, _, content = arrival
        if not isinstance(content, Sample):
            fleet.add(content)
        elif isinstance(member, FleetMember) and self._members.get(member.id) is member:
            self._tell_pose(fleet, member, content)

    def _tell_pose(self, fleet: Fleet, member: FleetMember, odometry: Sample) -> Estimate | None:
        if given := member.initial_pose.advance(odometry):
            fleet.add(given)
        estimate = self._estimate(fleet, odometry.t, member.id)
        if estimate is not None:
            member.publish(estimate, odometry)
        return estimate

    def _tell_tags(self, fleet: Fleet, t: float) -> None:
        """The members without odometry, at the fleet's time."""
        fleet.estimate(t, "")  # brings the list of members up to date
        sightings = {}
        for name in fleet.members():
            member = self._members.get(name)
            if member is None:
                estimate = self._estimate(fleet, t, name)
            elif not member.is_wheeled:
                estimate = self._tell_pose(fleet, member, Sample(t, None))
            else:
                continue
            if estimate is not None:
                sightings[name] = Sighting(estimate, self._healths.get(name, Health()).state)
        self._tag_outputs.publish(sightings, t, self.options)
        self._tag_outputs.draw(self.options.global_frame_id)

    def _estimate(self, fleet: Fleet, t: float, name: str) -> Estimate | None:
        estimate = fleet.estimate(t, name)
        if estimate is not None and not is_finite(estimate):
            self.drop("estimate not finite")
            return None
        return estimate

    def _examine(self) -> None:
        """Health costs a test of rigidity, so it is not asked for with every pose."""
        self._healths = {} if self._fleet is None else self._fleet.health()
        self._examined = self._sequencer.t
        for name, member in self._members.items():
            state = self._healths.get(name, Health()).state
            known = member.outputs.heading_known and state != "waiting"
            member.outputs.heading_known = known or state in POSE_KNOWN


def main() -> int:
    return run_node(FleetNode)
