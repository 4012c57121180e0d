"""Asking for a job, calling it off, and asking for it again."""

import logging
import threading
from datetime import datetime
from typing import TypeVar
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from ledger_core import Actor
from workbench.accounts.models import User
from workbench.jobs.models import Job, State
from workbench.ledgers.models import Ledger

J = TypeVar("J", bound=Job)

_SEND_SECONDS = 1
logger = logging.getLogger(__name__)


def next_message_due() -> datetime:
    due: datetime = timezone.now() + settings.LEASE / 2
    return due


def submit(job: J, ledger: Ledger, by: User | Actor) -> J:
    user, actor = (None, by) if isinstance(by, Actor) else (by, by.actor)
    job.kind, job.waits_in, job.ledger, job.requested_by = job._meta.label, job.queue, ledger, user
    job.actor_id, job.actor_name = actor.id, actor.name
    job.due, job.generation = next_message_due(), job.generation or ledger.generation
    job.save()
    logger.info("A job was asked for", extra={"job": job.pk, "kind": job.kind})
    transaction.on_commit(lambda: wake_worker(job.pk, job.waits_in))
    return job


def wake_worker(job_id: UUID | str, queue: str, passed_on: int = 0) -> bool:
    """Whether the broker took the message within a second. A lost one costs only time: the scheduler sends another."""
    sent = threading.Event()

    def send() -> None:
        from workbench.jobs.broker import RUN_JOB, app  # Celery is slow to import, and most commands send nothing.

        try:
            app.send_task(RUN_JOB, args=[str(job_id), queue, passed_on], queue=queue)
            sent.set()
        except Exception as error:
            logger.warning("Job %s waits for the broker: %s", job_id, type(error).__name__)

    # The client's own timeouts apply to each of several steps, and not at all to looking a name up.
    sender = threading.Thread(target=send, daemon=True)
    sender.start()
    sender.join(_SEND_SECONDS)
    return sent.is_set()


def cancel(job: Job) -> None:
    """A running job stops at its next report of progress, unless it finishes first."""
    same = Job.objects.filter(pk=job.pk)
    same.filter(state__in=[State.QUEUED, State.RUNNING]).update(cancel_requested=True)
    same.filter(state=State.QUEUED).update(state=State.CANCELLED)


def retry(job: Job, by: User) -> None:
    """Queues a failed or cancelled job again, in the name of whoever asks now. It keeps its idempotency key."""
    fresh = {"attempts": 0, "cancel_requested": False, "error": "", "stage": "", "done": 0, "total": None}
    asker = {"requested_by": by, "actor_id": by.actor.id, "actor_name": by.actor.name}
    stopped = Job.objects.filter(pk=job.pk, state__in=[State.FAILED, State.CANCELLED])
    if stopped.update(state=State.QUEUED, due=next_message_due(), **fresh, **asker):
        transaction.on_commit(lambda: wake_worker(job.pk, job.waits_in))
