"""Chooses places for more beacons: one by one, and then each anew while that helps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from wsn_localization.core.errors import SettingError
from wsn_localization.core.estimates import Progress
from wsn_localization.core.geometry import Array
from wsn_localization.planning.coverage import Blind, cover
from wsn_localization.planning.site import Site
from wsn_localization.solvers.dilution import directions
from wsn_localization.solvers.fixes.small import dot, gram, inverse, outer, times, trace

_CELLS, _CEILING_SPOTS, _MOST_WALL_SPOTS = 1200, 200, 400
_OFF_THE_WALL = 0.1  # m, so that a beacon is on one side of it
_APART = 0.04  # of the area's shorter side, between two beacons
_SHORTLIST, _ROUNDS = 4, 3
_MOST_STARTS, _BEACONS_TO_TRY = 3, 9  # few beacons get several starts
_ELSEWHERE = 0.3  # of the area's shorter side, from a new start to the earlier layouts
# A point costs its error as a share of the largest useful one. A blind one costs this much more,
_BLIND = 3.0
_MISSING = 0.5  # and this for each beacon that it lacks, so that a first beacon counts too.
_OFF_LINE = 5.0  # sigmas of noise by which beacons must leave a line to tell its sides apart


def mounting_places(site: Site, heights: Sequence[float], on_walls: bool) -> Array:
    """(c, 3): along the area's edge, on both faces of each wall, and perhaps under the ceiling."""
    (x0, y0), (x1, y1) = site.area + np.array([[1], [-1]]) * _inset(site)
    corners = np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
    lines = list(zip(corners, np.roll(corners, 1, axis=0), strict=True))
    for wall in site.walls:
        along = np.subtract(wall.end, wall.start)
        if length := np.linalg.norm(along):
            aside = _OFF_THE_WALL * along[::-1] * (1, -1) / length
            lines += [(wall.start + way * aside, wall.end + way * aside) for way in (1, -1)]
    lengths = np.array([np.linalg.norm(end - start) for start, end in lines])
    spacing = max(lengths[:4].sum() / 80, lengths.sum() / _MOST_WALL_SPOTS)
    spots = [corners]
    for (start, end), length in zip(lines, lengths, strict=True):
        count = max(round(length / spacing), 1)
        spots.append(start + (end - start) * (np.arange(count)[:, None] + 0.5) / count)
    flat = np.vstack(spots)
    flat = flat[((site.area[0] <= flat) & (flat <= site.area[1])).all(axis=1)]
    layers = [(flat, z) for z in heights]
    if not on_walls:
        layers.append((site.grid(_CEILING_SPOTS).reshape(-1, 3)[:, :2], max(heights)))
    places = np.vstack([np.column_stack([xy, np.full(len(xy), z)]) for xy, z in layers]).round(2)
    return np.asarray(places[~site.in_a_wall(places)])


def _inset(site: Site) -> float:
    """A wall may run along the area's edge."""
    return min(_OFF_THE_WALL, float(np.ptp(site.area, axis=0).min()) / 4)


def propose(
    site: Site, beacons: Array, doubts: Array, places: Array, count: int, progress: Progress | None
) -> Array:
    """(count, 3) of the `places`. Each is the one that helps most after those before it."""
    search = _Search(site, beacons, doubts, places)
    starts = min(max(_BEACONS_TO_TRY // count, 1), _MOST_STARTS)
    layouts: list[list[int]] = []
    for start in range(starts):
        # Moving one beacon at a time can get stuck, so each start begins away from the others.
        chosen = [search.first(away_from=[row for layout in layouts for row in layout])]
        for steps, _ in enumerate(_improve(search, chosen, count), start=1):
            if progress:
                progress((start + steps / count / (1 + _ROUNDS)) / starts)
        layouts.append(chosen)
    return np.asarray(search.places[search.in_order(min(layouts, key=search.cost))])


def _improve(search: _Search, chosen: list[int], count: int) -> Iterator[None]:
    """Fills `chosen` up, and then places each anew. Yields after each step."""
    while len(chosen) < count:
        chosen.append(search.best_after(chosen))
        yield
    for _ in range(_ROUNDS):
        before = list(chosen)
        for turn in range(count):
            chosen[turn] = search.best_after(chosen[:turn] + chosen[turn + 1 :], chosen[turn])
            yield
        if chosen == before:
            return


class _Search:
    """Places go by their row. The beacons that are there already come first."""

    def __init__(self, site: Site, beacons: Array, doubts: Array, places: Array) -> None:
        self._site, self._given = site, list(range(len(beacons)))
        self.places = np.vstack([beacons, places])
        self._doubts = np.r_[doubts, np.zeros(len(places))]
        self._points = site.grid(_CELLS).reshape(-1, 3)
        self._heard = site.heard(self.places, self._points)
        self._pairs = np.nonzero(self._heard)
        slopes = directions(self._points, self.places, site.dimensions)
        self._slopes = slopes * self._heard
        self._flat = (self.places[:, :2] - site.area.mean(axis=0)).T
        self._costs_so_far: dict[frozenset[int], float] = {}

    def first(self, away_from: list[int]) -> int:
        taken = self._near(away_from, _ELSEWHERE) | self._near(self._given, _APART)
        if not away_from or taken.all():
            return self.best_after([])
        return int(np.where(taken, np.inf, self._guesses(self._given)).argmin())

    def best_after(self, chosen: list[int], holder: int | None = None) -> int:
        """All places are ranked by a quick guess, and the first few by the real coverage."""
        rows = self._given + chosen
        guesses = self._guesses(rows)
        guesses[self._near(rows, _APART)] = np.inf
        ranked = [row for row in np.argsort(guesses)[:_SHORTLIST] if np.isfinite(guesses[row])]
        shortlist = list(dict.fromkeys(ranked if holder is None else [holder, *ranked]))
        if not shortlist:
            raise SettingError(f"setting add: there is room for only {len(chosen)} more beacons")
        return int(min(shortlist, key=lambda row: self.cost([*chosen, row])))

    def in_order(self, chosen: list[int]) -> list[int]:
        ordered: list[int] = []
        left = list(chosen)
        while left:
            ordered.append(left.pop(self._guesses(self._given + ordered)[left].argmin()))
        return ordered

    def cost(self, chosen: list[int]) -> float:
        key, rows = frozenset(chosen), self._given + chosen
        if key not in self._costs_so_far:
            costs = self._costs(*self._coverage(rows), self._heard[rows].sum(axis=0))
            self._costs_so_far[key] = float(costs.mean())
        return self._costs_so_far[key]

    def _near(self, rows: list[int], share: float) -> Array:
        """The places within this share of the area's shorter side of any of the rows."""
        gaps = np.linalg.norm(self.places[:, None] - self.places[rows], axis=2)
        return np.asarray((gaps < share * np.ptp(self._site.area, axis=0).min()).any(axis=1))

    def _coverage(self, rows: list[int]) -> tuple[Array, Array]:
        site, places = self._site, self.places[rows]
        found = cover(site, self._points, places, self._heard[rows], self._doubts[rows])
        return found.error, found.blind != Blind.NO

    def _costs(self, error: Array, blind: Array, counts: Array) -> Array:
        missing = np.maximum(self._site.fewest + 1 - counts, 0)
        share = np.minimum(error / self._site.max_error, 1e3)
        # Beyond the largest useful error, a smaller one is still a step on the way.
        share = np.where(share > 1, 2 - 1 / np.maximum(share, 1), share)
        return np.asarray(share + blind * (_BLIND + _MISSING * missing))

    def _guesses(self, rows: list[int]) -> Array:
        """What each place would change of the cost, by a rank-one update where it is heard.

        A point counts as free of a mirror image if it is so already, or if it then has a beacon to
        spare and they do not stand in a line.
        """
        site, (place, point) = self._site, self._pairs
        slopes, counts = self._slopes[:, rows], self._heard[rows].sum(axis=0)
        fisher, new, weight = gram(slopes), self._slopes[:, place, point], 1.0
        if site.by_differences:
            mean = slopes.sum(axis=1) / np.maximum(counts, 1)
            fisher, new = fisher - counts * outer(mean), new - mean[:, point]
            weight = (counts / (counts + 1))[point]
        prior = (site.noise / site.max_error / 10) ** 2 * np.eye(site.dimensions)[..., None]
        shape = inverse(fisher + prior)
        moved = times(shape[..., point], new)
        squared = trace(shape)[point] - weight * dot(moved, moved) / (1 + weight * dot(new, moved))
        error = site.noise * np.sqrt(np.abs(squared))

        blind = self._coverage(rows)[1]
        sided = (counts[point] >= site.fewest) & (self._depth(rows) > _OFF_LINE * site.noise)
        still_blind = blind[point] & ~(sided & (error <= site.max_error))
        before = self._costs(site.noise * np.sqrt(trace(shape)), blind, counts)[point]
        changes = self._costs(error, still_blind, counts[point] + 1) - before
        return np.bincount(place, changes, len(self.places)).astype(float)

    def _depth(self, rows: list[int]) -> Array:
        """For each pair, how far from one line the point's beacons would be with the new one."""
        (place, point), heard, flat = self._pairs, self._heard[rows], self._flat[:, rows]
        counts = heard.sum(axis=0)
        mean = flat @ heard / np.maximum(counts, 1)
        scatter = outer(flat) @ heard - counts * outer(mean)
        added = outer(self._flat[:, place] - mean[:, point]) * (counts / (counts + 1))[point]
        (a, b), (_, d) = scatter[..., point] + added
        return np.asarray(np.sqrt(np.abs((a + d) / 2 - np.hypot((a - d) / 2, b))))
