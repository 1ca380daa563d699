"""Places one beacon with no first guess, from ranges taken at known points of a plane."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wsn_localization.core.beacon_map import Status
from wsn_localization.core.geometry import Array
from wsn_localization.models.ranging import MIN_SQUARED_RISE
from wsn_localization.solvers.multistart import SmallProblem, inside, starts_on_circle

SQUARED_RISE_SIGMA = 30.0  # m^2; ceilings of 10 m are within reach
FEWEST_READINGS = 8
_MOST_READINGS, _MOST_FOR_STARTS = 120, 40
# The mirror image is ruled out when it costs this much more than the best place.
DECISIVE = 20.0
# Past this share of its distance, a beacon's uncertainty is an arc and no ellipse.
_WIDEST_ARC = 0.15


@dataclass(frozen=True)
class Placement:
    """`best` and `rival` are x, y and the squared height above the tag.

    `rival` is the next best minimum, or else the mirror image across the path, and `margin` is how
    much worse it fits. `arc` is the best place's uncertainty as a share of its distance.
    `rival_excluded` says that the rival is out of bounds.
    """

    best: Array
    covariance: Array
    rival: Array
    margin: float
    arc: float
    rival_excluded: bool = False

    @property
    def places(self) -> tuple[Array, Array]:
        return self.best, self.rival

    def against(self, present: Array) -> tuple[Array, float]:
        """Of its two places, that further from `present` (x, y), and how much worse it fits."""
        best, rival = (np.hypot(*(place[:2] - present)) for place in self.places)
        further = self.rival if rival > best else self.best
        return further, self.margin if best <= rival else -self.margin

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.covariance[0, 0] + self.covariance[1, 1]))

    @property
    def status(self) -> Status:
        if self.arc > _WIDEST_ARC:
            return Status.UNPLACED
        return Status.LOCATED if self.margin > DECISIVE else Status.AMBIGUOUS


def across(points: Array) -> Array:
    """The unit normal of the line that fits the points (n, 2) best."""
    centred = points @ [1, 1j]
    centred -= centred.mean()
    along = np.angle(centred @ centred) / 2
    return np.array([-np.sin(along), np.cos(along)])


def mirrored(place: Array, points: Array) -> Array:
    """The image of a place (x, y, squared height) across the line that fits the points."""
    normal = across(points)
    image = place.copy()
    image[:2] -= 2 * normal * ((place[:2] - points.mean(axis=0)) @ normal)
    return image


def place_beacon(
    points: Array,
    distances: Array,
    shares: Array,
    noise: float,
    bounds: tuple[float, ...] | None = None,
) -> Placement:
    """`shares` is how much of an independent reading each distance is worth."""
    if len(distances) < FEWEST_READINGS:
        return _somewhere_around(points, distances)
    points, distances, shares = _thinned(points, distances, shares)

    def model(places: Array) -> tuple[Array, Array]:
        x, y = places[:, :1] - points[:, 0], places[:, 1:2] - points[:, 1]
        lengths = np.sqrt(x * x + y * y + places[:, 2:])
        slopes = np.stack([x / lengths, y / lengths, 0.5 / lengths], axis=1)
        return distances - lengths, np.swapaxes(slopes, 1, 2)

    typical = float(np.median(distances))
    reach = 10 * typical
    minima = SmallProblem(
        model,
        prior_mean=np.r_[points.mean(axis=0), 0.0],
        prior_sigma=np.array([reach, reach, SQUARED_RISE_SIGMA]),
        expected_sigma=noise,
        share=shares,
        floor=np.array([-np.inf, -np.inf, MIN_SQUARED_RISE]),
        patience=1e-3,
    ).solve(_starts(points, distances, noise))

    spreads = np.sqrt(minima.covariances[:, 0, 0] + minima.covariances[:, 1, 1])
    allowed = inside(minima.parameters[:, :2], bounds, 2 * spreads)
    first = int(np.argmin(minima.costs + 2 * DECISIVE * ~allowed))
    best, covariance = minima.parameters[first], minima.covariances[first]
    apart = np.linalg.norm(minima.parameters[:, :2] - best[:2], axis=1) > 3 * spreads[first]
    rivals = np.flatnonzero(apart & allowed)
    arc = float(spreads[first] / typical)
    if not len(rivals):
        image = mirrored(best, points)
        excluded = not inside(image[None, :2], bounds, 2 * spreads[first])[0]
        return Placement(best, covariance, image, np.inf, arc, excluded)
    margin = float(minima.costs[rivals[0]] - minima.costs[first])
    return Placement(best, covariance, minima.parameters[rivals[0]], margin, arc)


def _somewhere_around(points: Array, distances: Array) -> Placement:
    centre = np.r_[points.mean(axis=0), MIN_SQUARED_RISE]
    squared = float(np.median(distances)) ** 2
    return Placement(centre, np.diag([squared, squared, squared**2]) / 2, centre, 0.0, np.inf)


def _thinned(points: Array, distances: Array, shares: Array) -> tuple[Array, Array, Array]:
    """Readings spread evenly over the information, each standing in for those around it."""
    if len(distances) <= _MOST_READINGS:
        return points, distances, shares
    total = np.cumsum(shares)
    marks = (np.arange(_MOST_READINGS) + 0.5) * total[-1] / _MOST_READINGS
    kept, repeats = np.unique(np.searchsorted(total, marks), return_counts=True)
    return points[kept], distances[kept], np.minimum(repeats * total[-1] / _MOST_READINGS, 1.0)


def _starts(points: Array, distances: Array, noise: float) -> Array:
    """Places on the circles of two near readings, at several heights, with their mirror images."""
    starts, step = [], max(len(distances) // _MOST_FOR_STARTS, 1)
    points, distances = points[::step], distances[::step]
    for centre in np.argsort(distances)[[len(distances) // 8, len(distances) // 3]]:
        rises = np.maximum((distances[centre] * np.array([0.0, 0.5, 0.8])) ** 2, MIN_SQUARED_RISE)
        places, costs = starts_on_circle(
            np.tile(points, (len(rises), 1, 1)),
            distances,
            np.repeat(rises[:, None], len(distances), axis=1),
            centre,
            noise,
        )
        level = int(np.argmin(costs[:, 0]))
        found = np.column_stack([places[level], [rises[level]] * 2])
        starts += [*found, mirrored(found[0], points)]
    return np.array(starts)
