"""The worker that `serve` keeps running beside itself."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.conf import settings

_GRACE_SECONDS = 3
logger = logging.getLogger(__name__)


def _start() -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "workbench", "worker", "--parent", str(os.getpid())]
    return subprocess.Popen(command, start_new_session=True, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)


def _is_frozen(worker: subprocess.Popen[bytes]) -> bool:
    """Whether a signal has stopped it. Python on macOS cannot tell before version 3.13."""
    with suppress(AttributeError, ChildProcessError):
        return os.waitid(os.P_PID, worker.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
    return False


@contextmanager
def supervised_worker() -> Iterator[None]:
    """One that dies or freezes is replaced. A job that is cut short at the end runs again after the next start."""
    worker, stopping = _start(), threading.Event()

    def replace_the_dead() -> None:
        nonlocal worker
        frozen_seconds = 0
        while not stopping.wait(1):
            frozen_seconds = frozen_seconds + 1 if _is_frozen(worker) else 0
            if frozen_seconds > settings.LEASE.total_seconds():
                worker.kill()  # On SQLite nothing else frees a writer lock that it holds.
            if (status := worker.poll()) is not None:
                logger.warning("The worker stopped with status %s, and is started again.", status)
                worker = _start()

    supervisor = threading.Thread(target=replace_the_dead, daemon=True)
    supervisor.start()
    try:
        yield
    finally:
        stopping.set()
        supervisor.join()
        worker.terminate()
        try:
            worker.wait(_GRACE_SECONDS)
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            worker.kill()
            worker.wait()
