"""The search box: its page, its suggestions, and the picker of references in a form."""

from contextlib import suppress

from django.http import HttpResponse
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django_htmx.http import HttpResponseClientRefresh

from ledger_core import LedgerError, Ref
from ledger_core.facts.search import Hit, search
from ledger_core.schema.model import EntityDef
from ledger_core.values.conversions import from_text
from ledger_core.values.wording import clipped
from workbench.accounts.access import Permission
from workbench.history.indexing import advance_for_a_reader
from workbench.ledgers.pages import Page, ledger_page

SUGGESTED = 8
FIRST_SHOWN = 20
MOST_SHOWN = 100


@ledger_page(get=Permission.READ)
def search_page(page: Page) -> HttpResponse:
    """`pick` names the input that a picker fills. Its words then come as that input's `_search`."""
    pick, fragment = page.text("pick"), "HX-Request" in page.request.headers
    words = page.text(f"{pick}_search" if pick else "q").strip()
    entity = page.cut.schema.entity(name) if (name := page.text("type")) else None
    if words and (percent := advance_for_a_reader(page.cut.frame)) is not None:
        template = "history/parts/indexing.html" if fragment else "history/search.html"
        again = page.request.get_full_path() if fragment else page.here(reload=1)
        return page.render(template, {"words": words, "entity": entity, "percent": percent, "again": again})
    if fragment and page.text("reload"):
        return HttpResponseClientRefresh()
    size = SUGGESTED if fragment else MOST_SHOWN if page.text("more") else FIRST_SHOWN
    hits = search(page.cut.frame, words, size + 1, entity)
    rows = [_row(page, hit) for hit in hits[:size]]
    context = {"words": words, "hits": rows, "more": len(hits) > size, "entity": entity, "name": pick}
    if not fragment:
        return page.render("history/search.html", context | {"longer": size < MOST_SHOWN and page.here(more=1)})
    if not words:
        return HttpResponse()
    if pick and entity:
        return page.render("history/parts/picks.html", context | {"unrecorded": _unrecorded(entity, words, hits)})
    return page.render("history/parts/suggested.html", context)


def _row(page: Page, hit: Hit) -> dict[str, object]:
    """A template reads a dictionary several times as fast as nested attributes."""
    ref, label = hit.ref, hit.name.label
    return {
        "address": ref.address,
        "url": page.url("history:entity", ref=ref.address),
        "title": label or ref.key,
        "hint": _hint(hit),
    }


def _hint(hit: Hit) -> SafeString:
    words = format_html("{} <bdi>{}</bdi>", hit.ref.entity, clipped(hit.ref.key, 60)) if hit.name.label else None
    also = format_html(", also called <bdi>{}</bdi>", clipped(hit.also, 60)) if hit.also else ""
    badge = "" if hit.name.exists else SafeString(' <span class="badge">not listed</span>')
    return format_html('<span class="hint">{}{}</span>{}', words or hit.ref.entity, also, badge)


def _unrecorded(entity: EntityDef, key: str, hits: list[Hit]) -> Ref | None:
    """A reference may point to an entity of which the ledger knows only the key."""
    with suppress(LedgerError):
        ref = entity.ref({entity.identity[0].name: from_text(entity.identity[0].type, key)})
        return None if any(hit.ref == ref for hit in hits) else ref
    return None
