import os
import threading
import time
import warnings
from argparse import SUPPRESS, ArgumentParser
from typing import Any

from celery.exceptions import SecurityWarning
from celery.signals import worker_shutting_down
from django.db import Error, close_old_connections

from ledger_core.errors import invalid_argument
from workbench.jobs import presence
from workbench.jobs.broker import RUN_JOB, app
from workbench.jobs.models import Queue
from workbench.jobs.places import Places
from workbench.jobs.running import logger
from workbench.terminal import WorkbenchCommand

_MOST_PLACES = 32


class Command(WorkbenchCommand):
    help = "Run a Celery worker. serve starts one by itself."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--queue", action="append", choices=Queue.values, help="serve only this one")
        parser.add_argument("--concurrency", type=int, default=2, help="how many jobs of each queue it runs at once")
        parser.add_argument("--parent", type=int, help=SUPPRESS)

    def run(self, **options: Any) -> None:
        queues, each = sorted(set(options["queue"] or Queue.values)), options["concurrency"]
        if not 1 <= each <= _MOST_PLACES:
            raise invalid_argument(f"--concurrency is {each}.", f"Give a number from 1 to {_MOST_PLACES}.", each)
        if options["parent"]:
            threading.Thread(target=_die_with, args=[options["parent"]], daemon=True).start()
        _take_jobs_into(Places(queues, each), supervised=bool(options["parent"]))
        presence.keep_announcing(queues)
        alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
        # One thread more than there are places, to pass on what finds none.
        pool = ["--pool=threads", f"--concurrency={each * len(queues) + 1}", f"--queues={','.join(queues)}"]
        # Celery warns root about pickle, which is not accepted here, and advises an option that we do not have.
        warnings.filterwarnings("ignore", category=SecurityWarning)
        app.worker_main(["--quiet", "worker", *pool, *alone])


def _take_jobs_into(places: Places, *, supervised: bool) -> None:
    @app.task(name=RUN_JOB)
    def offer(job_id: str, queue: str, passed_on: int) -> None:
        close_old_connections()
        try:
            places.offer(job_id, queue, passed_on)
        except Error as error:
            logger.warning("Job %s waits for the database: %s", job_id, error)

    def close(**_: object) -> None:
        places.closing = True
        if supervised and places.idle:
            os._exit(0)  # Celery takes seconds to wind down, and somebody is waiting after Ctrl-C.

    worker_shutting_down.connect(close, weak=False)


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)
