"""Thins each line's cues to a few a second, each the middle of those it stands for."""

from __future__ import annotations

from collections.abc import Sequence

from wsn_localization.models.batch import Heard, Kind
from wsn_localization.models.cues import middle_of

# Many receivers smooth what they report, so more than this rate tells nothing new.
_PAUSE = 0.2873
_MOST_LINES = 2000


class Spells:
    """The first cue after a pause passes at once."""

    def __init__(self) -> None:
        self._lines: dict[tuple[str, str, Kind], tuple[float, list[Heard]]] = {}  # stalest first

    def __call__(self, readings: Sequence[Heard]) -> list[Heard | None]:
        """For each reading, None or the cue that ends with it."""
        return [self._hear(each) for each in readings]

    def _hear(self, reading: Heard) -> Heard | None:
        line = reading.tag, reading.beacon, reading.kind
        passed, spell = self._lines.pop(line, (-1e300, []))
        spell = [*spell, reading] if abs(reading.t - passed) < 2 * _PAUSE else [reading]
        due = abs(reading.t - passed) >= _PAUSE
        self._lines[line] = (reading.t, []) if due else (passed, spell[-64:])
        if len(self._lines) > _MOST_LINES:
            del self._lines[next(iter(self._lines))]
        return middle_of(spell) if due else None
