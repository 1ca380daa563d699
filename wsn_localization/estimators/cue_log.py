"""The cues that a search works from: a few for each line, each the middle of a short spell."""

from __future__ import annotations

import math
from collections import defaultdict

from wsn_localization.models import cues
from wsn_localization.models.batch import Heard, Kind

_SPELL_SECONDS, _SPELL_METRES, _LONGEST_SPELL = 0.5, 0.7, 25
# Signals tell a robot's heading only after a long way. A tag without odometry has no past.
_SPELLS, _MEMORY = 12, 120.0
_COASTING_SPELLS, _COASTING_MEMORY = 3, 4.0
_MOST_LINES, _LINES_USED = 64, 12


class CueLog:
    def __init__(self, coasts: bool) -> None:
        self.newest = -math.inf
        self._coasts = coasts
        self._spells: dict[tuple[str, str, Kind], list[Heard]] = {}  # stalest first
        self._open: dict[tuple[str, str, Kind], list[Heard]] = {}

    def add(self, reading: Heard) -> None:
        line, self.newest = (reading.tag, reading.beacon, reading.kind), reading.t
        spells = self._spells[line] = self._spells.pop(line, [])
        spell = self._open.setdefault(line, [])
        if spell and self._is_over(spell[0], reading):
            spells.append(cues.middle_of(spell))
            spell.clear()
            if len(spells) > (_COASTING_SPELLS if self._coasts else _SPELLS):
                del spells[0 if self._coasts else _densest(spells)]
        spell.append(reading)
        del spell[1:-_LONGEST_SPELL]
        if len(self._spells) > _MOST_LINES:
            stalest = next(iter(self._spells))
            del self._spells[stalest], self._open[stalest]

    def recent(self, t: float) -> dict[int, list[Heard]]:
        """By family. Of many signals, the strongest say most."""
        oldest = t - (_COASTING_MEMORY if self._coasts else _MEMORY)
        families = defaultdict(list)
        for line, spells in self._spells.items():
            if kept := [
                each for each in (*spells, cues.middle_of(self._open[line])) if each.t > oldest
            ]:
                families[cues.FAMILIES[line[2]]].append(kept)
        if cues.STRENGTH in families:
            families[cues.STRENGTH].sort(key=lambda kept: kept[-1].value)
        return {
            family: [each for kept in lines[-_LINES_USED:] for each in kept]
            for family, lines in sorted(families.items())
        }

    def _is_over(self, first: Heard, reading: Heard) -> bool:
        if self._coasts or reading.anchor:
            return reading.t - first.t > _SPELL_SECONDS
        way = reading.odometer.travelled - first.odometer.travelled
        return way > _SPELL_METRES or reading.t - first.t > _MEMORY / _SPELLS


def _densest(spells: list[Heard]) -> int:
    way = [each.odometer.travelled for each in spells]
    return min(
        range(1, len(way) - 1), key=lambda i: (way[i + 1] - way[i - 1]) / (way[-1] - way[i] + 5)
    )
