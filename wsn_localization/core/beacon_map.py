"""Where the beacons are, how well that is known, and what was learnt about the radios."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from wsn_localization.core.geometry import Array, Pose, Vector, compose, rotation, wrap

# An origin with these words says that nothing has told the map from its mirror image yet. The
# mirror's line runs through the two beacons that it quotes, or else it is the x axis.
MIRROR_OPEN = "the mirror image of the whole map fits as well"
# So begins the origin of a map that has its frame and its size from ranges alone.
OWN_FRAME = "a survey"


class Status(str, Enum):
    LOCATED = "located"
    AMBIGUOUS = "ambiguous"  # its mirror image fits as well
    UNPLACED = "unplaced"  # heard too little, or from too short a stretch


@dataclass(frozen=True)
class Beacon:
    """One beacon. Only a located one is used for tracking.

    `sigma` (x, y, z) and `correlation` (of x and y) give its uncertainty in the map's frame, or
    None where nobody stated one. `relative_sigma` is the horizontal part that remains after the
    whole map is shifted and turned to fit: what a tracker in this map feels. `hold` keeps it where
    it is during calibration. `mirror` is the other place that fits an ambiguous beacon. `yaw`
    is where its antenna array faces. `power` is the signal strength, in dBm at 1 m, of its link to
    the radio that the map was made with.
    """

    id: str
    position: Vector
    sigma: Vector | None = None
    correlation: float = 0.0
    relative_sigma: float | None = None
    status: Status = Status.LOCATED
    hold: bool = False
    mirror: Vector | None = None
    yaw: float | None = None
    power: float | None = None

    def horizontal_covariance(self) -> Array | None:
        """None unless it has an ellipse: a place, and a finite sigma above zero."""
        if self.sigma is None or self.status is Status.UNPLACED:
            return None
        x, y, _ = self.sigma
        if not 0 < x * y < math.inf:
            return None
        return np.array([[x * x, self.correlation * x * y], [self.correlation * x * y, y * y]])

    def moved(self, shift: Pose) -> Beacon:
        """In another frame, where its own has the pose `shift`."""

        def place(point: Vector) -> Vector:
            x, y, _ = compose(shift, (point[0], point[1], 0.0))
            return (x, y, point[2])

        mirror = None if self.mirror is None else place(self.mirror)
        yaw = None if self.yaw is None else wrap(self.yaw + shift[2])
        moved = replace(self, position=place(self.position), mirror=mirror, yaw=yaw)
        if self.sigma is None:
            return moved
        if (covariance := self.horizontal_covariance()) is None:
            worst = max(self.sigma[:2])
            return replace(moved, sigma=(worst, worst, self.sigma[2]), correlation=0.0)
        turned = rotation(shift[2]) @ covariance @ rotation(shift[2]).T
        x, y = np.sqrt(np.maximum(turned.diagonal(), 1e-18)).tolist()
        correlation = min(max(float(turned[0, 1]) / (x * y), -1.0), 1.0)
        return replace(moved, sigma=(x, y, self.sigma[2]), correlation=correlation)


@dataclass(frozen=True)
class Radio:
    """A reading is range_scale * distance + range_offset, plus a slow link error and noise."""

    range_scale: float
    range_scale_sigma: float
    range_offset: float
    range_offset_sigma: float
    range_noise: float
    link_noise: float


@dataclass(frozen=True)
class PathLoss:
    """Signal strength is a beacon's power - 10 * exponent * lg(distance), plus `shadowing` dB."""

    exponent: float
    exponent_sigma: float
    shadowing: float


@dataclass(frozen=True)
class BeaconMap:
    """Beacons by id. `origin` says in words what fixed the frame."""

    beacons: dict[str, Beacon] = field(default_factory=dict)
    frame: str = "map"
    origin: str = ""
    radio: Radio | None = None
    path_loss: PathLoss | None = None

    def __deepcopy__(self, memo: object) -> BeaconMap:
        return self

    @property
    def may_be_mirrored(self) -> bool:
        return MIRROR_OPEN in self.origin

    def located(self) -> dict[str, Beacon]:
        return {name: b for name, b in self.beacons.items() if b.status is Status.LOCATED}
