"""Putting back the jobs whose worker or message was lost, and giving the apps their turn at upkeep."""

import logging
import threading
import time
from contextlib import suppress

from django.conf import settings
from django.db import Error, close_old_connections, connection
from django.utils import timezone

from workbench.jobs import presence
from workbench.jobs.broker import prune_messages
from workbench.jobs.models import Job, State
from workbench.jobs.queueing import next_message_due, wake_worker
from workbench.jobs.running import MOST_ATTEMPTS
from workbench.jobs.signals import swept

_REST_PER_SECOND_OF_UPKEEP = 4
_REST_PER_SECOND_OF_LOOKING = 100
_LONGEST_REST_SECONDS = 300
logger = logging.getLogger(__name__)


def sweep() -> None:
    """Safe to run on several machines at once."""
    presence.announce([presence.SCHEDULER])
    presence.forget_the_dead()
    _take_back_lapsed()
    _send_messages_again()
    prune_messages()


def _take_back_lapsed() -> None:
    lapsed = Job.objects.filter(state=State.RUNNING, due__lt=timezone.now())
    message = f"Its worker stopped in the middle, {MOST_ATTEMPTS} times. Check that the worker has enough memory."
    lapsed.filter(attempts__gte=MOST_ATTEMPTS).update(state=State.FAILED, error=message)
    lapsed.update(state=State.QUEUED)
    Job.objects.filter(state=State.QUEUED, cancel_requested=True).update(state=State.CANCELLED)


def _send_messages_again() -> None:
    waiting = Job.objects.filter(state=State.QUEUED, due__lte=timezone.now(), waits_in__in=list(presence.alive()))
    for job_id, queue in list(waiting.order_by("created").values_list("pk", "waits_in")):
        if waiting.filter(pk=job_id).update(due=next_message_due()) and not wake_worker(job_id, queue):
            break


def _pause() -> float:
    seconds: float = min(2, settings.LEASE.total_seconds() / 4)
    return seconds


def _keep_up() -> None:
    """It visits every ledger, so it may be slow. Lost jobs do not wait for it, and it rests more than it works.

    A receiver gives True if it found something to do. After a round that found nothing, the rest is much longer.
    """
    while True:
        began, rest = time.thread_time(), _REST_PER_SECOND_OF_LOOKING
        with suppress(Error):  # The sweep tells of a database that is away.
            close_old_connections()
            connection.ensure_connection()
            if any(answer is True for _, answer in swept.send_robust(None)):
                rest = _REST_PER_SECOND_OF_UPKEEP
        time.sleep(max(_pause(), min(rest * (time.thread_time() - began), _LONGEST_REST_SECONDS)))


def keep_sweeping() -> None:
    threading.Thread(target=_keep_up, daemon=True).start()
    while True:
        try:
            sweep()
        except Error as error:
            logger.warning("The jobs could not be swept: %s", error)
            connection.close()
        time.sleep(_pause())
