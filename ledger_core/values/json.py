"""Users' JSON: one canonical text per value, and read-only values when it is read back.

The text is RFC 8785, except that whole numbers keep all their digits where that standard would round them.
"""

import json
import math
from collections.abc import Mapping
from typing import Any, NoReturn

import msgspec
import rfc8785

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError, invalid_value, over_limit
from ledger_core.values.text import checked_text

_encode = msgspec.json.Encoder().encode
_EXACT_INTEGERS = 2**53
_LARGEST_INTEGER = 10**limits.DECIMAL_DIGITS


def canonical_json(value: object, limit: int = limits.JSON_CHARS) -> str:
    text = _encode(_Walk(limit).ordered(value, 0)).decode()
    if len(text) > limit:
        raise _too_long(limit)
    return text


def _too_long(limit: int) -> LedgerError:
    return over_limit("The JSON value", limit, "characters", "Store it as a blob.")


def canonical_float(value: float) -> str:
    if not math.isfinite(value):
        name = "NaN" if math.isnan(value) else "Infinity"
        raise LedgerError(
            ErrorCode.INVALID_VALUE,
            f"{name} cannot be stored.",
            value=value,
            expected="a finite number",
            remedy="Leave the value unset.",
        )
    if value.is_integer() and abs(value) <= _EXACT_INTEGERS:
        return str(int(value))
    return rfc8785.dumps(float(value)).decode()


class _Walk:
    """Counts as it goes, so that a huge value is refused before it has been walked to its end."""

    def __init__(self, limit: int) -> None:
        self._limit = self._room = limit

    def ordered(self, value: object, depth: int) -> object:
        self._room -= len(value) + 1 if isinstance(value, str) else 1
        if self._room < 0:
            raise _too_long(self._limit)
        if isinstance(value, str):
            return checked_text(value, self._limit)
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, int):
            if abs(value) >= _LARGEST_INTEGER:
                raise over_limit("A number in JSON", limits.DECIMAL_DIGITS, "digits", "Store it as text.")
            return int(value)
        if isinstance(value, float):
            return msgspec.Raw(canonical_float(value))
        if depth >= limits.JSON_DEPTH:
            raise over_limit("The nesting of the JSON value", limits.JSON_DEPTH, "levels", "Flatten it.")
        if isinstance(value, list | tuple):
            return [self.ordered(item, depth + 1) for item in value]
        if isinstance(value, dict | Mapping):
            return {self.ordered(key, 0): self.ordered(value[key], depth + 1) for key in sorted(value, key=_utf16)}
        raise invalid_value(value, "JSON", "Use only dict, list, str, int, float, bool and None.")


def _utf16(key: object) -> bytes:
    if not isinstance(key, str):
        raise invalid_value(key, "a JSON key", "Use text keys.")
    return key.encode("utf-16-be", "surrogatepass")


def _refuse(*_: object, **__: object) -> NoReturn:
    raise LedgerError(
        ErrorCode.READ_ONLY, "A value read from a ledger is read-only.", remedy="Change a copy.deepcopy of it."
    )


class FrozenObject(dict[str, Any]):
    """A JSON object that can be in a set. A deep copy of it is a plain dict."""

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(canonical_json(self))  # Python's own would confuse true with 1.

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class FrozenArray(list[Any]):
    """A JSON array that can be in a set. A deep copy of it is a plain list."""

    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(canonical_json(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def frozen_json(text: str) -> Any:
    return _frozen(json.loads(text))


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return FrozenObject({key: _frozen(item) for key, item in value.items()})
    if isinstance(value, list):
        return FrozenArray(_frozen(item) for item in value)
    return value
