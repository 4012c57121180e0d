"""A JSON value as nested lists and tables that a person can read."""

import json
import re
from collections.abc import Iterable
from typing import Any

from django.urls.converters import SlugConverter
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from ledger_core import Link
from ledger_core.documents.links import as_link
from ledger_core.documents.paths import Path, to_pointer
from ledger_core.values.wording import clipped
from workbench.documents.addresses import target_url
from workbench.documents.files import Attachment, attachment_of
from workbench.ledgers.pages import Page

ITEMS = 100
"""Of one array or object."""
_NODES = 3_000
_DEPTH = 6
_TEXT_CHARS = 5_000
_COLUMNS = 6
_WORDS = 12
_SLUG = re.compile(SlugConverter.regex)


def file_link(page: Page, file: Attachment) -> SafeString:
    url = page.url("documents:blob", file.hash, name=file.filename)
    return format_html('<a href="{}" download><bdi>{}</bdi></a>', url, file.filename or f"file {file.hash[:12]}")


def scalar(value: Any, chars: int | None = _TEXT_CHARS) -> SafeString:
    """Text is set plainly and all else as code, so that "1" and 1 never look alike."""
    if not isinstance(value, str):
        return format_html('<code class="doc-literal">{}</code>', json.dumps(value))
    if not value.strip():
        return format_html('<code class="doc-literal text">{}</code>', json.dumps(clipped(value, 80)))
    return format_html('<bdi class="text">{}</bdi>', value if chars is None else clipped(value, chars))


class Outline:
    """What does not fit is left behind a link to its own path, so that all of a document can be reached."""

    def __init__(self, page: Page, document: str) -> None:
        self._page = page
        self._document = document
        self._room = _NODES

    def draw(self, value: Any, path: Path, first: int = 0) -> SafeString:
        """An array or an object begins at its item number `first`."""
        if not isinstance(value, dict | list) or not value:
            return scalar(value, None)
        return self._special(value, path) or self._container(value, path, 0, first)

    def _node(self, value: Any, path: Path, depth: int) -> SafeString:
        self._room -= 1
        chars = _TEXT_CHARS if self._room > 0 else 200
        self._room -= min(len(value), chars) // 100 if isinstance(value, str) else 0
        if isinstance(value, str) and len(value) > chars:
            return format_html("{} {}", scalar(value, chars), self._more(path, f"All {len(value):,} characters"))
        if not isinstance(value, dict | list) or not value:
            return scalar(value)
        if special := self._special(value, path):
            return special
        if depth >= _DEPTH or self._room <= 0:
            return self._more(path, f"Open ({len(value):,} inside)")
        return self._container(value, path, depth, 0)

    def _more(self, path: Path, words: str, first: int | None = None) -> SafeString:
        url = self._page.url("documents:document", id=self._document, path=to_pointer(path), after=first)
        return format_html('<a class="doc-more" href="{}">{}</a>', url, words)

    def _special(self, value: Any, path: Path) -> SafeString | None:
        if isinstance(value, dict) and (link := as_link(self._document, path, value)):
            return self._link(link)
        is_bare = isinstance(value, dict) and value.keys() <= {"$blob", "filename"}
        if is_bare and (file := attachment_of(value)) and value.get("filename", "") == file.filename:
            return format_html('<span class="badge">file</span> {}', file_link(self._page, file))
        return None

    def _link(self, link: Link) -> SafeString:
        words = (
            link.id
            + (f" at {to_pointer(link.path)}" if link.path else "")
            + (f" in {link.space}" if link.space else "")
        )
        text = format_html("<bdi>{}</bdi>", clipped(words, 600))
        if link.space is None or _SLUG.fullmatch(link.space):
            text = format_html('<a href="{}">{}</a>', target_url(self._page, link), text)
        return format_html('<span class="badge">link</span> {}', text)

    def _container(self, value: dict[str, Any] | list[Any], path: Path, depth: int, first: int) -> SafeString:
        items = list(value.items() if isinstance(value, dict) else enumerate(value))[first : first + ITEMS]
        if isinstance(value, list) and _are_words(value):
            drawn = format_html_join(
                " ", '<span class="chip">{}</span>', ((self._node(item, path, depth),) for item in value[first:])
            )
        elif isinstance(value, list) and (columns := _columns([item for _, item in items])):
            drawn = self._table(items, columns, path, depth)
        else:
            rows = ((key, self._member(value, key, (*path, str(key)), depth + 1)) for key, _ in items)
            if isinstance(value, dict):
                pairs = format_html_join(
                    "", "<dt><bdi>{}</bdi></dt><dd>{}</dd>", ((clipped(str(k), 500) or '""', v) for k, v in rows)
                )
                drawn = format_html('<dl class="doc-object">{}</dl>', pairs)
            else:
                each = format_html_join("", "<li>{}</li>", ((item,) for _, item in rows))
                drawn = format_html('<ul class="doc-array">{}</ul>', each)
        left = len(value) - first - ITEMS
        return format_html("{}{}", drawn, self._more(path, f"{left:,} more", first + ITEMS)) if left > 0 else drawn

    def _member(self, parent: Any, key: Any, path: Path, depth: int) -> SafeString:
        file = attachment_of(parent) if key == "$blob" else None
        return file_link(self._page, file) if file else self._node(parent[key], path, depth)

    def _table(self, items: Iterable[tuple[Any, Any]], columns: list[str], path: Path, depth: int) -> SafeString:
        def cells(index: int, row: dict[str, Any]) -> SafeString:
            drawn = ((self._node(row[key], (*path, str(index), key), depth + 1),) for key in columns)
            return format_html_join("", "<td>{}</td>", drawn)

        head = format_html_join("", "<th><bdi>{}</bdi></th>", ((clipped(key, 500),) for key in columns))
        body = format_html_join("", "<tr>{}</tr>", ((cells(index, row),) for index, row in items))
        table = '<div class="doc-table" tabindex="0"><table><thead><tr>{}</tr></thead><tbody>{}</tbody></table></div>'
        return format_html(table, head, body)


def _are_words(items: list[Any]) -> bool:
    """Whether an array fits on a line or two."""
    return len(items) <= _WORDS and all(not isinstance(item, dict | list) and len(str(item)) <= 40 for item in items)


def _columns(rows: list[Any]) -> list[str]:
    """Those of an array of flat objects that all have the same few keys. Otherwise none."""
    keys = list(rows[0]) if len(rows) > 1 and isinstance(rows[0], dict) else []
    flat = all(
        isinstance(row, dict)
        and list(row) == keys
        and all(_are_words(v) if isinstance(v, list) else not isinstance(v, dict) for v in row.values())
        for row in rows
    )
    return keys if flat and len(keys) <= _COLUMNS and not {"", "/", "$blob"} & set(keys) else []
