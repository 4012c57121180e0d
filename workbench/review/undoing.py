"""Taking decisions back: one's last action, whatever its size, or those that were ticked."""

from typing import NamedTuple

from django.contrib import messages
from django.http import HttpResponse

from ledger_core.errors import invalid_argument, shown
from ledger_core.progress import unobserved
from ledger_core.review.bulk import MOST_AT_ONCE
from ledger_core.review.fates import Fate
from ledger_core.review.records import REVERSIBLE
from ledger_core.values.wording import counted
from workbench.accounts.access import Permission
from workbench.jobs.queueing import submit
from workbench.ledgers.cuts import whole_number
from workbench.ledgers.pages import Page, ledger_page
from workbench.review.models import AT_ONCE, UNDO, BulkDecision
from workbench.review.selections import Selection

_DEEDS = {"accepted": "acceptance", "rejected": "rejection", "deferred": "deferral", "awaiting": "first approval"}


class LastAction(NamedTuple):
    seq: int
    words: str
    url: str


def last_action(page: Page, selection: Selection) -> LastAction | None:
    if not page.can["decide"] or (seq := page.sdk.review.last_action(page.user.actor)) is None:
        return None
    return LastAction(seq, _in_words(page, seq), page.url("review:undo", **selection.query))


def _in_words(page: Page, seq: int) -> str:
    """Such as "the deferral of Acme", or "260 acceptances"."""
    review = page.sdk.review
    counts = {deed: review.count(status=status, decided_in=seq) for status, deed in _DEEDS.items()}
    if sum(counts.values()) != 1:
        return " and ".join(counted(number, deed) for deed, number in counts.items() if number)
    [only] = review.decided(status=REVERSIBLE, decided_in=seq, limit=1)
    return f"the {_DEEDS[only.status]} of {page.labels.of(only.ref)}"


@ledger_page(post=Permission.DECIDE)
def undo(page: Page) -> HttpResponse:
    """The form names a commit, or some decisions."""
    review, query = page.sdk.review, Selection.of(page).query
    if (seq := page.number("commit")) is not None:
        standing = review.decided(status=REVERSIBLE, decided_in=seq, limit=MOST_AT_ONCE)
        chosen, words = [(item.id, item.decision or 0) for item in standing], _in_words(page, seq)
    else:
        decisions = [review.decision(_decision_id(text)) for text in page.request.POST.getlist("decision")]
        chosen, words = [(item.candidate, item.id) for item in decisions], counted(len(decisions), "decision")
    if not chosen:
        messages.info(page.request, "Nothing changed: no decision was chosen, or it is already undone.")
        return page.redirect("review:queue", **query)
    work = BulkDecision(chosen=chosen, action=UNDO, atomic=True, dry_run=False)
    work.entitle()
    if len(chosen) > AT_ONCE:
        return page.redirect("jobs:job", submit(work, page.ledger, page.user).pk)
    work.take_on(page.ledger, page.user)
    corrected = _corrected(page, [entry_id for _, entry_id in chosen])
    work.carry_out(unobserved)
    messages.success(page.request, f"Undone: {words}.")
    if corrected:
        messages.warning(page.request, f"A correction took the place of {counted(corrected, 'claim')}, and stays.")
    if len(chosen) == 1:
        return page.redirect("review:candidate", chosen[0][0], **query)
    return page.redirect("review:queue", **query)


def _corrected(page: Page, entry_ids: list[int]) -> int:
    claims = filter(None, (page.sdk.entry(entry_id).data.get("claim") for entry_id in entry_ids))
    retracted = (claim for claim, fate in page.sdk.review.fates(claims).items() if fate == Fate.RETRACTED)
    return sum(any(item.how == "corrected" for item in page.sdk.review.chain(claim).successors) for claim in retracted)


def _decision_id(text: str) -> int:
    if (number := whole_number(text)) is None:
        raise invalid_argument(f"The form gives a decision as {shown(text)}.", "Reload the page and choose again.")
    return number
