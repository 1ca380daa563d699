"""What every online estimator shares: the screen, the timeline, and the way they are driven."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from wsn_localization.core.estimates import Estimate, Health
from wsn_localization.core.measurements import Measurement, Reading
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.fix_localizer import FixLocalizer
from wsn_localization.estimators.localizer import Localizer
from wsn_localization.estimators.notes import Notes
from wsn_localization.estimators.screen import Screen
from wsn_localization.estimators.timeline import Timeline

LocalizerT = TypeVar("LocalizerT", bound=Localizer | FixLocalizer)


class OnlineEstimator(ABC, Generic[LocalizerT]):
    """Takes measurements in any order within `late_window`, and gives the estimate at a time."""

    _timeline: Timeline[LocalizerT]

    def __init__(self, settings: Settings, notes: Notes, screen: Screen) -> None:
        self._settings = settings
        self.notes = notes
        self._screen = screen

    def add(self, measurement: Measurement) -> None:
        """Queue a measurement. A bad one is counted in `health`, and never raises."""
        screened = self._screen(measurement)
        if screened is None:
            return
        refusal = self._timeline.add(screened)
        if self._timeline.clock_jumped_back:
            self.notes.warn("the clock jumped back, so the robot is sought anew in the same map")
            self._restart()
            refusal = self._timeline.add(screened)
        if refusal:
            self.drop(refusal)
        else:
            self._accept(screened)

    def estimate(self, t: float) -> Estimate | None:
        """The pose at `t`, from all that is stamped up to then. None while it is not known."""
        if math.isfinite(t) and self._timeline.advance(t):
            return self._timeline.engine.estimate(t)
        return None

    def health(self) -> Health:
        """The state, counts, warnings and learnt values, as of the latest `estimate`."""
        engine = self._timeline.engine
        return self.notes.health(engine.state, list(engine.watchdog.set_aside()), engine.learnt())

    def drop(self, cause: str) -> None:
        """Count a message that could not be turned into a measurement."""
        self.notes.dropped[cause] += 1

    def _accept(self, measurement: Measurement) -> None:
        self.notes.used += isinstance(measurement, Reading)

    @abstractmethod
    def _restart(self) -> None:
        """Begin a new timeline in the same map."""
