"""Running one job: claim its row, keep its lease alive, and record how it ended."""

import logging
import os
import threading
import uuid
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import Error, connection
from django.db.models import F
from django.utils import timezone

from ledger_core import ErrorCode, LedgerError
from workbench.accounts.access import permissions
from workbench.jobs.models import Job, State
from workbench.operations.outages import is_outage

MOST_ATTEMPTS = 3
_HEARTBEAT_SECONDS = 0.5
_WAITS_FOR_WRITER = timedelta(hours=1)
"""For so long, a try that finds a migration or another long write in its way does not count."""
_PASSING = (ErrorCode.LEDGER_BUSY, ErrorCode.SERVER_UNREACHABLE, ErrorCode.CONDITION_FAILED)

logger = logging.getLogger(__name__)


def run_job(job_id: uuid.UUID | str) -> None:
    """Of several workers that are woken for one job, one gets it."""
    lease, queued = uuid.uuid4(), Job.objects.filter(pk=job_id, state=State.QUEUED, cancel_requested=False)
    if queued.update(state=State.RUNNING, attempts=F("attempts") + 1, lease=lease, due=timezone.now() + settings.LEASE):
        _Attempt(Job.objects.get(pk=job_id).specific(), lease).run()


def _cause(error: Exception) -> str:
    """Never the error's own text, which may hold a path or a password."""
    if is_outage(error):
        return "The database or the file store could not be reached"
    if isinstance(error, OSError) and error.errno:
        return f"A file could not be read or written: {os.strerror(error.errno)}"
    return f"An unexpected {type(error).__name__}"


class _Attempt:
    def __init__(self, job: Job, lease: uuid.UUID) -> None:
        self._job = job
        # If the lease lapses and another worker takes over, this matches nothing any more.
        self._own = Job.objects.filter(pk=job.pk, state=State.RUNNING, lease=lease)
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
        pause = settings.LEASE * self._job.attempts**2 / 4
        if self._own.update(**outcome, due=timezone.now() + pause):
            logger.info("A job is %s", outcome["state"], extra={"job": self._job.pk, "kind": self._job.kind})
            if outcome["state"] == State.DONE:
                self._job.tidy()

    def _outcome(self) -> dict[str, Any]:
        job = self._job
        again = State.QUEUED if job.attempts < MOST_ATTEMPTS else State.FAILED
        try:
            if job.requested_by and job.permission not in permissions(job.requested_by, job.ledger):
                reason = f"{job.actor_name} no longer has a role that allows this. An administrator can retry it."
                return {"state": State.FAILED, "error": reason}
            return {"seq": job.perform(self._progress), "state": State.DONE, "error": ""}
        except LedgerError as error:
            if error.code == ErrorCode.CANCELLED:
                return {"state": State.CANCELLED}
            if error.code == ErrorCode.LEDGER_BUSY and timezone.now() - job.created < _WAITS_FOR_WRITER:
                return {"state": State.QUEUED, "error": str(error), "attempts": job.attempts - 1}
            return {"state": again if error.code in _PASSING else State.FAILED, "error": str(error)}
        except Exception as error:
            logger.exception("Job %s failed", job.pk, extra={"job": job.pk})
            return {"state": again, "error": f"{_cause(error)}. The worker's log has the details, under {job.pk}."}

    def _progress(self, stage: str, done: int, total: int | None) -> None:
        self._latest = {"stage": stage, "done": done, "total": total}
        if self._called_off:
            raise LedgerError(ErrorCode.CANCELLED, "The job was cancelled.", remedy="Start it again if you need it.")

    def _beat(self) -> None:
        while not self._ended.wait(min(_HEARTBEAT_SECONDS, settings.LEASE.total_seconds() / 10)):
            try:
                held = self._own.update(due=timezone.now() + settings.LEASE, **self._latest)
                self._called_off = not held or self._own.filter(cancel_requested=True).exists()
            except Error:
                logger.warning("The lease of job %s could not be renewed", self._job.pk)
                connection.close()
        connection.close()
