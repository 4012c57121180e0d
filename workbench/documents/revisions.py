"""A document's revisions, and the difference between any two."""

from django.http import HttpResponse

from ledger_core.documents.differences import differences
from workbench.accounts.access import Permission
from workbench.documents.addresses import Subject
from workbench.documents.comparing import ROWS, compared
from workbench.ledgers.pages import Page, ledger_page
from workbench.ledgers.paging import first_page

PAGE_SIZE = 30


@ledger_page(get=Permission.READ)
def revisions(page: Page) -> HttpResponse:
    """`from` and `to` are ids of entries. They default to the last revision and its parent; 0 is before the first."""
    subject, reads = Subject.of(page), page.cut.documents
    to_id, from_id, first = page.number("to"), page.number("from"), page.number("row") or 0
    new = reads.revision(subject.id, to_id) if to_id else subject.last
    if from_id is None:
        old = next(iter(reads.revisions(subject.id, before=new.entry.id, limit=1)), None)
    else:
        old = reads.revision(subject.id, from_id) if from_id else None
    before, after = reads.at(old) if old else None, reads.at(new)
    found = reads.revisions(subject.id, before=page.number("before"), limit=PAGE_SIZE + 1)
    listed, onward = first_page(found, PAGE_SIZE, lambda item: item.entry.id)
    # The two that are compared stay among the choices on every page, so that any two can be chosen.
    choices = sorted({*listed, new, old or new}, key=lambda item: -item.entry.id)
    context = {
        "subject": subject,
        "old": old,
        "new": new,
        "was_live": before is not None,
        "is_live": after is not None,
        "comparison": compared(differences(before or {}, after or {}), first=first),
        "next_row": first + ROWS,
        "revisions": choices,
        "before": onward,
    }
    return page.render("documents/revisions.html", context)
