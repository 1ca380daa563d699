"""The `peer` node: localizes one robot of a fleet, with the help of the other robots' peers."""

from __future__ import annotations

from collections.abc import Container, Sequence

from nav_msgs.msg import Odometry
from rclpy.timer import Timer
from std_srvs.srv import Empty

import wsn_localization.msg as msg
from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import SettingError
from wsn_localization.core.measurements import Reading
from wsn_localization.core.node_settings import PeerSettings
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.peer import Peer
from wsn_localization.formats.odometry_stream import Sample, Step
from wsn_localization.nodes.belief_messages import belief_from, belief_message
from wsn_localization.nodes.belief_post import TOPIC, BeliefPost
from wsn_localization.nodes.inputs import ids_of, involves
from wsn_localization.nodes.localizer import LocalizerNode
from wsn_localization.nodes.managed import run_node
from wsn_localization.nodes.map_source import MapSource
from wsn_localization.nodes.messages import seconds
from wsn_localization.nodes.namespaces import id_of
from wsn_localization.nodes.polling import waiting_messages


class PeerNode(LocalizerNode):
    """With the `motion` velocity or ctra there is no odometry, and the node's clock drives it."""

    def __init__(self) -> None:
        super().__init__("peer", PeerSettings)
        self._maps = MapSource(self, self._track_in)
        self._timer: Timer | None = None
        self._stranger: str | None = None  # the topic of readings that were not this robot's
        self._has_own_readings = False
        self._post: BeliefPost | None = None
        self._belief_topic = str(self.resolve_topic_name(TOPIC))
        self.diagnostics.watch(self._belief_topic)
        self.create_service(Empty, "reinitialize_global_localization", self.on_reinitialize)

    @property
    def options(self) -> PeerSettings:
        return self.parameters[PeerSettings]

    @property
    def robot(self) -> str:
        return self.options.robot_id or id_of(self.get_namespace())

    @property
    def _takes_odometry(self) -> bool:
        return self.parameters[Settings].motion in ("auto", "odometry")

    def configure(self) -> None:
        if not self.robot:
            raise SettingError("setting robot_id: a peer needs it, or a namespace to be named by")
        self.parameters[Settings].require_method(("auto", "distributed"), "run a peer")
        super().configure()
        self.diagnostics.name = f"{self.get_name()} {self.robot}: localization"
        self._stranger, self._has_own_readings = None, False
        self._maps.open(self.options.map_file)
        to_all = self.options.beliefs_to == "all"
        self._post = BeliefPost(self, self.own_ids(), to_all, self._on_belief)
        if not self._takes_odometry:
            self._timer = self.every(1 / self.options.tag_rate, self.guarded(self._coast))

    def cleanup(self) -> None:
        super().cleanup()
        self._maps.close()
        if self._post is not None:
            self._post.close()
            self._post = None
        if self._timer is not None:
            self.destroy_timer(self._timer)
            self._timer = None

    def own_ids(self) -> set[str]:
        return ids_of(self.robot, self.parameters[Settings])

    def beacons(self) -> Container[str]:
        return self._maps.beacons()

    def renew_estimator(self) -> None:
        self._maps.use_again()

    def missed_odometry(self) -> list[str]:
        return super().missed_odometry() if self._takes_odometry else []

    def report(self) -> None:
        unheard = self._stranger and not self._has_own_readings
        if unheard and self.diagnostics.has_run_for(self.options.silence_timeout):
            text = f"{self._stranger}: no reading names {self.robot!r}; set robot_id or tags"
            self.diagnostics.warn("no own readings", text)
        super().report()
        self._maps.review(self.health().set_aside)

    def take(self, topic: str, readings: Sequence[Reading]) -> None:
        if readings and not self._has_own_readings:
            own = self.own_ids()
            self._stranger = topic
            self._has_own_readings = any(involves(each, own) for each in readings)
        super().take(topic, readings)

    def on_odometry(self, message: Odometry) -> None:
        if self._takes_odometry:
            super().on_odometry(message)

    def advance(self, step: Step) -> None:
        t, peer, post = step.sample.t, self.estimator, self._post
        if not isinstance(peer, Peer) or post is None:
            super().advance(step)
            return
        # There are more beliefs than odometry messages, and the executor takes one of each in turn.
        for subscription in post.subscriptions:
            for message in waiting_messages(subscription):
                self._on_belief(message)
                if seconds(message.header.stamp) > t:
                    break
        super().advance(step)
        if belief := peer.belief(t):
            post.send(belief_message(belief, self.options.global_frame_id), peer.listeners())

    def _coast(self) -> None:
        now = self.now()
        last = self.latest.t if self.latest else now
        if now != last or self.latest is None:
            self.take_readings_until(now)
            self.advance(Step(Sample(now, None), min(last, now), None, now < last))

    def _on_belief(self, message: msg.Belief) -> None:
        if message.robot_id == self.robot:
            return
        topic, frame, peer = self._belief_topic, message.header.frame_id, self.estimator
        self.diagnostics.heard(topic)
        if not isinstance(peer, Peer):
            return
        if frame.lstrip("/") != self.options.global_frame_id:
            self.drop("belief in another frame")
            cause = f"is in the frame {frame!r}, not {self.options.global_frame_id!r}"
            self.diagnostics.warn("belief's frame", f"{topic}: {message.robot_id!r} {cause}")
        elif not message.robot_id:
            self.drop("invalid belief")
        elif self._is_running() and _concerns(message, peer):
            peer.add(belief_from(message))

    def _is_running(self) -> bool:
        """While its own clock stands still, beliefs would only pile up in the estimator."""
        return self.latest is not None and not self.missed_odometry()

    def _track_in(self, beacon_map: BeaconMap | None) -> None:
        settings = self.parameters[Settings]
        if self._takes_odometry:
            settings = self.settings.changed({"motion": "odometry"})
        self.use(None if beacon_map is None else Peer(beacon_map, settings, self.robot))


def _concerns(message: msg.Belief, peer: Peer) -> bool:
    """Whether either robot has measured the other. In a large fleet, most have not."""
    senders = {message.robot_id, *(tag.id for tag in message.tags)}
    targets = {each.target_id for each in (*message.ranges, *message.bearings)}
    return not (senders.isdisjoint(peer.listeners()) and targets.isdisjoint(peer.tags))


def main() -> int:
    return run_node(PeerNode)
