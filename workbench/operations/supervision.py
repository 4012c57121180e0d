"""The worker that `serve` keeps running beside itself."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_GRACE_SECONDS = 3
logger = logging.getLogger(__name__)


def _start() -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "workbench", "worker", "--parent", str(os.getpid())]
    return subprocess.Popen(command, start_new_session=True, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)


@contextmanager
def supervised_worker() -> Iterator[None]:
    """One that dies is replaced. A job that is cut short at the end runs again after the next start."""
    worker, stopping = _start(), threading.Event()

    def replace_the_dead() -> None:
        nonlocal worker
        while not stopping.wait(1):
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
