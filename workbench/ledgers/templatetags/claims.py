"""A claim in words, and where it came from. Lists repeat these, and a tag is much quicker than an included template."""

from django import template
from django.template.context import Context
from django.utils.html import format_html
from django.utils.safestring import SafeString

from ledger_core import Entry
from ledger_core.values.wording import clipped
from workbench.ledgers.templatetags.pages import field_words, value

register = template.Library()

_OF_EXISTENCE = {"create": "is listed", "delete": "is no longer listed"}
_VERBS = {"set": "is", "add": "includes", "remove": "no longer includes"}


@register.simple_tag(takes_context=True)
def claim_words(context: Context, claim: Entry) -> str:
    """What follows its entity's name in a sentence."""
    if claim.kind in _OF_EXISTENCE:
        return _OF_EXISTENCE[claim.kind]
    field, said = field_words(claim.type), claim.value
    if said is None:
        return format_html('<span class="field-name">{}</span> has ended', field)
    words = '<span class="field-name">{}</span> {} <strong>{}</strong>'
    return format_html(words, field, _VERBS[claim.kind], value(context, said))


@register.simple_tag
def origin(claim: Entry) -> SafeString:
    """Its source, down to the file and the row."""
    words = format_html("<bdi>{}</bdi>", claim.source) if claim.source else SafeString("no source")
    if claim.decision:
        words = SafeString('<span class="badge accent">accepted</span> ') + words
    meta = claim.meta
    if file := meta.get("file"):
        words += format_html(", <bdi>{}</bdi>", clipped(str(file), 120))
        if row := meta.get("row"):
            words += format_html(" row {}", clipped(str(row), 20))
    return words


@register.simple_tag(takes_context=True)
def author(context: Context, entry: Entry) -> SafeString:
    """Who made it and who approved it, as in "drafted by Ada, approved by Bo"."""
    page = context["page"]
    if page.is_draft(entry):
        return format_html("drafted by <bdi>{}</bdi>", entry.actor)
    if entry.kind == "event":
        return format_html("written by <bdi>{}</bdi>", entry.actor)
    return format_html("<bdi>{}</bdi>", page.authorship(entry))


@register.simple_tag(takes_context=True)
def other_author(context: Context, entry: Entry) -> str:
    """The same after a dot, for a list that names each commit's actor. It is empty if that says all."""
    if context["page"].is_draft(entry):
        return ""
    who = context["page"].authorship(entry)
    is_plain = (*who.makers, *who.approvers) == (entry.actor,) and not entry.replaces
    return "" if is_plain else format_html(" · {}", author(context, entry))
