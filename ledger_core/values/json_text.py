"""JSON text as people type and read it. What a plain parser would silently change is refused."""

import json
from collections import Counter
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any, NoReturn

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError, over_limit, shown
from ledger_core.values.json import canonical_float

if TYPE_CHECKING:
    from _typeshed import SupportsRead

TEXT_CHARS = 4 * limits.JSON_CHARS
"""Leaves room for indentation."""


def parse_json(text: str) -> Any:
    if len(text) > TEXT_CHARS:
        raise over_limit("The JSON text", TEXT_CHARS, "characters", "Store it as a blob.")
    try:
        return decode_exactly(text.removeprefix("\ufeff"))
    except json.JSONDecodeError as error:
        message = f"Line {error.lineno}, column {error.colno}: {error.msg.removesuffix(' at')}."
        raise _refused(message, "Write JSON: text in double quotes, and commas only between items.") from None
    except RecursionError:
        raise over_limit("The nesting of the JSON value", limits.JSON_DEPTH, "levels", "Flatten it.") from None


def decode_exactly(text: str) -> Any:
    """For a caller that words bad syntax in its own way: that comes as json.JSONDecodeError."""
    return _DECODER.decode(text)


def indented_json(value: object) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False)


def read_json_file(file: "SupportsRead[bytes]") -> str:
    """In UTF-8, UTF-16 or UTF-32, with a byte order mark or without."""
    if len(raw := file.read(TEXT_CHARS + 1)) > TEXT_CHARS:
        raise over_limit("The JSON file", TEXT_CHARS, "bytes", "Store it as a blob.")
    try:
        return raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError as error:
        raise _refused(
            f"Byte {error.start + 1} of the file is not {error.encoding.upper()}.", "Save it as UTF-8."
        ) from None


def _refused(message: str, remedy: str) -> LedgerError:
    return LedgerError(ErrorCode.INVALID_VALUE, message, expected="JSON", remedy=remedy)


def distinct_members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An `object_pairs_hook` that refuses a repeated key."""
    if len(found := dict(pairs)) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise _refused(f"One object has the key {shown(key)} more than once.", "Remove or rename one of them.")
    return found


def spells_a_double(text: str) -> bool:
    """Whether a number is as programs write a double: in the fewest digits, in 17, or whole with all of them."""
    number = float(text)
    try:
        whole = [str(int(number))] if number.is_integer() else []
        return Decimal(text) in map(Decimal, (canonical_float(number), f"{number:.17g}", *whole))
    except (InvalidOperation, LedgerError):
        return False


def _exact_float(text: str) -> float:
    if not spells_a_double(text):
        raise _refused(f"The number {shown(text)} would be rounded.", "Put it in quotes to keep every digit.")
    return float(text)


def _integer(text: str) -> int:
    if len(text.lstrip("-")) > limits.DECIMAL_DIGITS:
        raise over_limit("A number in JSON", limits.DECIMAL_DIGITS, "digits", "Store it as text.")
    return int(text)


def _constant(name: str) -> NoReturn:
    raise _refused(f"{name} is not a JSON value.", "Write null, or put it in quotes.")


_DECODER = json.JSONDecoder(
    object_pairs_hook=distinct_members, parse_float=_exact_float, parse_int=_integer, parse_constant=_constant
)
