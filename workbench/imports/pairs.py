"""Options of the form COLUMN=SETTING."""

from collections.abc import Iterable

from ledger_core.errors import invalid_argument, invalid_value, shown

_NAMED_SEPARATORS = {"\\t": "\t", "tab": "\t", "\\n": "\n", "newline": "\n", "space": " "}


def pairs(given: Iterable[str], form: str) -> dict[str, str]:
    """Reads options such as COLUMN=FIELD. The column's name may itself hold an equals sign."""
    found: dict[str, str] = {}
    for text in given:
        column, _, setting = (part.strip() for part in text.rpartition("="))
        if not column or not setting:
            raise invalid_value(text, f"of the form {form}", "Put = between the two.")
        if found.setdefault(column, setting) != setting:
            raise invalid_argument(f"{form} is given twice for {shown(column)}.", "Keep one.", text)
    return found


def separator(text: str) -> str:
    """Those that are hard to type have a name."""
    return _NAMED_SEPARATORS.get(text, text)


def separators(given: Iterable[str]) -> dict[str, str | None]:
    """Reads COLUMN[=SEPARATOR]."""
    parted = (text.partition("=") for text in given)
    return {column.strip(): separator(mark) or None for column, _, mark in parted}
