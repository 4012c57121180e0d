"""The tags with which any page shows files and changed documents."""

from collections.abc import Mapping
from typing import Any

from django import template
from django.template.context import Context
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from ledger_core import Cut, Entry
from ledger_core.documents.paths import to_pointer
from workbench.documents.comparing import compared
from workbench.documents.files import attachment_of, kept
from workbench.documents.outlines import file_link
from workbench.ledgers.pages import Page
from workbench.ledgers.paging import first_page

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
def kept_files(context: Context) -> SafeString:
    box = '<label class="kept"><input type="checkbox" name="kept" value="{1}" checked> Keep <bdi>{0}</bdi></label>'
    return format_html_join("", box, kept(context["page"]))


@register.simple_tag(takes_context=True)
def writers(context: Context, entry: Entry) -> SafeString:
    """Its actor, after the branch's authors if a merge brought it."""
    page = context["page"]
    if (merge := page.sdk.branches.merge_of(entry.seq)) is None:
        return format_html("<bdi>{}</bdi>", entry.actor)
    authors = format_html_join(", ", "<bdi>{}</bdi>", ((author["name"],) for author in merge.data["authors"]))
    url = page.url("branches:branch", merge.data["branch"], branch=None)
    return format_html('{}, <a href="{}" class="doc-merged">merged</a> by <bdi>{}</bdi>', authors, url, entry.actor)


@register.inclusion_tag("documents/parts/changes.html", takes_context=True)
def document_changes(
    context: Context, old: Cut, new: Cut, page: Page | None = None, paged: bool = True
) -> dict[str, Any]:
    """The links are those of `page`, which shows the new cut."""
    page = page or context["page"]
    found = old.documents.diff(new.documents, after=page.text("after") if paged else "")
    changes, after = first_page(found, DOCUMENTS_PER_PAGE, lambda change: change.id)
    rows = []
    for change in changes:
        url = _revisions_url(page, old, new, change.id)
        rows.append((change, url, compared(change.differences, limit=_ROWS_PER_DOCUMENT)))
    return {"page": page, "request": page.request, "rows": rows, "after": after, "paged": paged}


def _revisions_url(page: Page, old: Cut, new: Cut, document: str) -> str:
    """At a cut that holds both revisions, since a comparison may run backwards, or away from a branch."""
    one, other = (last.entry.id if (last := cut.documents.last(document)) else 0 for cut in (old, new))
    if one > old.last_id:
        return page.url("documents:revisions", id=document, at=None, branch=page.text("from_branch"))
    if other > new.last_id:  # A draft's id moves with the head.
        return page.url("documents:revisions", id=document, **{"from": one})
    at = {"at": old.seq, "branch": None} if one > other else {}
    return page.url("documents:revisions", id=document, **{"from": min(one, other), "to": max(one, other)}, **at)
