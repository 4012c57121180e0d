"""Text that every back end can store unchanged."""

import re
import unicodedata
from typing import Literal

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError, invalid_value, over_limit, shown

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def checked_text(value: object, limit: int = limits.VALUE_CHARS) -> str:
    """The text itself, unless it is too long or holds a NUL or a lone surrogate."""
    if type(value) is not str:
        if not isinstance(value, str):
            raise invalid_value(value, "text", "Pass a str.")
        value = str.__str__(value)
    if len(value) > limit:
        raise over_limit(f"The text {shown(value, 20)}", limit, "characters")
    if ("\x00" in value or not value.isascii()) and (found := _UNSTORABLE.search(value)):
        name = "a NUL character" if found[0] == "\x00" else f"a lone surrogate (U+{ord(found[0]):04X})"
        raise LedgerError(
            ErrorCode.INVALID_VALUE,
            f"{shown(value)} holds {name} at position {found.start() + 1}.",
            value=value,
            expected="Unicode text without NUL",
            remedy="Remove that character, or store the value as bytes.",
        )
    return value


def composed(text: str, form: Literal["NFC", "NFKC", "NFKD"] = "NFC") -> str:
    """Normalised. A long run of combining marks is refused, since sorting it takes time by the square of its length."""
    if text.isascii():
        return text
    if len(text) > limits.COMBINING_MARKS and _has_long_run_of_marks(text):
        what = f"A run of combining marks in {shown(text, 20)}"
        raise over_limit(what, limits.COMBINING_MARKS, "characters", "Remove them.")
    return unicodedata.normalize(form, text)


def _has_long_run_of_marks(text: str) -> bool:
    marks = {char for char in set(text) if unicodedata.combining(unicodedata.normalize("NFKD", char)[0])}
    return bool(marks) and b"\1" * (limits.COMBINING_MARKS + 1) in bytes(map(marks.__contains__, text))


def checked_label(value: object, what: str, limit: int = limits.LABEL_CHARS) -> str:
    """Text that names or explains something, and so may not be blank."""
    try:
        text = checked_text(value, limit)
        if not text.strip():
            raise LedgerError(ErrorCode.INVALID_VALUE, "It is blank.", value=value, expected="text", remedy="Give one.")
    except LedgerError as error:
        raise error.at(what) from None
    return text


def snake_case(name: str) -> str:
    """`LegalEntity`, `Legal entity` and `legal-entity` all give `legal_entity`."""
    spaced = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", "_", name)
    return re.sub(r"[\W_]+", "_", spaced).strip("_").lower()
