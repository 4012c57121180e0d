import sys
import threading
import time
from argparse import ArgumentParser
from typing import Any

from django.db import connection

from ledger_core import LedgerError
from ledger_core.progress import Progress, unobserved
from ledger_core.schema.edits import Step
from workbench.jobs import queueing
from workbench.jobs.models import Job, State
from workbench.jobs.running import run_job
from workbench.ledgers.models import Ledger
from workbench.schemas.plans import parse_plan, plan_text
from workbench.schemas.starting import start_migration
from workbench.schemas.wording import step_words
from workbench.terminal import CHECK_FAILED, WorkbenchCommand, progress_bar, read_text

_POLL_SECONDS = 0.3


class Command(WorkbenchCommand):
    help = "Replay a ledger under a plan that changes its schema, and seal the old one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ledger", metavar="LEDGER")
        parser.add_argument("plan", metavar="PLAN.json")
        parser.add_argument("--dry-run", action="store_true", help="report what it would do, and change nothing")

    def run(self, **options: Any) -> None:
        ledger, text = Ledger.named(options["ledger"]), read_text(options["plan"])
        try:
            plan_text(steps := parse_plan(text), ledger.store.schema)
        except LedgerError as error:
            raise error.at(options["plan"]) from None
        if not (self._try if options["dry_run"] else self._migrate)(ledger, steps):
            sys.exit(CHECK_FAILED)

    def _try(self, ledger: Ledger, steps: list[Step]) -> bool:
        with progress_bar() as progress:
            report = ledger.store.plan_migration(steps, progress=progress)
        for number, step in enumerate(steps, 1):
            self.say(f"Step {number}: {step_words(step)} Claims changed: {report.affected[number]:,}.")
        for kind, findings in (("Note", report.notes), ("Problem", report.problems)):
            for finding in findings:
                self.say(f"{kind}: {finding}")
        self.say("The plan can run." if report.ok else f"Problems that stop the plan: {report.problem_count:,}.")
        return report.ok

    def _migrate(self, ledger: Ledger, steps: list[Step]) -> bool:
        job = start_migration(ledger, steps, ledger.store.actor)
        with progress_bar() as progress:
            _attend(job, progress)
        if job.state == State.DONE:
            self.say(f"Migrated {ledger.name} in commit {job.seq}. The old ledger is sealed, as {job.left_behind}.")
        else:
            self.warn(job.error or "The migration was cancelled. Nothing was changed.")
        return job.state == State.DONE


def _attend(job: Job, progress: Progress) -> None:
    """Runs the job here, or waits for a worker that took it first. As a job, it tells writers why they must wait."""
    ended = threading.Event()
    if progress is not unobserved:
        threading.Thread(target=_show, args=[job, progress, ended], daemon=True).start()
    try:
        while not job.finished:
            run_job(job.pk)
            job.refresh_from_db()
            time.sleep(0 if job.finished else _POLL_SECONDS)
    except KeyboardInterrupt:
        queueing.cancel(job)
        raise
    finally:
        ended.set()


def _show(job: Job, progress: Progress, ended: threading.Event) -> None:
    while not ended.wait(_POLL_SECONDS):
        progress(*Job.objects.values_list("stage", "done", "total").get(pk=job.pk))
    connection.close()
