"""Finds two beacons whose ids are swapped in the map."""

from __future__ import annotations

import math

from wsn_localization.estimators.robot_filter import RobotFilter
from wsn_localization.estimators.search import Search
from wsn_localization.models.batch import Heard, Kind
from wsn_localization.models.odometry import Step
from wsn_localization.solvers.swaps import swapped_pair

_WINDOW, _COASTING_WINDOW = 5.0, 1.5  # s of readings for one check
_LONGEST_PAUSE = 120.0  # s between checks that find nothing


class SwapCheck:
    """In a room that is nearly symmetric, a mirrored pose explains a swap as well as two outliers.

    Only the true pose explains every link, once the pair is put right. `names` does that.
    """

    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        self.forget_time()

    def forget_time(self) -> None:
        """Drop a check that is under way, and keep the swaps that were found."""
        self._search: Search | None = None
        self._checked, self._pause = -math.inf, 1.0

    def corrected(self, reading: Heard) -> Heard:
        if not self.names:
            return reading
        beacon, reference = reading.beacon, reading.reference
        return reading._replace(
            beacon=self.names.get(beacon, beacon),
            reference=reference and self.names.get(reference, reference),
        )

    def review(
        self, robot_filter: RobotFilter, readings: list[Heard], odometer: Step, suspect: bool
    ) -> tuple[str, str] | None:
        """Gives the pair that is swapped from now on. It only looks when something is `suspect`."""
        t = readings[-1].t
        if self._search is None:
            if not suspect or self._checked <= t < self._checked + self._pause:
                return None
            self._search = Search(robot_filter, fresh=True)
        search = self._search
        for reading in readings:
            if reading.kind is Kind.DISTANCE and not reading.anchor:
                search.add(reading)
        if 0 <= search.age(t) < (_COASTING_WINDOW if robot_filter.coasts else _WINDOW):
            return None
        self._search, self._checked = None, t
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        seen, names = search.sightings(t, odometer)
        found = seen and swapped_pair(seen, search.fix, robot_filter.region is not None)
        if not found:
            return None
        first, second = sorted(names[link] for link in found)
        swap = {first: second, second: first}
        names_now = {name: name for name in swap} | self.names
        self.names = {k: swap.get(v, v) for k, v in names_now.items() if swap.get(v, v) != k}
        return first, second
