import os
import signal
from concurrent.futures.process import BrokenProcessPool
from functools import partial

import pytest

from wsn_localization.core.declaration import require_known
from wsn_localization.core.errors import SettingError
from wsn_localization.nodes.worker import Worker


@pytest.fixture
def worker():
    worker = Worker()
    yield worker
    worker.stop()


def test_jobs_run_in_one_other_process_that_ignores_ctrl_c(worker):
    pid = worker.submit(os.getpid).result()
    assert pid != os.getpid()
    os.kill(pid, signal.SIGINT)
    assert worker.submit(os.getpid).result() == pid


def test_a_jobs_error_comes_back(worker):
    with pytest.raises(SettingError, match="sped"):
        worker.submit(partial(require_known, "sped", ["speed"])).result()


def test_a_process_that_died_is_replaced(worker):
    with pytest.raises(BrokenProcessPool):
        worker.submit(partial(os._exit, 1)).result()
    assert worker.submit(partial(pow, 2, 3)).result() == 8


def test_stopping_does_not_wait_for_the_job(worker):
    pid = worker.submit(os.getpid).result()
    worker.submit(signal.pause)
    worker.stop()
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)
