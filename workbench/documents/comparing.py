"""Structural differences as the rows of a table."""

import json
from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

from django.utils.html import format_html
from django.utils.safestring import SafeString

from ledger_core.documents.differences import Difference
from ledger_core.documents.paths import to_path
from workbench.ledgers.templatetags.pages import clipped

ROWS = 200
_CHARS = 5_000
_CONTEXT = 120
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
        return Row(change, path, *_marked(item.old, item.new))
    return Row(
        change,
        path,
        None if item.op == "add" else _spelled(item.old),
        None if item.op == "remove" else _spelled(item.new),
    )


def _spelled(value: Any) -> SafeString:
    text = json.dumps(value, indent=2, ensure_ascii=False)
    more = f" ({len(text) - _CHARS:,} more characters)" if len(text) > _CHARS else ""
    return format_html('<bdi class="text code">{}</bdi>{}', clipped(text, _CHARS), more)


def _shared_start(one: str, other: str) -> int:
    unequal = (index for index, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1])
    return next(unequal, min(len(one), len(other)))


def _marked(old: str, new: str) -> tuple[SafeString, SafeString]:
    """Both texts around the stretch where they differ, however far into them that lies."""
    start = _shared_start(old, new)
    end = _shared_start(old[start:][::-1], new[start:][::-1])
    before, after = (
        ("…" if start > _CONTEXT else "") + old[max(0, start - _CONTEXT) : start],
        clipped(old[len(old) - end :], _CONTEXT),
    )

    def side(text: str, tag: str) -> SafeString:
        middle = text[start : len(text) - end]
        mark = format_html("<{0}>{1}</{0}>", tag, clipped(middle, _CHARS)) if middle else ""
        return format_html('<bdi class="text code">"{}{}{}"</bdi>', before, mark, after)

    return side(old, "del"), side(new, "ins")
