"""What is planned for: an area with its walls, a radio, and the cells that stand for the area."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.declaration import SettingGroup, setting
from wsn_localization.core.errors import SettingError
from wsn_localization.core.geometry import Array
from wsn_localization.simulation.radio import crosses
from wsn_localization.simulation.site import Wall
from wsn_localization.solvers.fixes.fitting import USUAL_NOISE

_WORST_USEFUL_GDOP = 6.0
_ON_THE_WALL = 0.08  # m; so close, a map cannot say on which face a beacon hangs
_NARROWEST, _WIDEST = 0.1, 1e5  # m


@dataclass(frozen=True, kw_only=True)
class PlanSettings(SettingGroup):
    area: tuple[float, ...] | None = setting(float, None, "x0, y0, x1, y1.", unit="m", count=4)
    reach: float | None = setting(float, None, "The radio's range.", unit="m", low=0.1, high=1e6)
    measures: str = setting(str, "range", "What the radio gives.", choices=("range", "tdoa"))
    noise: float | None = setting(float, None, "Sigma of one path.", unit="m", low=1e-4, high=100)
    height: float = setting(float, 0.0, "The z of the tags.", unit="m", low=-1e5, high=1e5)
    spatial: bool = setting(bool, False, "Whether that height must be found too.")
    max_error: float | None = setting(float, None, "More is blind.", unit="m", low=1e-4, high=1e4)
    add: int = setting(int, 0, "How many beacons to propose.", low=0, high=200)
    mount: str = setting(str, "anywhere", "Where they may go.", choices=("anywhere", "walls"))
    mount_heights: tuple[float, ...] = setting(
        float, (), "The z that they may have.", unit="m", low=-1e5, high=1e5, count=0
    )


class Site:
    """The settings with their gaps filled from the map. `area` (2, 2) has two corners."""

    def __init__(self, beacon_map: BeaconMap, walls: Sequence[Wall], given: PlanSettings) -> None:
        self.walls, self.height = walls, given.height
        self.reach = given.reach or math.inf
        self.dimensions = 3 if given.spatial else 2
        self.by_differences = given.measures == "tdoa"
        radio = beacon_map.radio
        learnt = math.hypot(radio.range_noise, radio.link_noise) if radio else 0.0
        self.noise = given.noise or learnt or USUAL_NOISE
        self.max_error = given.max_error or _WORST_USEFUL_GDOP * self.noise
        self.area = _area(beacon_map, walls, given.area)

    @property
    def fewest(self) -> int:
        """The beacons that a position needs, its mirror image aside."""
        return self.dimensions + self.by_differences

    def grid(self, cells: int) -> Array:
        """The centres (rows, columns, 3) of about this many cells, which are nearly square."""
        size = self.area[1] - self.area[0]
        counts = np.clip(np.round(size * math.sqrt(cells / size.prod())), 2, cells // 2)
        x, y = ((np.arange(count) + 0.5) / count for count in counts)
        flat = self.area[0] + size * np.stack(np.meshgrid(x, y), axis=-1)
        return np.dstack([flat, np.full(flat.shape[:2], self.height)])

    def heard(self, beacons: Array, points: Array) -> Array:
        """(m, n): whether each beacon is in reach of each point, with no wall between them."""
        heard = np.linalg.norm(beacons[:, None] - points, axis=2) <= self.reach
        for wall in self.walls:
            # Only a path from one side of the wall's line to the other can cross it.
            across = np.subtract(wall.end, wall.start)[::-1] * (1, -1)
            near, far = ((each[:, :2] - wall.start) @ across for each in (beacons, points))
            near *= np.abs(near) > _ON_THE_WALL * np.linalg.norm(across)
            rows, columns = np.nonzero(heard & (near[:, None] * far < 0))
            heard[rows, columns] = ~crosses(beacons[rows, :2], points[columns, :2], wall)
        return np.asarray(heard)

    def in_a_wall(self, places: Array) -> Array:
        """Which places (m, 2 or 3) are on neither face of a wall that divides the area."""
        inside = np.zeros(len(places), dtype=bool)
        corners = np.array(list(itertools.product(*self.area.T)))
        for wall in self.walls:
            along, gaps = np.subtract(wall.end, wall.start), places[:, :2] - wall.start
            sides = (corners - wall.start) @ (along[::-1] * (1, -1))
            if sides.min() < 0 < sides.max():
                shares = np.clip(gaps @ along / (along @ along), 0, 1)
                inside |= np.linalg.norm(gaps - shares[:, None] * along, axis=1) <= _ON_THE_WALL
        return inside


def _area(beacon_map: BeaconMap, walls: Sequence[Wall], given: Sequence[float] | None) -> Array:
    if given:
        corners = np.reshape(given, (2, 2))
        if not _is_area(corners):
            raise SettingError(
                f"setting area: x1 and y1 must exceed x0 and y0 by {_NARROWEST} to {_WIDEST:g} m"
            )
        return corners
    places = [each.position[:2] for each in beacon_map.located().values()]
    places += [end for wall in walls for end in (wall.start, wall.end)]
    corners = np.array([np.min(places, axis=0), np.max(places, axis=0)] if places else [0.0, 0.0])
    if not _is_area(corners):
        raise SettingError("the beacons and walls span no usable area: give --area x0,y0,x1,y1")
    return corners


def _is_area(corners: Array) -> bool:
    size = corners[1] - corners[0]
    return bool(np.all((size >= _NARROWEST) & (size <= _WIDEST)))
