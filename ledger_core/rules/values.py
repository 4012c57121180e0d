"""Values while rules run, and their conversions.

Every number is exact: an int, a Decimal, or a Fraction where a quotient has no decimal form.
An entity is its address. JSON, bytes and blobs stay canonical text.
"""

from collections.abc import Callable
from decimal import Context, Decimal
from fractions import Fraction
from functools import partial
from typing import Any

from ledger_core.errors import invalid_value
from ledger_core.schema.model import FieldDef, IdentityDef, Schema
from ledger_core.values.types import REF, VALUE_TYPES

Number = int | Decimal | Fraction
NUMBERS = ("int", "decimal", "float")
"""Narrowest first."""

_DECODED = ("int", "bool", "date", "instant", "uuid")
_SHOWN_DIGITS = Context(prec=34)


def type_of(member: FieldDef | IdentityDef) -> str:
    if member.type == "keyword":
        return "string"
    return member.type_name if isinstance(member, FieldDef) else member.type


def is_ref(kind: str | None) -> bool:
    return kind is not None and kind.startswith(REF + ":")


def reader(kind: str | None) -> Callable[[str], Any]:
    """From canonical text to a running value."""
    if kind in ("decimal", "float"):
        return lambda text: Fraction(text) if "/" in text else Decimal(text)
    return VALUE_TYPES[kind].decode if kind in _DECODED else str


def as_text(value: Any, kind: str | None) -> str:
    """The way back. A number without a decimal form is written as a fraction."""
    if kind in NUMBERS:
        return str(value) if isinstance(value, Fraction) else _plain_digits(value)
    return VALUE_TYPES[kind].encode(value) if kind in _DECODED else str(value)


def _plain_digits(number: int | Decimal) -> str:
    text = format(Decimal(number), "f") if number else "0"
    return text.rstrip("0").rstrip(".") if "." in text else text


def stored_text(value: Any, item: FieldDef) -> str:
    """The canonical text of a proposed value, if the field can hold it exactly."""
    if item.type not in NUMBERS:
        return VALUE_TYPES[item.type].encode(value) if item.type in ("string", "keyword") else as_text(value, item.type)
    if not isinstance(value, Fraction):
        text = VALUE_TYPES[item.type].encode(VALUE_TYPES[item.type].decode(value))
        if Decimal(text) == value:
            return text
    raise invalid_value(as_text(value, "decimal"), f"a value of type {item.type}", "Use round(X, PLACES).")


def publisher(kind: str | None, schema: Schema) -> Callable[[Any], Any]:
    """From a running value to what a snapshot would give."""
    if is_ref(kind):
        return schema.ref_at
    if kind == "decimal":
        return _decimal
    if kind in ("int", "float", "json", "bytes", "blob"):
        return partial(schema.decode_as, kind)
    return lambda value: value


def _decimal(number: Number) -> Decimal:
    if isinstance(number, Fraction):
        return _SHOWN_DIGITS.divide(number.numerator, number.denominator)
    return Decimal(_plain_digits(number))
