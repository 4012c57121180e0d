"""Bringing the counts and the indexes for search and filters up to date. No answer depends on it."""

import logging

from ledger_core import LedgerError
from ledger_core.facts import rosters, summaries
from ledger_core.facts.frame import Frame
from workbench.ledgers.models import Ledger

_LOCK_SECONDS = 3
_READERS_LOCK_SECONDS = 0.5
"""Enough to take turns with the scheduler, and too little to wait for an import."""

logger = logging.getLogger(__name__)


def after_import(sender: object, ledger: Ledger, in_worker: bool, **_: object) -> None:
    """A command leaves it to the scheduler, since nobody may ever browse what it loads."""
    if in_worker:
        _advance(ledger, to_the_end=True)


def advance_every_ledger(**_: object) -> bool:
    """Gives whether any has more to do."""
    behind = [_advance(ledger, to_the_end=False) for ledger in Ledger.objects.all()]
    return any(behind)


def advance_for_a_reader(frame: Frame) -> int | None:
    """Does a part of a long build, and gives the percent that is done. None if there is nothing to wait for."""
    before = summaries.usable_reach(frame)
    if not summaries.is_far_behind(frame, before):
        return None
    after = summaries.catch_up(frame, _READERS_LOCK_SECONDS, summaries.SEGMENTS_AT_ONCE)
    # If nothing can be stored, waiting would not end, and the log still gives the answer.
    return None if after == before else min(99, 100 * after.last_id // frame.window.commit.last_id)


def _advance(ledger: Ledger, *, to_the_end: bool) -> bool:
    try:
        frame = ledger.store.head().frame
        if to_the_end:
            summaries.catch_up(frame)
            rosters.catch_up(frame, _LOCK_SECONDS)
        else:
            reach = summaries.catch_up(frame, segments=summaries.SEGMENTS_AT_ONCE)
            return rosters.extend(frame, _LOCK_SECONDS) or reach.last_id < frame.window.commit.last_id
    except LedgerError as error:
        logger.warning("The indexes of %s could not be extended: %s", ledger.name, error.message)
    return False
