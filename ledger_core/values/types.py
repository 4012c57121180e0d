"""The value types. Each turns a Python value into its one canonical text, and that text back."""

import base64
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from hashlib import sha256
from typing import Any, NewType
from uuid import UUID

from ledger_core import limits
from ledger_core.errors import invalid_value, over_limit
from ledger_core.values import times
from ledger_core.values.json import canonical_float, canonical_json, frozen_json
from ledger_core.values.refs import Blob
from ledger_core.values.text import checked_text

Keyword = NewType("Keyword", str)

SPILLED = "sha256:"

_INT_RANGE = range(-(2**63), 2**63)
_KEYWORD = re.compile(r"\S+")


class Spilled(str):
    """The canonical text of bytes that go to the blob store, carrying them until they are written."""

    content: bytes

    def __new__(cls, content: bytes) -> "Spilled":
        text = super().__new__(cls, SPILLED + sha256(content).hexdigest())
        text.content = content
        return text


@dataclass(frozen=True, slots=True)
class ValueType:
    name: str
    encode: Callable[[Any], str]
    decode: Callable[[str], Any]


def _int(value: object) -> str:
    if not isinstance(value, int) or isinstance(value, bool):
        raise invalid_value(value, "an int", "Pass a whole number.")
    if int(value) not in _INT_RANGE:
        raise invalid_value(value, "a 64-bit int", "Use a decimal field for larger numbers.")
    return str(int(value))


def _float(value: object) -> str:
    if isinstance(value, float):
        # Stored runs and proofs quote this text, so a large whole float keeps the spelling with all its digits.
        return str(int(value)) if value.is_integer() and abs(value) < 1e21 else canonical_float(value)
    if isinstance(value, int) and not isinstance(value, bool) and abs(value) <= 2**53:
        return str(int(value))
    raise invalid_value(value, "a float", "Pass a float, or use a decimal field for exact numbers.")


def _decimal(value: object) -> str:
    if not isinstance(value, Decimal | int) or isinstance(value, bool):
        raise invalid_value(value, "a decimal", 'Pass an int or a Decimal, such as Decimal("0.17").')
    number = Decimal(value)
    if not number.is_finite():
        return canonical_float(float("nan") if number.is_nan() else float(number))
    if not number:
        return "0"
    if abs(number.adjusted()) < limits.DECIMAL_DIGITS:
        text = format(number, "f")
        text = text.rstrip("0").rstrip(".") if "." in text else text
        if len(text.lstrip("-").replace(".", "")) <= limits.DECIMAL_DIGITS:
            return text
    raise over_limit("The decimal", limits.DECIMAL_DIGITS, "digits", "Round it.")


def _bool(value: object) -> str:
    if not isinstance(value, bool):
        raise invalid_value(value, "a bool", "Pass True or False.")
    return "true" if value else "false"


def _date(value: object) -> str:
    if not isinstance(value, date) or isinstance(value, datetime):
        raise invalid_value(value, "a date", "Pass a datetime.date.")
    return value.isoformat()


def _instant(value: object) -> str:
    if not isinstance(value, datetime):
        raise invalid_value(value, "an instant", "Pass a datetime.datetime with a time zone.")
    return times.to_text(times.from_datetime(value))


def _uuid(value: object) -> str:
    if not isinstance(value, UUID):
        raise invalid_value(value, "a uuid", "Pass a uuid.UUID.")
    return str(value)


def _keyword(value: object) -> str:
    text = checked_text(value, limits.LABEL_CHARS)
    if not _KEYWORD.fullmatch(text):
        raise invalid_value(value, "a keyword", "Give one word without spaces, or use a string field.")
    return text


def _bytes(value: object) -> str:
    if not isinstance(value, bytes | bytearray | memoryview):
        raise invalid_value(value, "bytes", "Pass a bytes object.")
    content = bytes(value)
    return Spilled(content) if len(content) > limits.INLINE_BYTES else base64.b64encode(content).decode()


def _from_base64(text: str) -> bytes:
    return base64.b64decode(text, validate=True)


def _json(value: object) -> str:
    if value is None:
        raise invalid_value(value, "a value", "Call remove to leave the field unset.")
    return canonical_json(value, limits.VALUE_CHARS)


def _blob(value: object) -> str:
    if not isinstance(value, Blob):
        raise invalid_value(value, "a blob", "Store the bytes with sdk.blobs.put and pass what it returns.")
    return value.hash


REF = "ref"  # The one type that needs the schema, which therefore encodes it.

VALUE_TYPES = {
    kind.name: kind
    for kind in (
        ValueType("string", checked_text, str),
        ValueType("int", _int, int),
        ValueType("float", _float, float),
        ValueType("decimal", _decimal, Decimal),
        ValueType("bool", _bool, "true".__eq__),
        ValueType("date", _date, date.fromisoformat),
        ValueType("instant", _instant, datetime.fromisoformat),
        ValueType("uuid", _uuid, UUID),
        ValueType("keyword", _keyword, str),
        ValueType("bytes", _bytes, _from_base64),
        ValueType("json", _json, frozen_json),
        ValueType("blob", _blob, Blob),
    )
}


def decode_canonical(type_name: str, text: str) -> Any:
    """Like `decode`, for text that came from outside and may be anything."""
    kind = VALUE_TYPES[type_name]
    try:
        value = kind.decode(text)
    except (ValueError, ArithmeticError, RecursionError):
        value = None
    if value is None or kind.encode(value) != text:
        raise invalid_value(text, f"the canonical text of a value of type {type_name}", "Check its spelling.")
    return value
