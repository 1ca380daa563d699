"""What the smoother finds."""

from __future__ import annotations

from dataclasses import dataclass

from wsn_localization.core.geometry import Array
from wsn_localization.solvers.placement import Placement
from wsn_localization.solvers.unknowns import Unknowns


@dataclass(frozen=True)
class Solution:
    """The pose at `t` and the `values` of the unknowns, with the covariance of both together.

    `located` marks the beacons that are pinned down. `doubtful` has the best guess at the others.
    `kinds` holds the white noise level of each kind of reading that there was.
    """

    t: float
    pose: Array
    values: Array
    covariance: Array
    levels: Array
    kinds: set[int]
    unknowns: Unknowns
    located: Array
    doubtful: dict[str, Placement]
