"""Runs slow solves in another process, so that they cannot hold up a node's callbacks."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any


class Worker:
    """One process, started on first use, and started again if it has died."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None

    def submit(self, job: Callable[[], Any]) -> Future[Any]:
        try:
            return self._submit(job)
        except BrokenProcessPool:
            self.stop()
            return self._submit(job)

    def stop(self) -> None:
        """Ends the process without waiting for its job."""
        if self._pool is not None:
            # The pool has no public way to do this before Python 3.14.
            for process in list(self._pool._processes.values()):
                process.terminate()
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def _submit(self, job: Callable[[], Any]) -> Future[Any]:
        if self._pool is None:
            # A fork would copy the locks of the DDS threads.
            self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _settle)
        # Ctrl-C reaches the whole process group. The worker inherits this mask, and never sees it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return self._pool.submit(job)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _settle() -> None:
    os.nice(5)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
