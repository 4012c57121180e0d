"""The tags that all templates have: links that keep the time bar, values, and times."""

from datetime import UTC, datetime
from typing import Any

from django import template
from django.template.context import Context
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from ledger_core import Ref
from ledger_core.values.spreadsheets import plain_text

register = template.Library()

_SHORT_CHARS = 300


@register.simple_tag(takes_context=True)
def link(context: Context, view: str, *args: object, **query: object) -> str:
    return str(context["page"].url(view, *args, **query))


@register.simple_tag(takes_context=True)
def value(context: Context, shown: Any) -> SafeString:
    """Any value of the ledger. A reference is a link, named as its entity was at the page's cut."""
    page = context["page"]
    if shown is None or shown == frozenset():
        return format_html('<span class="muted">{}</span>', "not set")
    if isinstance(shown, frozenset):
        each = ((value(context, item),) for item in sorted(shown, key=plain_text))
        return format_html_join(" ", '<span class="chip">{}</span>', each)
    if isinstance(shown, Ref):
        url, label = page.url("history:entity", ref=shown.address), page.labels.of(shown)[:_SHORT_CHARS]
        mark = "" if page.labels.exists(shown) else format_html(' <span class="badge">{}</span>', "no record")
        return format_html('<a href="{}"><bdi>{}</bdi></a>{}', url, label, mark)
    if isinstance(shown, datetime):
        return moment(shown)
    if not (text := plain_text(shown)):
        return format_html('<span class="muted">{}</span>', "empty text")
    if len(text) > _SHORT_CHARS:
        return format_html(
            '<details class="long"><summary><bdi>{}…</bdi></summary><bdi class="text">{}</bdi></details>',
            text[:80],
            text,
        )
    return format_html('<bdi class="text">{}</bdi>', text)


@register.filter
def moment(instant: datetime) -> SafeString:
    """In the reader's zone, with UTC on hover."""
    utc = instant.astimezone(UTC)
    local = timezone.localtime(instant) if 1 < utc.year < 9999 else utc
    return format_html(
        '<time datetime="{}" title="{} UTC">{}</time>',
        utc.isoformat(),
        utc.replace(tzinfo=None).isoformat(" "),
        local.strftime("%Y-%m-%d %H:%M"),
    )


@register.filter
def valid_time(instant: datetime) -> SafeString:
    """The start of a day in UTC was written as a bare date, and reads as one in any zone."""
    if instant.astimezone(UTC).time() != datetime.min.time():
        return moment(instant)
    return format_html('<time datetime="{0}" title="{0} 00:00 UTC">{0}</time>', instant.date().isoformat())


@register.filter
def field_words(predicate: str) -> str:
    """`company:ultimate_parent` gives `ultimate parent`."""
    return predicate.rpartition(":")[2].replace("_", " ")
