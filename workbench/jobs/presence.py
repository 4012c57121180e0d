"""Which workers and schedulers are alive."""

import logging
import socket
import threading
import time
import uuid
from collections import Counter
from collections.abc import Sequence

from django.conf import settings
from django.db import Error, connection
from django.utils import timezone

from workbench.jobs.models import Presence, Queue

SCHEDULER = "scheduler"
DUTIES = (*Queue.values, SCHEDULER)

_PROCESS = uuid.uuid4()
logger = logging.getLogger(__name__)


def announce(duties: Sequence[str]) -> None:
    until = timezone.now() + settings.LEASE
    rows = [Presence(host=socket.gethostname(), process=_PROCESS, duty=duty, until=until) for duty in duties]
    Presence.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=["process", "duty"], update_fields=["until"]
    )


def keep_announcing(duties: Sequence[str]) -> None:
    """In the background, for as long as the process lives."""

    def repeat() -> None:
        while True:
            try:
                announce(duties)
            except Error as error:
                logger.warning("The worker cannot reach the database: %s", error)
                connection.close()
            time.sleep(settings.LEASE.total_seconds() / 4)

    threading.Thread(target=repeat, daemon=True).start()


def alive(*, on_this_host: bool = False) -> Counter[str]:
    """How many processes serve each duty."""
    rows = Presence.objects.filter(until__gt=timezone.now())
    return Counter((rows.filter(host=socket.gethostname()) if on_this_host else rows).values_list("duty", flat=True))


def forget_the_dead() -> None:
    Presence.objects.filter(until__lt=timezone.now()).delete()
