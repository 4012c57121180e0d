"""Running one job: claim its row, keep its lease alive, and record how it ended."""

import logging
import threading
from datetime import timedelta
from typing import Any

from django.db import DatabaseError, connection
from django.db.models import F
from django.utils import timezone

from ledger_core import ErrorCode, LedgerError
from workbench.jobs.models import Job, State

LEASE = timedelta(seconds=20)
MOST_ATTEMPTS = 3
_HEARTBEAT_SECONDS = 0.5
_PASSING = (ErrorCode.LEDGER_BUSY, ErrorCode.SERVER_UNREACHABLE, ErrorCode.CONDITION_FAILED)

logger = logging.getLogger(__name__)


def run_job(job_id: str) -> None:
    """Of several workers that are woken for one job, one gets it."""
    queued = Job.objects.filter(pk=job_id, state=State.QUEUED)
    if queued.update(state=State.RUNNING, attempts=F("attempts") + 1, due=timezone.now() + LEASE):
        _Attempt(Job.objects.get(pk=job_id).specific()).run()


class _Attempt:
    def __init__(self, job: Job) -> None:
        self._job = job
        # If the lease lapses and another worker takes over, this matches nothing any more.
        self._own = Job.objects.filter(pk=job.pk, state=State.RUNNING, attempts=job.attempts)
        self._latest: dict[str, Any] = {}
        self._called_off = False
        self._ended = threading.Event()

    def run(self) -> None:
        heartbeat = threading.Thread(target=self._beat, daemon=True)
        heartbeat.start()
        try:
            outcome = self._outcome()
        finally:
            self._ended.set()
            heartbeat.join()
        if self._own.update(**outcome, due=timezone.now()) and outcome["state"] == State.DONE:
            self._job.tidy()

    def _outcome(self) -> dict[str, Any]:
        again = State.QUEUED if self._job.attempts < MOST_ATTEMPTS else State.FAILED
        try:
            return {"seq": self._job.perform(self._progress), "state": State.DONE, "error": ""}
        except LedgerError as error:
            if error.code == ErrorCode.CANCELLED:
                return {"state": State.CANCELLED}
            return {"state": again if error.code in _PASSING else State.FAILED, "error": str(error)}
        except Exception as error:
            logger.exception("Job %s failed", self._job.pk)
            return {"state": again, "error": f"An unexpected {type(error).__name__}. The worker's log has the details."}

    def _progress(self, stage: str, done: int, total: int | None) -> None:
        self._latest = {"stage": stage, "done": done, "total": total}
        if self._called_off:
            raise LedgerError(ErrorCode.CANCELLED, "The job was cancelled.", remedy="Start it again if you need it.")

    def _beat(self) -> None:
        while not self._ended.wait(_HEARTBEAT_SECONDS):
            try:
                held = self._own.update(due=timezone.now() + LEASE, **self._latest)
                self._called_off = not held or self._own.filter(cancel_requested=True).exists()
            except DatabaseError:
                logger.warning("The lease of job %s could not be renewed", self._job.pk)
                connection.close()
        connection.close()
