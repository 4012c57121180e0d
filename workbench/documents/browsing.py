"""Reading documents: the list, one document, and where it came from."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

from django.http import HttpResponse

from ledger_core import ErrorCode, LedgerError
from ledger_core.documents.links import BLOB_METADATA_PREFIX
from ledger_core.documents.paths import MISSING, find, to_path, to_pointer
from ledger_core.documents.schemas import REGISTRY, SCHEMA_PREFIX
from workbench.accounts.access import Permission
from workbench.documents.addresses import Subject, recorded_time, target_url
from workbench.documents.outlines import Outline
from workbench.documents.spaces import readable_spaces
from workbench.ledgers.downloads import json_download
from workbench.ledgers.pages import Page, ledger_page
from workbench.ledgers.paging import first_page

PAGE_SIZE = 50
LINKS_PER_PAGE = 200
_TITLE_KEYS = ("title", "name", "filename")


@ledger_page(get=Permission.READ)
def documents(page: Page) -> HttpResponse:
    """Descriptions of files have a tab of their own, and are listed here only when they are asked for."""
    prefix, deleted = page.text("prefix").strip(), bool(page.text("deleted"))
    ids = iter(page.cut.documents.ids(prefix, after=page.text("after"), deleted=deleted))
    listed = ids if prefix else (name for name in ids if not name.startswith(BLOB_METADATA_PREFIX))
    context = _rows(page, listed) | {"prefix": prefix, "deleted": deleted}
    return page.render("documents/list.html", context)


@ledger_page(get=Permission.READ)
def schemas(page: Page) -> HttpResponse:
    reads = page.cut.documents
    context = _rows(page, reads.ids(SCHEMA_PREFIX, after=page.text("after")))
    context |= {"bindings": list(reads.read_value(REGISTRY, default={}).items()), "registry": REGISTRY}
    return page.render("documents/schemas.html", context)


def _rows(page: Page, ids: Iterable[str]) -> dict[str, Any]:
    reads = page.cut.documents
    names, after = first_page(ids, PAGE_SIZE, str)
    rows = [(name, _title(reads.read_value(name)), reads.last(name)) for name in names]
    return {"rows": rows, "after": after}


def _title(value: Any) -> str:
    found = (value.get(key) for key in _TITLE_KEYS) if isinstance(value, dict) else iter([value])
    return next((text for text in found if isinstance(text, str)), "")


@ledger_page(get=Permission.READ)
def document(page: Page) -> HttpResponse:
    subject, path = Subject.of(page), to_path(page.text("path"))
    envelope, outline = page.cut.documents.get(subject.id), Outline(page, subject.id)
    context: dict[str, Any] = {"subject": subject, "schemas": page.cut.documents.schemas(subject.id)}
    context["steps"] = [(part, to_pointer(path[:depth])) for depth, part in enumerate(path, 1)]
    first = page.number("after") or 0
    if envelope is not None and path:
        found = find(envelope, path)
        context["part"] = None if found is MISSING else outline.draw(found, path, first)
    elif envelope is not None:
        value = envelope.pop("value", MISSING)
        context["content"] = None if value is MISSING else outline.draw(value, ("value",))
        context["metadata"] = outline.draw(envelope, (), first) if envelope else None
    return page.render("documents/document.html", context)


@ledger_page(get=Permission.READ)
def as_json(page: Page) -> HttpResponse:
    """The envelope at the cut, or as the revision in the entry `to` left it."""
    subject, reads, entry_id = Subject.of(page), page.cut.documents, page.number("to")
    if (envelope := reads.at(reads.revision(subject.id, entry_id) if entry_id else subject.last)) is None:
        message = f"The document {subject.id} is deleted."
        raise LedgerError(ErrorCode.NOT_FOUND, message, remedy="Choose an earlier revision.")
    return json_download(re.sub(r"\W+", "-", subject.id)[:100], envelope)


@ledger_page(get=Permission.READ)
def links(page: Page) -> HttpResponse:
    subject, first = Subject.of(page), page.number("after") or 0
    spaces = readable_spaces(page.user, recorded_time(page))
    followed = page.cut.documents.links(subject.id, spaces, space=page.ledger.name)
    found = list(islice(followed, first, first + LINKS_PER_PAGE + 1))
    rows = [(link, link.state in ("live", "deleted") and target_url(page, link)) for link in found[:LINKS_PER_PAGE]]
    after = first + LINKS_PER_PAGE if len(found) > LINKS_PER_PAGE else None
    return page.render("documents/links.html", {"subject": subject, "rows": rows, "after": after})
