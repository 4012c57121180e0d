"""The tags with which any page shows files and changed documents."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

from django import template
from django.template.context import Context
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from ledger_core import Blob, Cut
from ledger_core.documents.paths import to_pointer
from workbench.documents.comparing import compared
from workbench.documents.descriptions import description_of
from workbench.documents.files import Attachment, attachment_of
from workbench.documents.outlines import file_link

register = template.Library()
register.filter("pointer", to_pointer)

DOCUMENTS_PER_PAGE = 20
_ROWS_PER_DOCUMENT = 25


@register.simple_tag(takes_context=True)
def attachments(context: Context, meta: object) -> SafeString | str:
    """Links to the files that an entry's metadata names."""
    named = meta.get("attachments") if isinstance(meta, Mapping) else None
    files = [file for item in (named if isinstance(named, list | tuple) else [named]) if (file := attachment_of(item))]
    links = format_html_join(", ", "{}", ((file_link(context["page"], file),) for file in files))
    return (
        format_html('<span class="attachments"><span class="badge">attached</span> {}</span>', links) if files else ""
    )


@register.simple_tag(takes_context=True)
def blob_link(context: Context, blob: Blob | str) -> SafeString:
    page = context["page"]
    return file_link(page, Attachment(str(blob), description_of(page.cut, Blob(str(blob))).filename))


@register.inclusion_tag("documents/parts/changes.html", takes_context=True)
def document_changes(context: Context, old: Cut, new: Cut, page: Any = None, paged: bool = True) -> dict[str, Any]:
    """The links are those of `page`, which shows the new cut."""
    page = page or context["page"]
    found = list(
        islice(old.documents.diff(new.documents, after=page.text("after") if paged else ""), DOCUMENTS_PER_PAGE + 1)
    )
    rows = []
    for change in found[:DOCUMENTS_PER_PAGE]:
        ids = [last.entry.id if (last := cut.documents.last(change.id)) else 0 for cut in (old, new)]
        # The revisions page must hold both revisions, and a comparison may run backwards.
        at = {"at": old.seq, "branch": None} if ids[0] > ids[1] else {}
        url = page.url("documents:revisions", id=change.id, **{"from": min(ids), "to": max(ids)}, **at)
        rows.append((change, url, compared(change.differences, limit=_ROWS_PER_DOCUMENT)))
    after = rows[-1][0].id if len(found) > DOCUMENTS_PER_PAGE else None
    return {"page": page, "request": page.request, "rows": rows, "after": after, "paged": paged}
