"""Which document a page is about, and the addresses of others."""

from dataclasses import dataclass
from datetime import datetime
from urllib.parse import urlencode

from django.urls import reverse

from ledger_core import ErrorCode, LedgerError, Link, Revision
from ledger_core.documents.paths import to_pointer
from ledger_core.documents.revisions import checked_id
from ledger_core.values import times
from ledger_core.values.spreadsheets import plain_text
from workbench.ledgers.cuts import whole_number
from workbench.ledgers.pages import Page


@dataclass(frozen=True, slots=True)
class Subject:
    id: str
    last: Revision

    @classmethod
    def of(cls, page: Page) -> "Subject":
        name = checked_id(page.text("id"))
        if (last := page.cut.documents.last(name)) is None:
            message = (
                f"The document {name} {'had not been written by then' if page.choice.at else 'has never been written'}."
            )
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=name, remedy="Look for it under Documents.")
        return cls(name, last)

    @property
    def deleted(self) -> bool:
        return self.last.type == "delete"


def recorded_time(page: Page) -> datetime | None:
    """The time bar's recorded time, in a form that holds in another ledger too. None is the present."""
    if not page.choice.at:
        return None
    return (
        page.cut.time if whole_number(page.choice.at) is not None else times.to_datetime(times.read_at(page.choice.at))
    )


def target_url(page: Page, link: Link) -> str:
    """A link's path lies under its target's `value`."""
    query = {"id": link.id} | ({"path": to_pointer(("value", *link.path))} if link.path else {})
    if link.space in (None, page.ledger.name):
        return page.url("documents:document", **query)
    time = recorded_time(page)
    query |= {"at": plain_text(time)} if time else {}
    return f"{reverse('documents:document', args=[link.space])}?{urlencode(query)}"
