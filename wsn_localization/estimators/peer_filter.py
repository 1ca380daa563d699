"""A robot's filter in which other robots serve as beacons that move, and are not quite sure."""

from __future__ import annotations

import math

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.geometry import Array, wrap
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.watchdog import Finding
from wsn_localization.models.batch import Anchor, Batch

_ERROR_SECONDS = 15.0  # how long a peer's error lasts while readings hold its covariance steady
_UPDATED = 0.999
_KNOWN_YAW_VARIANCE = 1.0
_MOST_PEERS = 10
_JITTER = 1e-8 * np.eye(4)


class PeerFilter(RobotFilter):
    """A block ("place", peer) holds where the peer's tag really is, and its yaw.

    What the peer believes is off by an error that lasts, so hearing it again is no second opinion.
    From one belief to the next, its error is first carried along its path. On each axis where its
    variance has then changed by the factor g, the error goes on as min(g, 1) e + noise. That is
    exact for a Kalman filter which has only drifted, or only been updated. One that has done both
    also forgets its error with time.
    """

    def __init__(self, beacon_map: BeaconMap, settings: Settings) -> None:
        super().__init__(beacon_map, settings)
        self._anchors: dict[str, tuple[float, Anchor]] = {}  # stalest first

    def update(self, batch: Batch, learn: bool = True) -> tuple[Array, list[Finding]]:
        self._follow_peers(batch)
        return super().update(batch, learn)

    def update_bearings(self, batch: Batch, learn: bool = True) -> list[Finding]:
        self._follow_peers(batch)
        return super().update_bearings(batch, learn)

    def update_cues(self, batch: Batch, learn: bool = True) -> list[Finding]:
        self._follow_peers(batch)
        return super().update_cues(batch, learn)

    def _motion_of_peers(self, batch: Batch) -> Array:
        moves = np.zeros((4, len(batch.link)))
        for row, each in enumerate(batch.readings):
            if each.anchor:
                moves[:, row] = each.anchor.pose - self._anchors[each.beacon][1].pose
        return moves

    def _follow_peers(self, batch: Batch) -> None:
        state, anchors = self.state, self._anchors
        latest = {each.beacon: (each.t, each.anchor) for each in batch.readings if each.anchor}
        for name, (t, anchor) in latest.items():
            before = anchors.pop(name, None)
            anchors[name] = t, anchor
            if before and ("place", name) in state.blocks:
                self._carry(state.blocks["place", name], before[1], anchor, abs(t - before[0]))
            else:
                state.add(("place", name), anchor.pose, anchor.covariance)
        while len(anchors) > max(_MOST_PEERS, len(latest)):
            stalest = next(iter(anchors))
            del anchors[stalest]
            if ("place", stalest) in state.blocks:
                state.remove(("place", stalest))

    def _carry(self, block: slice, old: Anchor, new: Anchor, seconds: float) -> None:
        state = self.state
        F = np.eye(4)
        if old.covariance[3, 3] < _KNOWN_YAW_VARIANCE:
            F[:2, 3] = old.pose[1] - new.pose[1], new.pose[0] - old.pose[0]
        root = np.linalg.cholesky(F @ old.covariance @ F.T + _JITTER)
        inverse = np.linalg.inv(root)
        growths, turn = np.linalg.eigh(inverse @ (new.covariance + _JITTER) @ inverse.T)
        kept = np.minimum(growths, 1.0)
        if growths[0] < _UPDATED:
            kept *= math.exp(-seconds / _ERROR_SECONDS)
        axes = root @ turn
        jacobian = (axes * kept) @ turn.T @ inverse @ F
        error = state.x[block] - old.pose
        error[3] = wrap(error[3])
        state.x[block] = new.pose + jacobian @ error
        state.transform(block, block, jacobian)
        state.P[block, block] += (axes * (growths - kept**2)) @ axes.T
