"""A claim's retraction chain. While the claim stands, the page previews a retraction and takes its reason."""

from django.contrib import messages
from django.http import HttpResponse

from ledger_core import LedgerError
from workbench.accounts.access import Permission
from workbench.ledgers.pages import Page, ledger_page, status_of


@ledger_page(get=Permission.READ, post=Permission.WRITE)
def chain(page: Page, entry_id: int) -> HttpResponse:
    error = None
    if page.request.method == "POST":
        try:
            retraction = page.sdk.retract(entry_id, reason=page.request.POST.get("reason", "").strip())
        except LedgerError as refusal:
            error = refusal
        else:
            messages.success(page.request, "The claim is retracted." if retraction else "It was already retracted.")
            return page.redirect("history:chain", entry_id)
    found = page.sdk.review.chain(entry_id)
    consequences = [item.claim for level in (*found.fallen, found.survivors) for item in level]
    entries = [found.claim, *(item.claim for item in found.successors), *found.came_back, *consequences]
    page.labels.load(value for entry in entries for value in (entry.ref, entry.value))
    return page.render("history/chain.html", {"chain": found, "error": error}, status_of(error) if error else 200)
