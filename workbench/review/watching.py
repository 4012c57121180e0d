"""Keeping every ledger's support checked, whoever writes to it and as time passes."""

import logging
import time
from datetime import timedelta

from django.db.models import Q
from django.utils import timezone

from ledger_core import Actor, ErrorCode, LedgerError
from workbench.jobs.models import State
from workbench.jobs.queueing import submit
from workbench.ledgers.models import Ledger
from workbench.review.models import SupportCheck

QUICK_SECONDS = 0.5
"""A check that takes longer is handed to a worker."""
_BETWEEN_JOBS = timedelta(minutes=1)
_WORKBENCH = Actor("workbench", "The workbench")

logger = logging.getLogger(__name__)


def check_every_ledger(**_: object) -> None:
    busy = SupportCheck.objects.filter(
        Q(state__in=[State.QUEUED, State.RUNNING])
        | Q(state__in=[State.FAILED, State.CANCELLED], created__gt=timezone.now() - _BETWEEN_JOBS)
    )
    for ledger in Ledger.objects.exclude(pk__in=busy.values("ledger")):
        try:
            _check_quickly(ledger)
        except LedgerError as error:
            if error.code == ErrorCode.CANCELLED:
                submit(SupportCheck(title="Check support"), ledger, _WORKBENCH)
            elif error.code != ErrorCode.LEDGER_BUSY:
                logger.warning("The support of %s could not be checked: %s", ledger.name, error.message)


def _check_quickly(ledger: Ledger) -> None:
    review = ledger.store.review
    deadline = time.monotonic() + QUICK_SECONDS

    def hurry(stage: str, done: int, total: int | None) -> None:
        if time.monotonic() >= deadline:
            raise LedgerError(ErrorCode.CANCELLED, "The check is a long one.", remedy="Run it as a job.")

    review.check_support(progress=hurry, lock_timeout=0)
