"""What the nodes that make a map share: solves in the background, and saving their result."""

from __future__ import annotations

import concurrent.futures
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.task import Future

from wsn_localization.core.beacon_map import MIRROR_OPEN, BeaconMap
from wsn_localization.core.errors import EstimationError, WsnError
from wsn_localization.formats.map_file import write_map
from wsn_localization.nodes.managed import ManagedNode
from wsn_localization.nodes.worker import Worker

Solve = Callable[[], Any]


class Solves:
    """Runs one solve after another. A service can wait for a final one, which has all readings."""

    def __init__(self, node: ManagedNode) -> None:
        self._node, self._worker = node, Worker()
        self._job: concurrent.futures.Future[Any] | None = None
        self._job_is_final, self._ended = False, -math.inf
        # While a service waits. Its result is None, or why the solve failed.
        self._final: Future | None = None

    def advance(
        self,
        due: Callable[[bool], Solve | None],
        adopt: Callable[[Any], Solve | None],
        rest: float = 0.0,
    ) -> None:
        """Takes in the solve that has ended, and starts the next. `due` is told if it is final.

        A solve that `adopt` gives is the second part of the one that it took.
        """
        try:
            if self._job is not None and self._job.done():
                job, self._job, self._ended = self._job, None, time.monotonic()
                if second := adopt(job.result()):
                    self._job = self._worker.submit(second)
                elif self._job_is_final:
                    self.answer(None)
            if self._job is None and (
                self._final is not None or time.monotonic() >= self._ended + rest
            ):
                self._start(due)
        except Exception as error:
            if self._job_is_final:
                self.answer(str(error) or repr(error))
            # Early in a drive, too little to solve is the normal case.
            if not isinstance(error, WsnError):
                raise

    def _start(self, due: Callable[[bool], Solve | None]) -> None:
        self._job_is_final = self._final is not None
        if (solve := due(self._job_is_final)) is not None:
            self._job = self._worker.submit(solve)
        else:
            self.answer(None)

    def answer(self, failure: str | None) -> None:
        final, self._final, self._job_is_final = self._final, None, False
        if final is not None:
            final.set_result(failure)

    def abandon(self) -> None:
        """The running solve will not be adopted."""
        self._job = None

    def stop(self, why: str) -> None:
        self.answer(why)
        self._worker.stop()
        self.abandon()

    async def final(self, name: str) -> None:
        """Returns once the solve is adopted, or raises EstimationError. `name` is the node's."""
        if not self._node.active:
            raise EstimationError(f"the {name} is not active")
        self._final = Future(executor=self._node.executor)
        failure = await self._final
        if failure is not None or not self._node.active:
            raise EstimationError(failure or f"the {name} was deactivated")


def save(beacon_map: BeaconMap, map_file: str) -> str:
    """Gives the answer for the service's caller."""
    path = Path(map_file).absolute()
    write_map(path, beacon_map)
    open_ones = sorted(beacon_map.beacons.keys() - beacon_map.located().keys())
    summary = f"saved {len(beacon_map.beacons)} beacons to {path}"
    summary += f"; {MIRROR_OPEN}" * beacon_map.may_be_mirrored
    return summary + (f"; not pinned down: {', '.join(open_ones)}" if open_ones else "")
