"""Which candidate, and which of its proofs, a page is about."""

from ledger_core import Candidate
from workbench.ledgers.labels import Labels
from workbench.ledgers.pages import Page


def name_as_now(page: Page) -> None:
    """The queue has no past, so its pages name entities as they are now, whatever the time bar says."""
    if page.choice.to_query():
        page.labels = Labels(page.sdk.head())


def shown_candidate(page: Page, candidate_id: str) -> Candidate:
    """A form names the run, and maybe a later cut, whose proof was on screen. That is the proof which is rechecked."""
    seq, valid_at = page.number("proved_at"), page.request.POST.get("proved_for") or page.text("proved_for")
    cut = None if seq is None else page.sdk.as_of(seq, valid_at=valid_at or None)
    return page.sdk.review.get(candidate_id, run=page.number("run"), cut=cut)
