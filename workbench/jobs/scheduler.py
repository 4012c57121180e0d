"""Putting back the jobs whose worker or message was lost."""

import logging
import time

from django.db import DatabaseError, connection
from django.utils import timezone

from workbench.jobs.broker import prune_messages
from workbench.jobs.models import Job, State
from workbench.jobs.queueing import RESEND_AFTER, wake_worker
from workbench.jobs.running import MOST_ATTEMPTS
from workbench.jobs.signals import swept

_PAUSE_SECONDS = 2
logger = logging.getLogger(__name__)


def sweep() -> None:
    now = timezone.now()
    lapsed = Job.objects.filter(state=State.RUNNING, due__lt=now)
    message = f"Its worker stopped in the middle, {MOST_ATTEMPTS} times."
    lapsed.filter(attempts__gte=MOST_ATTEMPTS).update(state=State.FAILED, error=message)
    lapsed.update(state=State.QUEUED)
    waiting = Job.objects.filter(state=State.QUEUED, due__lte=now)
    for job_id in list(waiting.values_list("pk", flat=True)):
        if waiting.filter(pk=job_id).update(due=now + RESEND_AFTER):
            wake_worker(job_id)
    prune_messages()
    swept.send_robust(None)


def keep_sweeping() -> None:
    while True:
        try:
            sweep()
        except DatabaseError as error:
            logger.warning("The jobs could not be swept: %s", error)
            connection.close()
        time.sleep(_PAUSE_SECONDS)
