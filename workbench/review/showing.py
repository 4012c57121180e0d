"""Which candidate, and which of its proofs, a page is about."""

from dataclasses import replace

from ledger_core import Candidate, Cut
from workbench.ledgers.pages import Page


def judging_cut(page: Page) -> Cut:
    """Where a candidate's evidence is judged. Rules read every source, and the queue belongs to the main line."""
    return replace(page.choice, view="", branch="").resolve(page.sdk)


def shown_candidate(page: Page, candidate_id: str) -> Candidate:
    """A form names the run, and maybe a later cut, whose proof was on screen. That is the proof which is rechecked."""
    seq, valid_at = page.number("proved_at"), page.request.POST.get("proved_for") or page.text("proved_for")
    cut = None if seq is None else page.sdk.as_of(seq, valid_at=valid_at or None)
    return page.queue.get(candidate_id, run=page.number("run"), cut=cut)
