"""Keeping every ledger's support checked, whoever writes to it and as time passes."""

import logging
import time
from datetime import timedelta
from typing import NamedTuple

from django.db.models import Q
from django.utils import timezone

from ledger_core import Actor, ErrorCode, LedgerError
from ledger_core.review.support import CANNOT_SAVE_NOW
from workbench.jobs.models import State
from workbench.jobs.queueing import submit
from workbench.ledgers.models import Ledger
from workbench.review.models import SupportCheck

QUICK_SECONDS = 0.5
"""A check that takes longer is handed to a worker."""
_BETWEEN_JOBS = timedelta(minutes=1)
_WORKBENCH = Actor("workbench", "The workbench")

logger = logging.getLogger(__name__)


class Lost(NamedTuple):
    claims: list[int]
    checked: int
    """The commit that this is true of."""
    behind: bool
    """Whether later commits or dates are still to be checked."""


def check_every_ledger(**_: object) -> None:
    for ledger in Ledger.objects.all():
        try:
            _keep_up(ledger)
        except LedgerError as error:
            if error.code != ErrorCode.LEDGER_BUSY:
                logger.warning("The support of %s could not be checked: %s", ledger.name, error.message)


def lost_claims(ledger: Ledger) -> Lost:
    """What has lost support at the head. While a worker is on a long check, it is what the last check found."""
    review = ledger.store.review
    try:
        current = _keep_up(ledger)
    except LedgerError as error:
        if error.code not in CANNOT_SAVE_NOW:
            raise
        return Lost(review.unsupported(), ledger.store.head().seq, False)
    checked = review.support_checked()
    return Lost(review.unsupported_when_checked(), checked, not current)


def _keep_up(ledger: Ledger) -> bool:
    """Whether support is now checked up to the head. If not, a job is on it, or has just ended without doing it."""
    recent = Q(state__in=[State.FAILED, State.CANCELLED], created__gt=timezone.now() - _BETWEEN_JOBS)
    has_job = SupportCheck.objects.filter(Q(state__in=[State.QUEUED, State.RUNNING]) | recent, ledger=ledger).exists()
    deadline = time.monotonic() + (0 if has_job else QUICK_SECONDS)

    def hurry(stage: str, done: int, total: int | None) -> None:
        if time.monotonic() >= deadline:
            raise LedgerError(ErrorCode.CANCELLED, "The check is a long one.", remedy="Run it as a job.")

    try:
        ledger.store.review.check_support(progress=hurry, lock_timeout=0)
    except LedgerError as error:
        if error.code != ErrorCode.CANCELLED:
            raise
        if not has_job:
            submit(SupportCheck(title="Check support"), ledger, _WORKBENCH)
        return False
    return True
