"""Numbers that stay exact on the way in and on the way out, also for a reader whose only number is a double."""

import re
from typing import Any

from ledger_core import limits
from ledger_core.errors import invalid_argument, invalid_value, over_limit, shown
from ledger_core.values.exports import LARGEST_SAFE_INTEGER
from ledger_core.values.json_text import spells_a_double

_TAG = re.compile(r"\$+int")
_DIGITS = re.compile(rf"-?[0-9]{{1,{limits.DECIMAL_DIGITS}}}")


class Fraction(float):
    """A JSON number with a point or an exponent. It keeps its spelling, so that a decimal loses no digit."""

    text: str

    def __new__(cls, text: str) -> "Fraction":
        number = super().__new__(cls, text)
        number.text = text
        return number


def as_double(text: str) -> float:
    if spells_a_double(text):
        return float(text)
    remedy = "Round it, or keep it as text or in a decimal field."
    raise invalid_argument(f"The number {shown(text)} cannot be kept exactly as a float.", remedy, text)


def _tag_of(value: dict[str, Any]) -> str | None:
    return key if len(value) == 1 and _TAG.fullmatch(key := next(iter(value))) else None


def tagged(value: Any) -> Any:
    """A large whole number becomes {"$int": "…"}. An object that looks like one gains a $, so none is mistaken."""
    if isinstance(value, dict):
        extra = "$" if _tag_of(value) else ""
        return {extra + key: tagged(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [tagged(item) for item in value]
    return {"$int": str(value)} if isinstance(value, int) and abs(value) > LARGEST_SAFE_INTEGER else value


def untagged(value: Any, depth: int = 0) -> Any:
    """The inverse of `tagged`."""
    if depth > limits.JSON_DEPTH:
        raise over_limit("The nesting of the JSON value", limits.JSON_DEPTH, "levels", "Flatten it.")
    if isinstance(value, list):
        return [untagged(item, depth + 1) for item in value]
    if not isinstance(value, dict):
        return as_double(value.text) if isinstance(value, Fraction) else value
    if (tag := _tag_of(value)) != "$int":
        return {key[1:] if tag else key: untagged(item, depth + 1) for key, item in value.items()}
    if not isinstance(digits := value[tag], str) or not _DIGITS.fullmatch(digits):
        remedy = 'Write it like {"$int": "12"}. For a member that is really named $int, write $$int.'
        raise invalid_value(digits, "the digits of a whole number", remedy)
    return int(digits)
