"""The one error type of the library, and its stable codes."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from enum import StrEnum
from typing import Any


class ErrorCode(StrEnum):
    INVALID_VALUE = "INVALID_VALUE"
    INVALID_ARGUMENT = "INVALID_ARGUMENT"
    LIMIT_EXCEEDED = "LIMIT_EXCEEDED"
    NOT_FOUND = "NOT_FOUND"
    NOT_UNIQUE = "NOT_UNIQUE"
    READ_ONLY = "READ_ONLY"

    INVALID_SCHEMA = "INVALID_SCHEMA"
    SCHEMA_MISMATCH = "SCHEMA_MISMATCH"
    UNKNOWN_ENTITY = "UNKNOWN_ENTITY"
    UNKNOWN_FIELD = "UNKNOWN_FIELD"
    WRONG_CARDINALITY = "WRONG_CARDINALITY"

    CONDITION_FAILED = "CONDITION_FAILED"
    IDEMPOTENCY_CONFLICT = "IDEMPOTENCY_CONFLICT"
    ALREADY_RETRACTED = "ALREADY_RETRACTED"
    NOT_RETRACTED = "NOT_RETRACTED"
    TRANSACTION_CLOSED = "TRANSACTION_CLOSED"

    LEDGER_BUSY = "LEDGER_BUSY"
    LEDGER_SEALED = "LEDGER_SEALED"
    LEDGER_CLOSED = "LEDGER_CLOSED"
    LEDGER_NOT_FOUND = "LEDGER_NOT_FOUND"
    NOT_A_LEDGER = "NOT_A_LEDGER"
    UNSUPPORTED_FORMAT = "UNSUPPORTED_FORMAT"
    SERVER_UNREACHABLE = "SERVER_UNREACHABLE"
    STORAGE_FULL = "STORAGE_FULL"
    STORAGE_FAILED = "STORAGE_FAILED"

    INVALID_RULES = "INVALID_RULES"
    RULE_FAILED = "RULE_FAILED"
    RULE_RETIRED = "RULE_RETIRED"
    STALE_CANDIDATE = "STALE_CANDIDATE"
    ALREADY_DECIDED = "ALREADY_DECIDED"
    APPROVAL_BARRED = "APPROVAL_BARRED"

    PATCH_FAILED = "PATCH_FAILED"
    INVALID_DOCUMENT = "INVALID_DOCUMENT"
    MERGE_CONFLICT = "MERGE_CONFLICT"
    BRANCH_REQUIRED = "BRANCH_REQUIRED"

    IMPORT_FAILED = "IMPORT_FAILED"
    STALE_PREVIEW = "STALE_PREVIEW"
    MIGRATION_FAILED = "MIGRATION_FAILED"
    INVALID_KEY = "INVALID_KEY"
    VERIFICATION_FAILED = "VERIFICATION_FAILED"
    CANCELLED = "CANCELLED"


class LedgerError(Exception):
    """What went wrong (`code`, `message`), with which `value`, what was `expected`, and the `remedy`.

    `details` holds one item per fault where an operation found several. Each reads well as text.
    """

    def __init__(
        self,
        code: ErrorCode,
        message: str,
        *,
        remedy: str,
        value: object = None,
        expected: str | None = None,
        details: Sequence[Any] = (),
    ) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message
        self.remedy = remedy
        self.value = value
        self.expected = expected
        self.details = tuple(details)

    def __str__(self) -> str:
        if not self.details:
            return f"{self.message} {self.remedy}"
        return "\n".join([self.message, *(f"- {detail}" for detail in self.details), self.remedy])

    def __reduce__(self) -> tuple[Any, ...]:
        return Exception.__new__, (type(self), *self.args), self.__dict__

    def at(self, place: str) -> "LedgerError":
        """The same error, with the place where it arose put before its message."""
        self.message = f"{place}: {self.message}"
        return self


def shown(value: object, width: int = 60) -> str:
    """A short, printable spelling of any value, for use in a message."""
    if isinstance(value, str):
        text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in value[:width])
        return f'"{text}…"' if len(value) > width else f'"{text}"'
    if isinstance(value, int) and value.bit_length() > 200:
        return f"a number of {value.bit_length()} bits"
    try:
        text = repr(value)
    except (RecursionError, ValueError):
        return f"a {type(value).__name__}"
    return text if len(text) <= width else text[:width] + "…"


def invalid_value(value: object, expected: str, remedy: str) -> LedgerError:
    message = f"{shown(value)} is not {expected}."
    return LedgerError(ErrorCode.INVALID_VALUE, message, value=value, expected=expected, remedy=remedy)


def invalid_argument(message: str, remedy: str, value: object = None) -> LedgerError:
    return LedgerError(ErrorCode.INVALID_ARGUMENT, message, value=value, remedy=remedy)


def over_limit(what: str, limit: int, unit: str, remedy: str = "Shorten it.") -> LedgerError:
    expected = f"at most {limit:,} {unit}"
    message = f"{what} is past the limit of {limit:,} {unit}."
    return LedgerError(ErrorCode.LIMIT_EXCEEDED, message, expected=expected, remedy=remedy)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A remedy for a name that is not among the known ones."""
    names = sorted(known)
    if close := get_close_matches(name[:200], names, n=1):
        return f"Did you mean {close[0]}?"
    if not names:
        return "There are none yet."
    return f"Use one of: {', '.join(names[:12])}{', …' if len(names) > 12 else '.'}"
