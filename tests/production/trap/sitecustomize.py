"""Makes a real worker stand still at a chosen moment of a job, so that a test can kill it exactly there.

Python loads this file in each process that has its folder on PYTHONPATH. The test writes a file named for the moment
into TRAP_FOLDER. The first worker to get there takes that file, and answers with one that holds its process id.
It goes on when that one is removed.
"""

import os
import sys
import time
from pathlib import Path


def reach(moment):
    folder = Path(os.environ["TRAP_FOLDER"])
    try:
        taken = (folder / moment).rename(folder / "taken")
    except FileNotFoundError:
        return
    taken.write_text(str(os.getpid()))
    taken.rename(folder / "caught")
    while (folder / "caught").exists():
        time.sleep(0.05)


def after(owner, method, moment):
    original = getattr(owner, method)

    def trapped(*arguments, **options):
        result = original(*arguments, **options)
        reach(moment)
        return result

    setattr(owner, method, trapped)


def lay_traps(**_):
    from ledger_core.storage.appender import Appender
    from workbench.jobs.running import _Attempt

    after(_Attempt, "_progress", "working")
    after(Appender, "finish", "about to commit")
    after(_Attempt, "_outcome", "about to report")


if "worker" in sys.orig_argv:
    from celery.signals import worker_init

    worker_init.connect(lay_traps)
