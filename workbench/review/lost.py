"""Accepted facts that have lost their support, and what a reviewer does about each."""

from django.contrib import messages
from django.http import HttpResponse

from ledger_core import Entry, LedgerError
from ledger_core.errors import invalid_argument, shown
from workbench.accounts.access import Permission
from workbench.documents.files import attached
from workbench.ledgers.cuts import whole_number
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.ledgers.paging import first_page
from workbench.review.branches import recorded_proof
from workbench.review.queues import PAGE_SIZE, tabs
from workbench.review.watching import Lost, lost_claims

LISTED_FALLEN = 50


def lost_in_the_cut(page: Page) -> Lost | None:
    """Away from the present, rules may have to run. That waits for a second request, which says `derive`."""
    if not (page.is_past or page.branch):
        return lost_claims(page.ledger)
    if page.cut.frame.window.has_accepted() and not page.text("derive"):
        return None
    return Lost(page.all_sources.unsupported(), page.cut.seq, False)


@ledger_page(get=Permission.READ)
def lost_support(page: Page) -> HttpResponse:
    if (lost := lost_in_the_cut(page)) is None:
        return page.render("review/lost_support.html", {"tabs": tabs(page, "lost"), "deriving": page.here(derive=1)})
    after = page.number("after") or 0
    ids, onward = first_page((claim for claim in lost.claims if claim > after), PAGE_SIZE, int)
    claims = [page.sdk.entry(claim) for claim in ids]
    page.labels.load_entries(claims)
    context = {
        "tabs": tabs(page, "lost", len(lost.claims)),
        "claims": claims,
        "after": onward,
        "checked": lost.checked,
        "behind": lost.behind,
    }
    return page.render("review/lost_support.html", context)


@ledger_page(get=Permission.READ, post=Permission.DECIDE)
def lost_claim(page: Page, claim_id: int) -> HttpResponse:
    """The remedies are for the present. In another cut, the claim's chain tells its story."""
    review, claim, error = page.sdk.review, page.sdk.entry(claim_id), None
    if page.request.method == "POST":
        try:
            messages.success(page.request, _remedy(page, claim))
            return page.redirect("review:lost_support")
        except LedgerError as refusal:
            error = refusal
    lost = review.fates([claim.id], cut=page.all_sources).get(claim.id) == "unsupported"
    if claim.decision is None or not (lost or error) or page.is_past or page.branch:
        return page.redirect("history:chain", claim.id)
    fallen = review.fell_with(claim) if lost else []
    listed = [page.sdk.entry(other) for other in fallen[:LISTED_FALLEN]]
    page.labels.load_entries([claim, *listed])
    context = {"claim": claim, "lost": lost, "fallen": fallen, "listed": listed, "error": error}
    context |= recorded_proof(page, accepted := review.decision(claim.id))
    context |= {"terms": review.terms(accepted), "first_keeper": review.first_keeper(claim)}
    return page.render("review/lost_claim.html", context, status_of(error) if error else 200)


def _remedy(page: Page, claim: Entry) -> str:
    review, form = page.sdk.review, page.request.POST
    action, reason = form.get("action"), form.get("reason", "").strip()
    if action not in ("keep", "end", "retract", "retract_all"):
        raise invalid_argument("The form named no remedy.", "Press one of its buttons.")
    meta = attached(page)
    if action == "keep":
        is_kept = review.keep(claim, reason=reason, meta=meta) is not None
        return "The fact is kept, on your authority." if is_kept else "Keeping it waits for a second approval."
    if action == "end":
        ending = page.sdk.entry(review.end(claim, reason=reason, as_of=form.get("as_of") or None, meta=meta))
        if ending.valid_from > ending.time:
            return f"The fact will end on {ending.valid_from.date()}. Until then it stands, without support."
        return "The fact is ended."
    others = [_claim_id(text) for text in form.get("fallen", "").split()] if action == "retract_all" else []
    count = len(review.retract([claim, *others], reason=reason, meta=meta))
    return f"{count:,} facts are retracted." if count > 1 else "The fact is retracted."


def _claim_id(text: str) -> int:
    if (number := whole_number(text)) is None:
        raise invalid_argument(f"The form gives a claim as {shown(text)}.", "Reload the page.")
    return number
