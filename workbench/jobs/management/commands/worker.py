import os
import threading
import time
import warnings
from argparse import SUPPRESS, ArgumentParser
from typing import Any

from celery.exceptions import SecurityWarning
from django.db import close_old_connections

from workbench.jobs.broker import RUN_JOB, app
from workbench.jobs.running import run_job
from workbench.terminal import WorkbenchCommand


@app.task(name=RUN_JOB)
def _run_job(job_id: str) -> None:
    close_old_connections()
    run_job(job_id)


class Command(WorkbenchCommand):
    help = "Run a Celery worker. serve starts one by itself."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--concurrency", type=int, default=2, help="how many jobs it runs at once")
        parser.add_argument("--parent", type=int, help=SUPPRESS)

    def run(self, **options: Any) -> None:
        if options["parent"]:
            threading.Thread(target=_die_with, args=[options["parent"]], daemon=True).start()
        alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
        # Celery warns root about pickle, which is not accepted here, and advises an option that we do not have.
        warnings.filterwarnings("ignore", category=SecurityWarning)
        app.worker_main(["--quiet", "worker", "--pool=threads", f"--concurrency={options['concurrency']}", *alone])


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)
