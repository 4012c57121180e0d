"""CSV that is safe to open in a spreadsheet and reads back unchanged."""

import csv
import io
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
_FORMULA = re.compile(r"'*[\s]*[=+\-@＝＋－＠]|'*[\t\r]")


def inert(text: str) -> str:
    """Text that a spreadsheet would run gets an apostrophe before it, and so does text that looks like the result."""
    return "'" + text if _FORMULA.match(text) else text


def restored(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def plain_text(value: Any) -> str:
    """Any value as a person reads it and as an import reads it back. A reference is its key."""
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


def cell(value: Any) -> str:
    return plain_text(value) if isinstance(value, int | float | Decimal) else inert(plain_text(value))


def csv_lines(rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in rows:
        writer.writerow(map(cell, row))
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()
