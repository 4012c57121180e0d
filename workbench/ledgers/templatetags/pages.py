"""The tags that all templates have: links that keep the time bar, values, and times."""

import json
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Any

from django import template
from django.template.context import Context
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from ledger_core import Blob, Entry, LedgerError, Ref
from ledger_core.log.records import SYSTEM_PREFIX, SystemType
from ledger_core.values.spreadsheets import plain_text
from ledger_core.values.wording import clipped
from workbench.ledgers.labels import SHOWN_OF_A_SET, first_of

register = template.Library()
register.filter(clipped)

_LABEL_CHARS = 120
_SHORT_CHARS = 300
_LONG_CHARS = 20_000
_EVENT_WORDS = {
    "$ledger": "Ledger created",
    "$key": "Verifier key recorded",
    "$schema": "Schema changed",
    "$view": "Named view",
    "$rule_set": "Rule set saved",
    "$run": "Rule run",
    "$access": "Role changed",
    "$rule_set_retired": "Rule set retired",
    "$settings": "Settings changed",
    "$sealed": "Ledger sealed",
}


@register.simple_tag(takes_context=True)
def link(context: Context, route: str, *args: object, **query: object) -> str:
    return str(context["page"].url(route, *args, **query))


@register.simple_tag(takes_context=True)
def entry_link(context: Context, entry_id: int, route: str = "history:entry") -> str:
    return str(context["page"].entry_url(entry_id, route))


@register.simple_tag(takes_context=True)
def support_mark(context: Context, claim: int, page: Any = None) -> str:
    """A badge if `Page.check_support` found that the claim lacks it."""
    if claim not in (page := page or context["page"]).lost:
        return ""
    return format_html(' <a class="badge danger" href="{}">lost support</a>', page.url("review:lost_claim", claim))


@register.simple_tag(takes_context=True)
def present_only(context: Context) -> str:
    """What a page without a time bar says to a reader who comes to it from the past or from a branch."""
    page = context["page"]
    return render_to_string("parts/present_only.html", {"page": page}) if page.is_past or page.choice.branch else ""


@register.simple_tag(takes_context=True)
def value(context: Context, shown: Any, page: Any = None, badge: bool = True) -> SafeString:
    """Any value of the ledger. A reference is a link, named as its entity was at the cut of this or another page."""
    page = page or context["page"]
    if shown is None or shown == frozenset():
        return format_html('<span class="muted">{}</span>', "not set")
    if isinstance(shown, frozenset):
        each = ((value(context, item, page),) for item in first_of(shown))
        chips, rest = format_html_join(" ", '<span class="chip">{}</span>', each), len(shown) - SHOWN_OF_A_SET
        return format_html('{} <span class="muted">and {} more</span>', chips, f"{rest:,}") if rest > 0 else chips
    if isinstance(shown, Ref):
        if page.cut.schema.redefinition and not _has_a_page(page, shown):
            return format_html("{} <bdi>{}</bdi>", shown.entity, clipped(shown.key, _LABEL_CHARS))
        name, url = page.labels.name(shown), page.url("history:entity", ref=shown.address)
        absence = "not listed" if name.recorded else "no record"
        mark = format_html(' <span class="badge">{}</span>', absence) if badge and not name.exists else ""
        return format_html('<a href="{}"><bdi>{}</bdi></a>{}', url, clipped(page.labels.of(shown), _LABEL_CHARS), mark)
    if isinstance(shown, Blob):
        return format_html('<a href="{}">file <code>{}</code></a>', page.url("documents:file", shown), shown.hash[:12])
    if isinstance(shown, datetime):
        return moment(shown, "seconds")
    if not (text := plain_text(shown)):
        return format_html('<span class="muted">{}</span>', "empty text")
    if len(text) > _SHORT_CHARS:
        return format_html(
            '<details class="long"><summary><bdi>{}</bdi> <span class="muted">({} characters)</span></summary>'
            '<bdi class="text" tabindex="0">{}</bdi></details>',
            clipped(text, 80),
            f"{len(text):,}",
            clipped(text, _LONG_CHARS),
        )
    return format_html('<bdi class="text">{}</bdi>', text)


def _has_a_page(page: Any, ref: Ref) -> bool:
    """It has none once its type has been given another key."""
    try:
        return bool(page.cut.schema.parse_ref(ref.address))
    except LedgerError:
        return False


@register.simple_tag(takes_context=True)
def value_cells(context: Context, cells: Iterable[tuple[Any, bool, int | None]]) -> SafeString:
    """Table cells, each of a value, whether it is a number, and a claim behind it that lacks support."""
    parts = []
    for shown, numeric, lost in cells:
        parts += ['<td class="number">' if numeric else "<td>", "" if shown is None else value(context, shown)]
        parts += [support_mark(context, lost) if lost else "", "</td>"]
    return SafeString("".join(parts))


@register.simple_tag(takes_context=True)
def named(context: Context, ref: Ref, page: Any = None) -> SafeString:
    """A link to an entity, then its type and key unless those already serve as its name."""
    page = page or context["page"]
    if not page.labels.name(ref).label:
        return value(context, ref, page)
    key = clipped(ref.key, 60)
    return format_html('{} <span class="hint">{} <bdi>{}</bdi></span>', value(context, ref, page), ref.entity, key)


@register.filter
def moment(instant: datetime, precision: str = "minutes") -> SafeString:
    """In the reader's zone, with UTC on hover."""
    utc = instant.astimezone(UTC)
    local = timezone.localtime(instant) if 1 < utc.year < 9999 else utc
    return format_html(
        '<time datetime="{}" title="{} UTC">{}</time>',
        utc.isoformat(),
        utc.replace(tzinfo=None).isoformat(" "),
        local.replace(tzinfo=None).isoformat(" ", precision),
    )


@register.filter
def valid_time(instant: datetime) -> SafeString:
    """The start of a day in UTC was written as a bare date, and reads as one in any zone."""
    utc = instant.astimezone(UTC)
    if utc.time() != datetime.min.time():
        return moment(instant)
    return SafeString(f'<time datetime="{(day := utc.date())}" title="{day} 00:00 UTC">{day}</time>')


@register.filter
def field_words(predicate: str) -> str:
    """`company:ultimate_parent` gives `ultimate parent`."""
    return predicate.rpartition(":")[2].replace("_", " ")


@register.filter
def event_words(entry: Entry) -> str:
    """An event in a few words. One of an application's own goes by its type."""
    if not entry.type.startswith(SYSTEM_PREFIX):
        return entry.type
    data = entry.data if isinstance(entry.data, Mapping) else {}
    subject = next(
        (data[key] for key in ("file", "rule_set", "name", "branch", "id") if isinstance(data.get(key), str)), ""
    )
    words = _EVENT_WORDS.get(entry.type) or entry.type[1:].replace("_", " ").capitalize()
    return f"{words}: {subject}" if subject else words


@register.simple_tag(takes_context=True)
def event_link(context: Context, entry: Entry) -> str:
    """The page that tells most about an event."""
    page, data = context["page"], entry.data
    match entry.type:
        case SystemType.IMPORT:
            return str(page.url("imports:import", entry.id))
        case SystemType.DOCUMENT:
            return str(page.url("documents:revisions", id=data["id"], to=entry.id))
        case SystemType.BRANCH:
            return str(page.url("branches:branch", data["branch"], branch=None))
        case SystemType.RULE_SET:
            return str(page.url("rules:versions", data["name"], version=data["version"]))
        case SystemType.DECISION:
            return str(page.url("review:candidate", data["candidate"]))
    return str(page.url("history:entry", entry.id))


@register.filter
def indented(data: object) -> str:
    return clipped(json.dumps(data, indent=2, ensure_ascii=False, default=plain_text), _LONG_CHARS)


@register.filter
def pairs(mapping: Mapping[str, object]) -> list[tuple[str, object]]:
    """In a template, `mapping.items` would find a user's key of that name first."""
    return list(mapping.items())
