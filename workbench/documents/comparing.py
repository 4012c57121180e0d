"""Structural differences as the rows of a table."""

from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from ledger_core.documents.differences import Difference
from ledger_core.documents.paths import to_path
from ledger_core.values.json_text import indented_json
from ledger_core.values.wording import clipped
from workbench.history.marking import Part, marked

ROWS = 200
_CHARS = 5_000
_WORDS = {"add": "added", "remove": "removed", "replace": "changed"}


class Row(NamedTuple):
    change: str
    path: tuple[str, ...]
    old: SafeString | None
    new: SafeString | None


class Comparison(NamedTuple):
    rows: list[Row]
    unlisted: int


def compared(differences: Iterable[Difference], *, first: int = 0, limit: int = ROWS) -> Comparison:
    rest = islice(differences, first, None)
    return Comparison([_row(item) for item in islice(rest, limit)], sum(1 for _ in rest))


def _row(item: Difference) -> Row:
    change, path = _WORDS[item.op], to_path(item.path)
    if isinstance(item.old, str) and isinstance(item.new, str):
        old, new = marked(item.old, item.new)
        return Row(change, path, _quoted(old, "del"), _quoted(new, "ins"))
    return Row(
        change,
        path,
        None if item.op == "add" else _spelled(item.old),
        None if item.op == "remove" else _spelled(item.new),
    )


def _spelled(value: Any) -> SafeString:
    text = indented_json(value)
    more = f" ({len(text) - _CHARS:,} more characters)" if len(text) > _CHARS else ""
    return format_html('<bdi class="text code">{}</bdi>{}', clipped(text, _CHARS), more)


def _quoted(parts: list[Part], tag: str) -> SafeString:
    each = ((format_html("<{0}>{1}</{0}>", tag, part.text) if part.marked else part.text,) for part in parts)
    return format_html('<bdi class="text code">"{}"</bdi>', format_html_join("", "{}", each))
