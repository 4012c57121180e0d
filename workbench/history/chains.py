"""A claim's retraction chain, and the list of all retractions.

While the claim stands, its page previews a retraction and takes the reason. Afterwards it offers to reinstate it.
"""

from django.contrib import messages
from django.http import HttpResponse

from ledger_core import LedgerError, Query
from ledger_core.review.chains import Chain
from workbench.accounts.access import Permission
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.review.branches import recorded_proof

PAGE_SIZE = 50
LISTED_PER_LEVEL = 100


@ledger_page(get=Permission.READ, post=Permission.WRITE)
def chain(page: Page, entry_id: int) -> HttpResponse:
    error = None
    if page.request.method == "POST":
        try:
            messages.success(page.request, _amend(page, entry_id))
            return page.redirect("history:chain", entry_id)
        except LedgerError as refusal:
            error = refusal
    found = page.sdk.review.chain(entry_id, cut=page.cut)
    listed = [item for level in (*found.fallen, found.survivors) for item in level[:LISTED_PER_LEVEL]]
    entries = [found.claim, *found.came_back, *(item.claim for item in listed)]
    entries += [item.claim for item in found.successors]
    page.labels.load_entries([*entries, *filter(None, [found.replaces])])
    context = {"chain": found, "error": error, "total": sum(map(len, found.fallen)), **_levels(page, found)}
    if found.claim.decision:
        context |= recorded_proof(page, page.sdk.review.decision(found.claim.id))
    return page.render("history/chain.html", context, status_of(error) if error else 200)


def _amend(page: Page, entry_id: int) -> str:
    form, entry = page.request.POST, page.sdk.entry(entry_id)
    claim, reason = entry.retracts or entry.id, form.get("reason", "").strip()
    if form.get("action") == "reinstate":
        page.sdk.reinstate(claim, reason=reason)
        return "The claim is reinstated."
    return "The claim is retracted." if page.sdk.retract(claim, reason=reason) else "It was already retracted."


def _levels(page: Page, found: Chain) -> dict[str, object]:
    """Each listed consequence comes with the first claims that it rested on."""
    listed = (item.claim for level in found.fallen for item in level[:LISTED_PER_LEVEL])
    known = {claim.id: (claim.id, page.labels.of(claim.ref)) for claim in listed if claim.ref}
    drawn = [
        {
            "rows": [(item, [known[c] for c in item.through if c in known][:3]) for item in level[:LISTED_PER_LEVEL]],
            "size": len(level),
            "unlisted": max(0, len(level) - LISTED_PER_LEVEL),
        }
        for level in (*found.fallen, found.survivors)
    ]
    return {"levels": drawn[:-1], "survivors": drawn[-1]}


@ledger_page(get=Permission.READ)
def retractions(page: Page) -> HttpResponse:
    before = min(page.number("before") or page.cut.last_id + 1, page.cut.last_id + 1)
    read = page.sdk.events.read(Query(data={"op": "retract"}), before=before, limit=PAGE_SIZE + 1, backwards=True)
    found = list(read)
    rows = [(entry, page.sdk.entry(entry.retracts)) for entry in found[:PAGE_SIZE] if entry.retracts]
    page.labels.load_entries(claim for _, claim in rows)
    context = {"rows": rows, "before": found[PAGE_SIZE - 1].id if len(found) > PAGE_SIZE else None}
    return page.render("review/retractions.html", context)
