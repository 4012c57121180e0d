"""A claim's retraction chain, and the list of all retractions.

While the claim stands, its page previews a retraction and takes the reason. Afterwards it offers to reinstate it.
"""

from typing import NamedTuple

from django.contrib import messages
from django.http import HttpResponse

from ledger_core import LedgerError, Query
from ledger_core.log.records import SystemType
from ledger_core.review.chains import Chain, Consequence
from workbench.accounts.access import Permission
from workbench.documents.files import attached, attachment_of
from workbench.ledgers.confirming import fingerprint, require_as_shown
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.ledgers.paging import first_page
from workbench.review.branches import recorded_proof

PAGE_SIZE = 50
LISTED_PER_LEVEL = 100
_NAMED_SUPPORTS = 3


class Level(NamedTuple):
    number: int
    size: int
    rows: list[tuple[Consequence, list[tuple[str, str]]]]
    """Each with the names and links of the first claims that it rested on."""
    skipped: int
    onward: str


@ledger_page(get=Permission.READ, post=Permission.WRITE)
def chain(page: Page, entry_id: int) -> HttpResponse:
    entry, error = page.sdk.entry(entry_id), None
    if entry.kind == "event":
        written = entry.data.get("claim") if entry.type == SystemType.DECISION else None
        return page.redirect("history:chain", written) if written else page.redirect("history:entry", entry_id)
    if page.request.method == "POST":
        try:
            messages.success(page.request, _amend(page, entry.retracts or entry.id))
            return page.redirect("history:chain", entry_id)
        except LedgerError as refusal:
            error = refusal
    found = page.sdk.review.chain(entry_id, cut=page.cut)
    *levels, survivors = _levels(page, found)
    page.will_show([found.claim, *found.came_back, *(item.claim for item in found.successors)])
    meta = found.claim.meta
    at_once = [item for item in found.successors if found.retraction and item.claim.seq == found.retraction.seq]
    context = {
        "chain": found,
        "source_file": attachment_of({"$blob": meta.get("blob"), "filename": meta.get("file")}),
        "error": error,
        "total": sum(map(len, found.fallen)),
        "shown": fingerprint(_falling(found)),
        "levels": levels,
        "survivors": survivors,
        "replacements": at_once,
        "later": [item for item in found.successors if item not in at_once],
        "needs_branch": page.sdk.settings.require_branches,
    }
    if found.claim.decision:
        context |= recorded_proof(page, page.sdk.review.decision(found.claim.id))
    return page.render("history/chain.html", context, status_of(error) if error else 200)


def _amend(page: Page, claim: int) -> str:
    reason = page.request.POST.get("reason", "").strip()
    if page.request.POST.get("action") == "reinstate":
        page.sdk.reinstate(claim, reason=reason, meta=attached(page))
        return "The claim is reinstated."
    seen = page.sdk.head().last_id
    changed = "What rests on this claim is no longer what you were shown."
    require_as_shown(page, _falling(page.sdk.review.chain(claim)), changed)
    with page.sdk.transaction(fail_if=Query([SystemType.DECISION]), after=seen) as tx:
        tx.retract(claim, reason=reason, meta=attached(page))
    return "The claim is retracted." if tx.receipt.entry_ids else "It was already retracted."


def _falling(found: Chain) -> list[int]:
    return sorted(item.claim.id for level in found.fallen for item in level)


def _levels(page: Page, found: Chain) -> list[Level]:
    """The survivors come last. The address may name one level and the claim after which its list goes on."""
    refs = {item.claim.id: ref for level in found.fallen for item in level if (ref := item.claim.ref)}
    paged, after = page.number("level"), page.number("after") or 0
    left = [
        [item for item in level if number != paged or item.claim.id > after]
        for number, level in enumerate((*found.fallen, found.survivors), 1)
    ]
    listed = {item.claim.id for level in left for item in level[:LISTED_PER_LEVEL]}

    page.labels.load_entries(item.claim for level in left for item in level[:LISTED_PER_LEVEL])

    def supports(item: Consequence) -> list[tuple[str, str]]:
        above = [claim for claim in item.through if claim in refs][:_NAMED_SUPPORTS]
        return [
            (page.labels.of(refs[c]), f"#claim-{c}" if c in listed else page.url("history:chain", c)) for c in above
        ]

    levels = []
    for number, (whole, rest) in enumerate(zip((*found.fallen, found.survivors), left, strict=True), 1):
        rows = [(item, supports(item)) for item in rest[:LISTED_PER_LEVEL]]
        onward = page.here(level=number, after=rows[-1][0].claim.id) if len(rest) > len(rows) else ""
        levels.append(Level(number, len(whole), rows, len(whole) - len(rest), onward))
    return levels


@ledger_page(get=Permission.READ)
def retractions(page: Page) -> HttpResponse:
    before = min(page.number("before") or page.cut.last_id + 1, page.cut.last_id + 1)
    read = page.sdk.events.read(Query(data={"op": "retract"}), before=before, limit=PAGE_SIZE + 1, backwards=True)
    found, onward = first_page(read, PAGE_SIZE, lambda entry: entry.id)
    rows = [(entry, page.sdk.entry(entry.retracts)) for entry in found if entry.retracts]
    page.will_show(entry for row in rows for entry in row)
    return page.render("review/retractions.html", {"rows": rows, "before": onward})
