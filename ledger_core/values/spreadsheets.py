"""CSV that is safe to open in a spreadsheet and reads back unchanged."""

import base64
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from ledger_core.values import times
from ledger_core.values.json import canonical_float, canonical_json
from ledger_core.values.refs import Ref
from ledger_core.values.types import VALUE_TYPES

MULTI_SEPARATOR = "|"
BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\u200e\u200f\u202a\u202c\u202d\u2060\ufeff"
"""What is trimmed from a cell: white space, and the invisible marks that come along with pasted text."""
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
_FORMULA = re.compile(r"'*[\s]*[=+\-@＝＋－＠]|'*[\t\r]")
_COULD_BE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def _is_padded(text: str) -> bool:
    """Whether it has space at an end, inside any number of pairs of apostrophes."""
    pairs = min(len(text) - len(text.lstrip("'")), len(text) - len(text.rstrip("'")))
    inner = text[pairs : len(text) - pairs]
    return inner != inner.strip(BLANKS)


def inert(text: str) -> str:
    """Text that a spreadsheet would run gets an apostrophe before it, and text that an import would trim gets one
    at each end. So does text that looks like the result."""
    guarded = f"'{text}'" if _is_padded(text) else text
    return "'" + guarded if _FORMULA.match(guarded) else guarded


def restored(cell: str) -> str:
    """Undoes `inert`, and the `="007"` with which other programs keep a spreadsheet from dropping zeros."""
    if not cell.startswith("'"):
        return found[1] if (found := _KEPT_AS_TEXT.fullmatch(cell)) else cell
    cell = cell[1:] if _FORMULA.match(cell) else cell
    return cell[1:-1] if cell[:1] == cell[-1:] == "'" and _is_padded(cell) else cell


def split_values(text: str, separator: str) -> list[str]:
    """The values in a multi field's cell, trimmed. One in double quotes is taken as it is."""
    if '"' not in text:
        return [value for part in text.split(separator) if (value := part.strip(BLANKS))]
    mark = re.escape(separator)
    parts = re.finditer(rf' *"((?:[^"]|"")*+)" *(?:{mark}|\Z)|(.*?)(?:{mark}|\Z)', text, re.DOTALL)
    return [
        part[2].strip(BLANKS) if part[1] is None else part[1].replace('""', '"')
        for part in parts
        if part[1] is not None or part[2].strip(BLANKS)
    ]


def plain_text(value: Any) -> str:
    """Any value as a person reads it. A reference is its key."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, frozenset):
        return MULTI_SEPARATOR.join(sorted(map(plain_text, value)))
    if isinstance(value, Ref):
        return value.key
    if isinstance(value, bool | dict | list):
        return canonical_json(value)
    if isinstance(value, datetime):
        return times.to_text(times.from_datetime(value)).replace(".000000Z", "Z")
    if isinstance(value, bytes):
        return VALUE_TYPES["bytes"].encode(value)
    return (
        canonical_float(value) if isinstance(value, float) else format(value, "f" if isinstance(value, Decimal) else "")
    )


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _exact_text(value: Any) -> str:
    """Like `plain_text`, with no second reading."""
    if isinstance(value, frozenset):
        return MULTI_SEPARATOR.join(
            text
            if text and text == text.strip(BLANKS) and text[0] != '"' and MULTI_SEPARATOR not in text
            else _quoted(text)
            for text in sorted(map(_exact_text, value))
        )
    if isinstance(value, Ref):
        return value.address if len(value.identity) > 1 else _exact_text(*value.identity.values())
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    text = plain_text(value)
    return text + "0" if isinstance(value, float | Decimal) and _COULD_BE_THOUSANDS.fullmatch(text) else text


def cell(value: Any) -> str:
    return _exact_text(value) if isinstance(value, int | float | Decimal) else inert(_exact_text(value))


def _field(value: Any) -> str:
    """Empty text is quoted, which tells it from no value. So are other lands' separators, for their spreadsheets."""
    text = cell(value)
    return _quoted(text) if value == "" or _NEEDS_QUOTES.search(text) else text


def csv_lines(rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    return (",".join(map(_field, row)) + "\r\n" for row in rows)
