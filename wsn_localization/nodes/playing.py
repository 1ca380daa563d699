"""What the nodes that play a run share: they wait for listeners, play it at a speed, and end."""

from __future__ import annotations

import time

from wsn_localization.core.declaration import SettingGroup
from wsn_localization.nodes.managed import ManagedNode

_TICK = 0.01  # s
# A process that was held up loses this much time at most, instead of flooding its listeners.
_LONGEST_TICK = 0.1  # s
# Listeners need a moment to discover the publishers, and to take the last messages.
_GRACE = 1.0  # s


class PlayingNode(ManagedNode):
    """Subclasses fill in `is_heard`, `has_more` and `play`. `ending` is logged after the run."""

    def __init__(self, name: str, group: type[SettingGroup], ending: str) -> None:
        super().__init__(name, [group])
        self._ending = ending
        self._playing = False
        self._idle = 0.0  # s of wall time, before the run and after it
        self._ticked = time.monotonic()
        self.every(_TICK, self._tick)

    def configure(self) -> None:
        self._playing, self._idle = False, 0.0

    def is_heard(self) -> bool:
        """Whether enough nodes listen. Called on each tick before the run."""
        raise NotImplementedError

    def begin(self) -> None:
        """Called just before the run."""

    def has_more(self) -> bool:
        raise NotImplementedError

    def play(self, elapsed: float) -> None:
        """Publishes what is due after this much more wall time."""
        raise NotImplementedError

    def _tick(self) -> None:
        before, self._ticked = self._ticked, time.monotonic()
        elapsed = min(self._ticked - before, _LONGEST_TICK)
        if not self.active:
            return
        if not self._playing:
            self._idle = self._idle + elapsed if self.is_heard() else 0.0
            if self._idle > _GRACE:
                self._playing, self._idle = True, 0.0
                self.begin()
        elif self.has_more():
            self.play(elapsed)
        else:
            self._idle += elapsed
            if self._idle > _GRACE:
                self.get_logger().info(self._ending)
                self.finished = True
