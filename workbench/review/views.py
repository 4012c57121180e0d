from django.contrib import messages
from django.http import HttpResponse

from ledger_core import Candidate, LedgerError
from ledger_core.review.records import OPEN
from workbench.accounts.access import Permission
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.review.proof_trees import ProofTree

PAGE_SIZE = 50


@ledger_page(get=Permission.READ)
def queue(page: Page) -> HttpResponse:
    waiting = list(page.sdk.review.pending(after=page.number("after"), limit=PAGE_SIZE + 1))
    page.labels.load(value for item in waiting for value in (item.ref, item.value))
    after = waiting[PAGE_SIZE - 1].position if len(waiting) > PAGE_SIZE else None
    return page.render("review/queue.html", {"candidates": waiting[:PAGE_SIZE], "after": after})


@ledger_page(get=Permission.READ)
def lost_support(page: Page) -> HttpResponse:
    claims = [page.sdk.entry(claim) for claim in page.cut.unsupported()]
    page.labels.load(value for claim in claims for value in (claim.ref, claim.value))
    return page.render("review/lost_support.html", {"claims": claims})


@ledger_page(get=Permission.READ, post=Permission.DECIDE)
def candidate(page: Page, candidate_id: str) -> HttpResponse:
    """The form names the run whose proof was on screen, and that is the proof which is rechecked."""
    review, error = page.sdk.review, None
    found = review.get(candidate_id, run=page.number("run"))
    if page.request.method == "POST":
        try:
            return _decide(page, found)
        except LedgerError as refusal:
            error = refusal
    tree = ProofTree(found.proof, page.cut)
    snapshot = page.cut.get(found.ref)
    current = snapshot[found.predicate] if snapshot else None
    page.labels.load([*tree.refs, current])
    context = {
        "candidate": found,
        "is_open": found.status in OPEN,
        "current": current,
        "tree": tree.root,
        "decisions": review.decisions(candidate=found),
        "error": error,
    }
    return page.render("review/candidate.html", context, status_of(error) if error else 200)


def _decide(page: Page, found: Candidate) -> HttpResponse:
    review, form = page.sdk.review, page.request.POST
    note = form.get("note", "").strip()
    if form.get("action") == "accept":
        outcome = "Accepted" if review.accept(found, note=note) else "Approved, and waiting for a second approval"
    else:
        review.reject(found, reason=note)
        outcome = "Rejected"
    messages.success(page.request, f"{outcome}: {page.labels.of(found.ref)}.")
    following = review.pending(after=found.position, limit=1) or review.pending(limit=1)
    return page.redirect("review:candidate", following[0].id) if following else page.redirect("review:queue")
