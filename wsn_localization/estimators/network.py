"""Runs one `Peer` for each robot in this process, with a lossy network between them."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Estimate, Health
from wsn_localization.core.measurements import Belief, Measurement, tag_of
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.peer import Peer


class Network:
    """Each peer gets its own measurements, and the beliefs sent to it one `estimate` later."""

    def __init__(
        self,
        beacon_map: BeaconMap,
        settings: Settings,
        members: list[str],
        wheeled: Collection[str],
    ) -> None:
        self.peers = {}
        for name in members:
            motion = "odometry" if name in wheeled else "velocity"
            own = settings.changed({"motion": motion} if settings.motion == "auto" else {})
            self.peers[name] = Peer(beacon_map, own, name)
        self._by_tag = {tag: peer for peer in self.peers.values() for tag in peer.tags}
        self._settings, self._beacons = settings, beacon_map.beacons
        self._rng = np.random.default_rng(settings.seed)
        self._heard: dict[str, float] = {}
        self._mail: dict[str, list[Belief]] = {name: [] for name in members}

    def add(self, measurement: Measurement) -> None:
        if peer := self._by_tag.get(tag_of(measurement, self._beacons)):
            self._heard[peer.robot] = measurement.t
            peer.add(measurement)

    def estimate(self, t: float, robot: str) -> Estimate | None:
        peer, mail = self.peers[robot], self._mail[robot]
        if t - self._heard.get(robot, -np.inf) > self._settings.member_timeout:
            mail.clear()
            return None
        self._mail[robot] = [each for each in mail if each.t >= t]
        for belief in mail:
            if belief.t < t:
                peer.add(belief)
        estimate = peer.estimate(t)
        if told := peer.belief(t):
            self.send(told, peer.listeners())
        return estimate

    def send(self, belief: Belief, listeners: list[str]) -> None:
        for name in sorted({self._by_tag[tag].robot for tag in listeners if tag in self._by_tag}):
            if self._rng.random() >= self._settings.message_loss:
                self._mail[name].append(belief)

    def health(self) -> dict[str, Health]:
        return {name: peer.health() for name, peer in self.peers.items()}

    def notes(self, robot: str) -> Notes:
        return self.peers[robot].notes
