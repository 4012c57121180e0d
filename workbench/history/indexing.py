"""Bringing the counts and the search index up to date before a reader has to. No answer depends on it."""

import logging

from ledger_core import LedgerError
from ledger_core.facts import summaries
from workbench.ledgers.models import Ledger

_SEGMENTS_PER_SWEEP = 2

logger = logging.getLogger(__name__)


def after_import(sender: object, ledger: Ledger, in_worker: bool, **_: object) -> None:
    """A command leaves it to the scheduler, since nobody may ever browse what it loads."""
    if in_worker:
        _advance(ledger, None)


def advance_every_ledger(**_: object) -> None:
    for ledger in Ledger.objects.all():
        _advance(ledger, _SEGMENTS_PER_SWEEP)


def _advance(ledger: Ledger, segments: int | None) -> None:
    try:
        summaries.catch_up(ledger.store.head().frame, segments=segments)
    except LedgerError as error:
        logger.warning("The search index of %s could not be extended: %s", ledger.name, error.message)
