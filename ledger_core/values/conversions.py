"""Reading one typed value from its plain spelling. `conventions` reads whole columns as people write them."""

import base64
import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any
from uuid import UUID

from ledger_core.errors import invalid_value
from ledger_core.values import times
from ledger_core.values.json_text import decode_exactly
from ledger_core.values.refs import Blob

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_YES = "true t yes y 1 1.0 on x ✓ ✔ ja j wahr waar oui vrai si sí sì sim vero verdadero verdadeiro"
_NO = "false f no n 0 0.0 off ✗ ✘ nein nee nej falsch onwaar non faux não nao falso"
_TRUTH = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)


def _number(text: str) -> Decimal:
    if not _NUMBER.fullmatch(text):
        raise ValueError(text)
    return Decimal(text)


def _whole(text: str) -> int:
    if (number := _number(text)) != int(number):
        raise ValueError(text)
    return int(number)


_READERS: dict[str, tuple[Callable[[str], Any], str, str]] = {
    "int": (_whole, "a whole number", "1234"),
    "float": (lambda text: float(_number(text)), "a number", "1234.5"),
    "decimal": (_number, "a number", "1234.50"),
    "bool": (lambda text: _TRUTH[text.lower()], "yes or no", "yes"),
    "date": (date.fromisoformat, "a date", "2024-06-30"),
    "instant": (lambda text: times.to_datetime(times.written(text)), "a time", "2024-06-30T12:00:00Z"),
    "uuid": (UUID, "a uuid", "123e4567-e89b-12d3-a456-426614174000"),
    "bytes": (lambda text: base64.b64decode(text, validate=True), "base64", "aGk="),
    "json": (decode_exactly, "JSON", '{"a": 1}'),
    "blob": (Blob, "a blob's hash", "64 hexadecimal digits"),
}


def from_text(type_name: str, text: str) -> Any:
    """The value of a type, other than a reference, that a text spells in its plain way."""
    if type_name not in _READERS:
        return text
    read, expected, example = _READERS[type_name]
    try:
        return read(text.strip())
    except (ValueError, KeyError, RecursionError):
        raise invalid_value(text, expected, f"Write it like {example}.") from None
