"""Makes a real worker stand still at a chosen moment of a job, so that a test can kill it exactly there.

Python loads this file in each process that has its folder on PYTHONPATH. The test puts a file named for the moment
into TRAP_FOLDER, which holds the name of another. The first worker to get there takes the one, and writes its process
id to the other. It goes on when that is removed.
"""

import os
import sys
import time
import uuid
from pathlib import Path


def reach(moment):
    folder = Path(os.environ["TRAP_FOLDER"])
    try:
        taken = (folder / moment).rename(folder / uuid.uuid4().hex)
    except FileNotFoundError:
        return
    caught = folder / taken.read_text()
    taken.write_text(str(os.getpid()))
    taken.rename(caught)
    while caught.exists():
        time.sleep(0.05)


def after(owner, method, moment):
    original = getattr(owner, method)

    def trapped(*arguments, **options):
        result = original(*arguments, **options)
        reach(moment)
        return result

    setattr(owner, method, trapped)


def lay_traps(**_):
    from django.core.files.storage import Storage

    from ledger_core.storage.appender import Appender
    from workbench.jobs.running import _Attempt

    after(_Attempt, "_progress", "working")
    after(Storage, "save", "has stored a file")
    after(Appender, "finish", "about to commit")
    after(_Attempt, "_outcome", "about to report")


if "worker" in sys.orig_argv:
    from celery.signals import worker_init

    worker_init.connect(lay_traps)
