"""Asking for a job, and calling it off."""

import logging
from datetime import timedelta
from typing import TypeVar
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from ledger_core import Actor
from workbench.accounts.models import User
from workbench.jobs.models import Job, State
from workbench.ledgers.models import Ledger

J = TypeVar("J", bound=Job)

RESEND_AFTER = timedelta(seconds=15)
logger = logging.getLogger(__name__)


def submit(job: J, ledger: Ledger, by: User | Actor) -> J:
    user, actor = (None, by) if isinstance(by, Actor) else (by, by.actor)
    job.kind, job.ledger, job.requested_by = job._meta.label, ledger, user
    job.actor_id, job.actor_name = actor.id, actor.name
    job.due = timezone.now() + RESEND_AFTER
    job.save()
    transaction.on_commit(lambda: wake_worker(job.pk))
    return job


def wake_worker(job_id: UUID) -> None:
    """A message that is lost or cannot be sent costs only time: the scheduler sends another."""
    from workbench.jobs.broker import RUN_JOB, app  # Celery is slow to import, and most commands send nothing.

    try:
        app.send_task(RUN_JOB, args=[str(job_id)])
    except Exception as error:
        logger.warning("Job %s waits for the broker: %s", job_id, type(error).__name__)


def cancel(job: Job) -> None:
    """A running job stops at its next report of progress, unless it finishes first."""
    same = Job.objects.filter(pk=job.pk)
    same.filter(state=State.QUEUED).update(state=State.CANCELLED)
    same.filter(state=State.RUNNING).update(cancel_requested=True)
