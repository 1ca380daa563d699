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

_ERROR_SECONDS = 15.0  # how long a peer's error lasts while its covariance stays the same
_MOST_PEERS = 10
_JITTER = 1e-8 * np.eye(4)


class PeerFilter(RobotFilter):
    """A block ("place", peer) holds where the peer's tag really is, and its yaw.

    What the peer believes is off by an error that lasts, so hearing it again is no second opinion.
    With L L' for its covariance, that error goes from one belief to the next as

        e+ = rho L+ inv(L) e + noise,  rho = exp(-dt / tau) sqrt(smaller trace / larger trace),

    which is exact for one axis of a Kalman filter that only drifts, or only updates.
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
        sizes = [each.covariance[0, 0] + each.covariance[1, 1] + 1e-8 for each in (old, new)]
        kept = math.exp(-seconds / _ERROR_SECONDS) * math.sqrt(min(sizes) / max(sizes))
        roots = np.linalg.cholesky(np.array([old.covariance, new.covariance]) + _JITTER)
        jacobian = kept * roots[1] @ np.linalg.inv(roots[0])
        error = state.x[block] - old.pose
        error[3] = wrap(error[3])
        state.x[block] = new.pose + jacobian @ error
        state.transform(block, block, jacobian)
        state.P[block, block] += (1 - kept**2) * new.covariance
